"""The curves of a Cox model, whichever estimator found its baseline hazard."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, bin_sums, tail_sums
from ...sampling.sample import Sample
from .base import ModelCurve
from .models import LinkedModel, proportional_link
from .uncertainty import Martingale, PullBack, Tabulate, Uncertainty


@dataclass(frozen=True)
class PartialJumps:
    """What a partial likelihood says of the errors in its baseline hazard.

    Attributes
    ----------
    point
        The solution, which the strata share.
    own
        Marks the stratum's jumps among all.
    variances, means
        For each of those: its variance at fixed coefficients, and its risk set's mean covariates.
    covariance
        The inverse of the information.
    """

    point: object
    own: Array
    variances: Array
    means: Array
    covariance: Array


def proportional_curve(
    sample: Sample,
    stratum: int,
    times: Array,
    hazard: Array,
    params: Array,
    covariates: Array,
    pull_back: PullBack,
    tabulate: Tabulate | None = None,
    partial: Callable[[], PartialJumps] | None = None,
    centre: Array | None = None,
) -> ModelCurve:
    """Return the curve of a Cox model whose baseline hazard jumps by ``hazard`` at ``times``.

    ``covariates`` has shape (p,), or (p, times) if they vary. ``pull_back`` turns gradients in
    the jumps and in the coefficients into influence terms, and ``tabulate`` gives those of the
    cumulative baseline hazard at all the distinct times. The baseline is that at ``centre``.
    """
    ends = np.flatnonzero(np.diff(times, append=np.inf)) + 1
    varying = covariates.ndim == 2
    # A path of covariates is folded into a baseline of its own, which then has no coefficients.
    path = covariates if varying else np.zeros((len(params), 1))
    risk = np.exp(np.minimum(params @ path, 500))
    kept = slice(0 if varying else None)

    def through_hazard(by_level: Array, by_params: Array) -> Array:
        by_jump = tail_sums(bin_sums(ends - 1, by_level, len(times))) * risk
        return pull_back(by_jump, (by_jump * hazard) @ path.T if varying else by_params)

    sandwich = Uncertainty(sample, len(ends), len(params[kept]), through_hazard, tabulate)

    def martingale() -> Uncertainty:
        assert partial is not None
        jumps = partial()
        slopes = np.cumsum((path - jumps.means) * (hazard * risk), axis=1)[:, ends - 1]
        variances, scale = jumps.variances * risk**2, np.ones(len(ends))
        return Martingale(
            sandwich, jumps.point, jumps.own, variances, ends, scale, slopes, jumps.covariance
        )

    followed = sample.time if sample.strata is None else sample.time[sample.strata == stratum]
    model = LinkedModel(
        times[ends - 1],
        np.cumsum(hazard * risk)[ends - 1],
        params[kept],
        proportional_link,
        float(followed.max()),
        sandwich,
        None if partial is None else martingale,
        stratum,
        centre,
    )
    return ModelCurve(model, np.empty(0) if varying else covariates)
