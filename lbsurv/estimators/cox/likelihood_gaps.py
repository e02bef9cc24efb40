"""Extreme covariate values in the full Cox likelihood."""

from __future__ import annotations

import numpy as np

from ...numerics import extremes
from ...numerics.arrays import Array
from ...sampling.sample import Sample


def close_idle_gaps(predictor: Array, covariates: Array, sample: Sample) -> tuple[Array, Array]:
    """Shrink the wide gaps between predictors whose width the likelihood cannot feel.

    If everyone above a gap leaves before anyone below it dies, the jumps on either side take up
    any change in its width. The far side's distance then cancels out of every derivative, and would
    leave only its rounding error there, so its covariates are centred on their own mean.
    """
    excess = extremes.gap_excess(predictor)
    if not excess.any():
        return predictor, covariates
    distances, cluster = np.unique(excess, return_inverse=True)
    last_exit, first_death = np.zeros(len(distances)), np.full(len(distances), np.inf)
    np.maximum.at(last_exit, cluster, sample.time)
    np.minimum.at(first_death, cluster[sample.event], sample.time[sample.event])
    above, below = np.maximum.accumulate(last_exit[::-1])[::-1], np.minimum.accumulate(first_death)
    idle = above[1:] < below[:-1]
    # Summed outwards from the middle, so that a huge gap does not round away a small one.
    middle, widths = int(np.abs(distances).argmin()), np.diff(distances) * idle
    closed = np.r_[-widths[:middle][::-1].cumsum()[::-1], 0, widths[middle:].cumsum()][cluster]
    covariates = covariates.copy()
    for distance in np.unique(closed[closed != 0]):
        rows = closed == distance
        covariates[:, rows] -= covariates[:, rows].mean(axis=1, keepdims=True)
    return predictor - closed, covariates
