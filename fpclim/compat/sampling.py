"""The mean footprint at the points of FFP's grid.

The polar engine gives every point at a cost that hardly grows with the grid. FFP's contours,
though, hang on single points: a level is one point's value. So the strongest points, as many as a
fixed budget allows, then take the formula's own value, and a few of the others check the engine.
Its rays cannot resolve a plume under about a degree wide, nor the far fringe of one. Where that
shows, every point takes the formula's value.
"""

import math
from dataclasses import replace

import numpy as np

from fpclim.compat.arguments import Nodes
from fpclim.compat.inputs import FOOTPRINT
from fpclim.compat.outlines import levels
from fpclim.conditions import Conditions
from fpclim.similarity import Array

BUDGET = 2_000_000  # evaluations of the formula: records × points
CROP_BUDGET = 40_000_000
PROBES = 48
TOLERANCE = 0.005  # of the engine's L1 error, as the probes estimate it
FRINGE = 1e-3  # on a grid with a smaller share of the flux, the tails that the engine cuts matter
BLOCK = 16_384  # evaluations whose arrays fit the processor's cache together


def mean_footprint(c: Conditions, nodes: Nodes, crop_share: float | None = None) -> Array:
    """The footprint [1/m²] as (y, x).

    The least error can move a crop's edge by a cell. So all the source area of `crop_share` is
    made exact, unless the records are too many.
    """
    east, north = (grid.ravel() for grid in np.meshgrid(nodes.x, nodes.y))
    shape = nodes.y.size, nodes.x.size
    count = BUDGET // len(c)
    if count >= east.size:
        return from_formula(c, east, north).reshape(shape)

    values = from_engine(c, nodes).ravel()
    if crop_share is not None:
        inside = int(np.count_nonzero(values > levels(values, nodes.area, [crop_share])[0] / 2))
        if inside * len(c) <= CROP_BUDGET:
            count = max(count, inside)
    rest = values.copy()
    if count:
        strongest = np.flatnonzero(values > np.sort(values)[-count - 1])
        values[strongest] = from_formula(c, east[strongest], north[strongest])
        rest[strongest] = 0

    total = values.sum()
    on_fringe = total * nodes.area < FRINGE and values.min() == 0
    if on_fringe or _error(c, east, north, rest) > TOLERANCE * total:
        values = from_formula(c, east, north)
    return values.reshape(shape)


def _error(c: Conditions, east: Array, north: Array, values: Array) -> float:
    """Σ |error| of the engine's values, from a few points picked in proportion to them."""
    running = np.cumsum(values)
    if running[-1] == 0:
        return 0.0
    probes = np.searchsorted(running, (np.arange(PROBES) + 0.5) / PROBES * running[-1])
    exact = from_formula(c, east[probes], north[probes])
    return float(np.abs(exact / values[probes] - 1).mean() * running[-1])


def from_engine(c: Conditions, nodes: Nodes) -> Array:
    """The mean footprint as (y, x), by way of polar cells."""
    from fpclim.engine.graph import accumulate
    from fpclim.engine.polar import RING_BLOCK, PolarGrid
    from fpclim.engine.regrid import density_at

    reach = 1.1 * math.hypot(np.abs(nodes.x).max(), np.abs(nodes.y).max())
    polar = PolarGrid.around(c.height, reach)
    blocks = int(np.searchsorted(polar.radii, reach)) // RING_BLOCK + 1
    polar = replace(polar, rings=min(polar.rings, blocks * RING_BLOCK))
    (field,) = accumulate(FOOTPRINT, c, polar).fields
    return density_at(polar, field, nodes.x[None, :], nodes.y[:, None]).astype(float)


def from_formula(c: Conditions, east: Array, north: Array) -> Array:
    """The mean footprint at a list of points, record by record."""
    total = np.zeros(east.size)
    step = max(BLOCK // max(east.size, 1), 1)
    for first in range(0, len(c), step):
        records = c[first : first + step, None]
        for start in range(0, east.size, BLOCK):
            part = slice(start, start + BLOCK)
            with np.errstate(under="ignore"):
                total[part] += FOOTPRINT.at(east[part], north[part], records).sum(axis=0)
    return total / len(c)
