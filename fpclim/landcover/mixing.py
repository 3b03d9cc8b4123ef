"""flux = Σ share × class flux, solved for one set of records.

Each class's flux is the site's common response to the drivers, plus a departure of its own. The
departures have a wide normal prior. It leaves alone what the records determine, and keeps a class
that is hardly seen from spoiling the others. What the records leave open widens the intervals.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fpclim import regression
from fpclim.regression import Labels
from fpclim.similarity import Array

# The prior's standard deviations, in units of the flux's root mean square.
WIDE = 5.0  # for a class's mean, and for its slope against a driver
CURVED = 0.5  # for the bends in its response
MOST_RESPONSES = 24  # only the classes seen most get a response to the drivers of their own
RECORDS_PER_PIECE = 150
FOLDS = 5
SPIKE = 10.0  # a record this many σ off both fits counts in no squared error


@dataclass(frozen=True)
class Solution:
    """The fit. Class i has the mean flux `means[i] @ coefficients`.

    `design` and `values` are divided by each record's noise σ, and `values` have their outliers
    pulled in. `prior` is each coefficient's prior precision. The first `common` are the site's.
    """

    design: Array
    values: Array
    sigma: Array
    prior: Array
    common: int
    means: Array
    covariance: Array
    coefficients: Array
    outliers: NDArray[np.bool_]
    scale: float

    @property
    def fitted(self) -> Array:
        return self.design @ self.coefficients * self.sigma


@dataclass(frozen=True)
class Estimates:
    """Weighted sums of the class fluxes, with 95 % limits.

    `days` is the effective number of blocks behind each. `from_prior` is the standard deviation
    that the prior leaves in it, over the prior's own for one class: near 0 the records decide.
    """

    flux: Array
    low: Array
    high: Array
    days: Array
    from_prior: Array


def solve(shares: Array, flux: Array, drivers: Array) -> Solution:
    """Fit finite `flux` (n) to `shares` (n, classes) and `drivers` (n, any number)."""
    straight, bent, crossed = _responses(drivers)
    common = np.hstack([straight, bent, crossed])
    plain = regression.robust_fit(common, flux)
    scale = float(np.sqrt(np.mean(plain.working**2))) or 1.0

    own = np.hstack([straight, bent])
    widths = scale * np.repeat([WIDE, CURVED], [straight.shape[1], bent.shape[1]])
    rank = np.argsort(np.argsort(-np.abs(shares).mean(axis=0)))
    terms = np.where(rank < MOST_RESPONSES, own.shape[1], 1)
    design = np.hstack([common, *(shares[:, [i]] * own[:, :n] for i, n in enumerate(terms))])
    width = np.concatenate([widths[:n] for n in terms])
    means = np.zeros((len(terms), design.shape[1]))
    means[:, 0] = 1
    means[np.arange(len(terms)), common.shape[1] + np.cumsum(terms) - terms] = 1

    departures = design[:, common.shape[1] :]
    resolved = _resolved(departures * width, common, plain.sigma)
    fit = regression.robust_fit(np.hstack([common, resolved]), flux)
    design /= fit.sigma[:, None]
    values = fit.working / fit.sigma
    gram, moments = design.T @ design, design.T @ values
    for _ in range(3):
        prior = np.concatenate([np.zeros(common.shape[1]), width**-2.0])
        covariance = _inverse(gram, prior)
        coefficients = covariance @ moments
        # A hot spot can emit a hundred times the site's mean, and must not be drawn towards it.
        width = np.maximum(width, 2 * np.abs(coefficients[common.shape[1] :]))
    return Solution(
        design=design,
        values=values,
        sigma=fit.sigma,
        prior=prior,
        common=common.shape[1],
        means=means,
        covariance=covariance,
        coefficients=coefficients,
        outliers=fit.clipped,
        scale=scale,
    )


def _responses(drivers: Array) -> tuple[Array, Array, Array]:
    """1 and the drivers; the bends of broken lines in each; and products of two drivers.

    All but the first column have mean 0, so a response's first coefficient is its mean.
    """
    count = len(drivers)
    pieces = int(np.clip(count // RECORDS_PER_PIECE, 1, 4))
    straight, bent = np.ones((count, 1)), np.empty((count, 0))
    for values in drivers.T:
        # A wild value of a driver would otherwise steer the fit.
        low, high = np.quantile(values, [0.01, 0.99])
        values = np.clip(values, low - (high - low) / 2, high + (high - low) / 2)
        straight = np.hstack([straight, _beyond(straight, values[:, None] - values.mean())])
        # Half of all light values are zero, and no knot is wasted on them.
        lit = values[values > low + 0.01 * (high - low)]
        if len(lit):
            inner = np.quantile(lit, np.linspace(0, 1, pieces + 1)[1:-1])
            knots = np.array([values.min(), *inner, values.max()])
            bent = np.hstack([bent, regression.hat_basis(values, knots)])
    bent = _beyond(straight, bent)
    first, second = np.triu_indices(straight.shape[1] - 1, 1)
    products = (straight[:, first + 1] * straight[:, second + 1])[:, : 6 * (pieces > 1)]
    return straight, bent, _beyond(np.hstack([straight, bent]), products)


def _beyond(basis: Array, columns: Array) -> Array:
    """What `columns` add to `basis`. Both it and the result are orthogonal, of mean square 1."""
    rest = columns - basis @ (basis.T @ columns) / len(basis)
    new = np.linalg.norm(rest, axis=0) > 1e-6 * np.linalg.norm(columns, axis=0)
    return regression.orthonormal(rest[:, new]) * np.sqrt(len(basis))


def _resolved(departures: Array, common: Array, sigma: Array) -> Array:
    """The combinations of `departures`, each of prior width 1, that the records determine."""
    rest = departures - common @ regression.least_squares(common, departures, sigma)
    weighted = rest / sigma[:, None]
    information, directions = np.linalg.eigh(weighted.T @ weighted)
    kept = information > max(1, 1e-12 * information.max())
    kept[: -max(len(sigma) // 5, 1)] = False  # leave most of the records to measure the noise
    return rest @ directions[:, kept]


def _inverse(gram: Array, prior: Array) -> Array:
    matrix = gram + np.diag(prior)
    norms = np.sqrt(np.diag(matrix))
    scale = np.outer(*2 * [np.where(norms > 0, norms, 1)])
    return np.linalg.inv(matrix / scale + 1e-13 * np.eye(len(prior))) / scale


def estimate(solution: Solution, weights: Array, blocks: Labels, seed: int = 0) -> Estimates:
    """Each row of `weights` (any, classes) adds to 1, and gives one mean of the class fluxes."""
    combinations = weights @ solution.means
    gain = solution.covariance @ combinations.T
    residual = solution.values - solution.design @ solution.coefficients
    flux = combinations @ solution.coefficients
    resampled = regression.resample(flux, solution.design @ gain, residual, blocks, seed=seed)
    low, high = resampled.interval()
    unknown = np.sqrt(solution.prior @ gain**2)
    return Estimates(
        flux=flux,
        low=flux - np.hypot(flux - low, 1.96 * unknown),
        high=flux + np.hypot(high - flux, 1.96 * unknown),
        days=resampled.blocks,
        from_prior=unknown / np.maximum(WIDE * solution.scale, np.abs(flux)),
    )


def skill(solution: Solution, flux: Array, blocks: Labels, seed: int = 0) -> dict[str, float]:
    """Errors on days that the fit has not seen, beside those of a homogeneous surface."""
    fold = (np.random.default_rng(seed).permutation(blocks.max() + 1) % FOLDS)[blocks]
    errors = {}
    for suffix, columns in (("", slice(None)), ("_homogeneous", slice(solution.common))):
        design, prior = solution.design[:, columns], solution.prior[columns]
        values, weight = solution.values, np.ones(len(flux))
        if suffix:  # it has outliers and a noise of its own
            plain = regression.robust_fit(design * solution.sigma[:, None], flux)
            values, weight = plain.working / plain.sigma, solution.sigma / plain.sigma
            design = design * weight[:, None]
        gram, moments = design.T @ design, design.T @ values
        error = np.empty(len(flux))
        for held in (fold == number for number in np.unique(fold)):
            part = design[held]
            fitted = _inverse(gram - part.T @ part, prior) @ (moments - part.T @ values[held])
            error[held] = flux[held] - part @ fitted * (solution.sigma / weight)[held]
        errors[suffix] = np.abs(error)

    ordinary = np.minimum(*errors.values()) <= SPIKE * np.maximum(solution.sigma, plain.sigma)
    variance = flux[ordinary].var() if ordinary.any() else 0.0
    scores = {}
    for suffix, error in errors.items():
        square = np.mean(error[ordinary] ** 2) if ordinary.any() else np.nan
        scores[f"rmse{suffix}"] = np.sqrt(square)
        scores[f"r2{suffix}"] = 1 - square / variance if variance else np.nan
    gain = 1 - (scores["rmse"] / scores["rmse_homogeneous"]) ** 2 if variance else np.nan
    return scores | {"skill": gain, "spikes": int((~ordinary).sum())}
