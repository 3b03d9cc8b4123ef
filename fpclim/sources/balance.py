"""flux = Σ rate × footprint + background, for the records of one tower."""

from dataclasses import dataclass, replace

import numpy as np

from fpclim.regression import CLIP, Fit, Labels, robust_fit
from fpclim.similarity import Array
from fpclim.sources.background import Background
from fpclim.sources.sensing import Place, Tower

# The noise floor is measured in bins of at least this many records, so to about 4 %.
_BIN = 300


@dataclass(frozen=True)
class Balance:
    """The regression. A fit's columns are the known sources, further places, the background.

    `known` holds the known sources' footprints (records, sources), and `known_error` their
    standard errors, which are not zero where animals lack a fix.
    """

    tower: Tower
    flux: Array
    blocks: Labels
    background: Background
    known: Array
    known_error: Array
    noise_shape: Array | None = None

    def signal(self, places: list[Place]) -> Array:
        """The footprints of the known sources and of `places`."""
        return np.column_stack([self.known, *(self.tower.column(place) for place in places)])

    def fit(self, places: list[Place], start: Fit | None = None) -> Fit:
        """Fit the rates, with the background's terms and the noise's shape as they stand."""
        return robust_fit(
            np.hstack([self.signal(places), self.background.columns]),
            self.flux,
            signal=slice(0, self.known.shape[1] + len(places)),
            noise_shape=self.noise_shape,
            design_error=np.pad(self.known_error, [(0, 0), (0, len(places))]),
            start=start,
        )

    def adapted(self, places: list[Place], start: Fit | None = None) -> tuple["Balance", Fit]:
        """Choose the background's terms and the noise's shape for these sources, and fit."""
        balance, fit = self, self.fit(places, start)
        for _ in range(1 if start else 2):
            background = balance.background.suited_to(fit, self.signal(places))
            balance = replace(balance, background=background)
            fit = balance.fit(places, fit)
            balance = replace(balance, noise_shape=balance._noise_shape(fit))
            fit = balance.fit(places, fit)
        return balance, fit

    def _noise_shape(self, fit: Fit) -> Array:
        """How the noise floor changes with the season and with u*, from the residuals."""
        count = len(self.flux)
        shape = np.ones(count) if self.noise_shape is None else self.noise_shape
        share = (fit.floor * shape / fit.sigma) ** 2
        squares = ((self.flux - fit.fitted) / fit.sigma) ** 2
        bins = count // _BIN
        for key, parts in ((self.blocks, bins), (self.tower.conditions.ustar, min(bins, 6))):
            if parts < 2 or not np.isfinite(key).all():
                continue
            label = np.argsort(np.argsort(key, kind="stable")) * parts // count
            sums = np.bincount(label, share * np.minimum(squares, CLIP**2))
            ratio = ((sums + 5) / (np.bincount(label, share) + 5))[label]
            shape, squares = shape * np.sqrt(ratio), squares / ratio
        return np.clip(shape / np.median(shape), 0.1, 10)
