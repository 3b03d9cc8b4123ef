"""The colours of a footprint and its contours, alike in figures, the report and QGIS."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# From faint to strong. Lightness falls steadily, so the order survives colour blindness and print.
RAMP = ("#fff3b8", "#fdc877", "#f98f52", "#e25a5a", "#b0347a", "#6e2482", "#2b1160")
LINE = "#1a1a2e"
SHADED_SHARE = 0.92  # of the flux on the grid: the colours fade out beyond it


def limits(shares: NDArray[Any], cell_size: float) -> tuple[float, float]:
    """The least and the greatest share of the flux per m² that the colours tell apart."""
    peak = float(shares.max())
    if not peak > 0:
        return 1e-12, 1e-10
    depth = np.log(peak / shares[shares > 1e-9 * peak].astype(float))
    held, edges = np.histogram(depth, 400, weights=np.exp(-depth))
    least = edges[1 + np.searchsorted(np.cumsum(held), SHADED_SHARE * held.sum())]
    return peak * np.exp(-max(least, np.log(100))) / cell_size**2, peak / cell_size**2


def colours(count: int, *, fading: bool) -> NDArray[Any]:
    """Red, green, blue and opacity from 0 to 1. `fading` lets what lies below show through."""
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMP]) / 255
    at = np.linspace(0, 1, count)
    channels = [np.interp(at, np.linspace(0, 1, len(RAMP)), channel) for channel in anchors.T]
    opacity = ([0, 0.2, 0.5, 1], [0, 0.3, 0.68, 0.88]) if fading else ([0, 0.12], [0, 1])
    return np.column_stack([*channels, np.interp(at, *opacity)])


def dashes(levels: Sequence[float]) -> dict[float, tuple[float, ...]]:
    """Lengths of dashes and gaps for each level, in line widths. The innermost line is solid."""
    patterns = [(), (6, 2), (3, 2), (1, 2), (6, 2, 1, 2)]
    return {level: patterns[number % len(patterns)] for number, level in enumerate(sorted(levels))}
