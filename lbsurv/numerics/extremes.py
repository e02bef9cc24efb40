"""Means of keeping a few extreme values from overflowing, or from swamping all the others."""

import numpy as np

from .arrays import Array

# A value is extreme if it is this many times further from the median than three in four are.
EXTREME = 50.0
# Exponentials of values this far apart can share a running sum and keep nine digits.
BAND_WIDTH = 16.0
# The logarithm of the precision of a float.
LOG_PRECISION = 36.0


def _quantile(values: Array, level: float = 0.5) -> float:
    place = int(level * (len(values) - 1))
    return float(np.partition(values, place)[place])


def tamed(matrix: Array, extreme: float = EXTREME) -> Array:
    """Fold each row's extreme values back among the rest. With none, return ``matrix`` itself."""
    result = matrix
    for place, values in enumerate(matrix):
        centre = _quantile(values)
        distance = np.abs(values - centre)
        furthest = distance.max()
        # Leaving out the values at the median keeps a rare level from counting as extreme.
        moved = distance[distance > 1e-14 * (furthest + abs(centre))]
        if len(moved) and furthest > (limit := extreme * _quantile(moved, 0.75)):
            result = matrix.astype(float) if result is matrix else result
            far = distance > limit
            result[place, far] = centre + limit**2 / (values[far] - centre)
    return result


def restraint(whitened: Array, weights: Array) -> Array:
    """Return weights that are 1 but for the points that were tamed before they were whitened.

    No other point can have a leverage above 1, so the limit leaves room for resampled weights.
    """
    leverage = np.einsum("pn,pn->n", whitened, whitened) * (weights / weights.sum())
    return (10 / np.maximum(leverage, 10)) ** 2


def is_wide(values: Array) -> bool:
    """Whether the exponentials of some finite values are too unlike to share a running sum."""
    return bool(BAND_WIDTH < values.max() - values.min() < np.inf)


def bands(values: Array) -> Array:
    """Number the bands in which some values lie. The median is in the middle of its own."""
    return np.unique(np.rint((values - _quantile(values)) / BAND_WIDTH), return_inverse=True)[1]


def gap_excess(values: Array) -> Array:
    """Return how far each value can move towards the median, leaving gaps as good as infinite.

    Across such a gap the smaller exponential is lost in the rounding of the larger, even when it
    is multiplied by the square of the gap, as it is in an information matrix.
    """
    if not LOG_PRECISION < values.max() - values.min() < np.inf:
        return np.zeros(len(values))
    distinct, places = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    spare = np.maximum(gaps - LOG_PRECISION - 2 * np.log1p(gaps), 0)
    middle = int(np.searchsorted(distinct, _quantile(values)))
    below = np.cumsum(spare[:middle][::-1])[::-1]
    return np.concatenate([-below, [0.0], np.cumsum(spare[middle:])])[places]


def close_gaps(values: Array) -> Array:
    """Shrink the widest gaps, so that exponentials stay finite but keep their shares of any sum."""
    return values - gap_excess(values)


def safe_exponents(values: Array) -> Array:
    """Close the gaps, and bring in what would overflow even so. Only the order of those is lost."""
    if np.abs(values).max() < LOG_PRECISION / 2:
        return values
    return np.clip(close_gaps(values), -300, 300)


def centre_clusters(covariates: Array, excess: Array, slopes: Array) -> tuple[Array, float]:
    """Centre each cluster beyond a wide gap, if shifting its predictors would change nothing.

    ``slopes`` are an objective's derivatives in the predictors. Where a cluster's add to zero its
    distance from the others cancels out of the score and the information, and would leave only its
    rounding error there. Also returns what closing the others' gaps took from the objective.
    """
    covariates, lost = covariates.copy(), 0.0
    for distance in np.unique(excess[excess != 0]):
        rows = np.flatnonzero(excess == distance)
        slope = slopes[rows].sum()
        if abs(slope) < 1e-8 * np.abs(slopes).mean() * len(rows):
            covariates[:, rows] -= covariates[:, rows].mean(axis=1, keepdims=True)
        else:
            lost += distance * slope
    return covariates, lost
