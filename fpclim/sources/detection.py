"""Maps over the search lattice: the evidence for a source, and the least rate that would show."""

from dataclasses import dataclass

import numpy as np

from fpclim.similarity import Array
from fpclim.sources.region import Surface
from fpclim.sources.search import Search, Whitened
from fpclim.sources.sensing import turn

# A rate counts as detectable if it is found 19 times in 20.
_POWER = 1.645


@dataclass(frozen=True)
class PolarMap:
    """Values over (bearings, distances), which read as `outside` beyond the lattice."""

    bearings: Array
    distances: Array
    values: Array
    outside: float = np.nan
    logarithmic: bool = False

    @classmethod
    def of_circle(cls, search: Search, values: Array, logarithmic: bool = False) -> "PolarMap":
        """A map over the whole search lattice, closed across north."""
        bearings = np.append(search.bearings, 360)
        return cls(bearings, search.distances, np.vstack([values, values[:1]]), np.nan, logarithmic)

    @classmethod
    def of_likelihood(cls, surface: Surface) -> "PolarMap":
        """A located source's profile likelihood, as a share of its greatest value."""
        likelihood = np.exp(-surface.deviance.min(axis=2) / 2)
        return cls(surface.bearings, surface.distances, likelihood, outside=0.0)

    def at(self, east: Array, north: Array) -> Array:
        """Interpolated at points in metres from the tower."""
        from scipy.interpolate import interpn

        middle = self.bearings.mean()
        bearing = middle + turn(np.degrees(np.arctan2(east, north)), middle)
        log_distance = np.log(np.maximum(np.hypot(east, north), 1e-9))
        found = interpn(
            (self.bearings, np.log(self.distances)),
            np.log(self.values) if self.logarithmic else self.values,
            np.stack([bearing, log_distance], axis=-1),
            bounds_error=False,
            fill_value=self.outside,
        )
        return np.exp(found) if self.logarithmic else found


def detection_limits(
    search: Search, white: Whitened, threshold: float, inflation: float = 1.0
) -> tuple[dict[str, PolarMap], float]:
    """The least detectable rate, and the height [m] that it is for.

    A rate has standard error 1/√I. Where the position is known its 95 % interval must exclude 0;
    where it is not, its z must reach the search's `threshold`. Unseen cells are NaN.
    """
    level = len(search.heights) // 2
    root = search.scan(white)[1][..., level]
    error = inflation / np.where(root > 0, root, np.nan)
    return {
        name: PolarMap.of_circle(search, (z + _POWER) * error, logarithmic=True)
        for name, z in (("known position", 1.96), ("unknown position", threshold))
    }, float(search.heights[level])


def planned_limits(search: Search, noise: float) -> dict[str, PolarMap]:
    """`detection_limits` for a constant background with independent noise of this size."""
    count = len(search.tower.conditions)
    white = Whitened(np.full(count, noise), np.full((count, 1), count**-0.5), np.zeros(count))
    threshold = search.threshold(white, 0.01, np.random.default_rng(0))
    return detection_limits(search, white, threshold)[0]
