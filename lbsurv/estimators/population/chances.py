"""Each subject's chance of being sampled, given their covariates alone.

It is the mean, over their fitted curve, of the chance that a life of that length is sampled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, singledispatch
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...numerics.arrays import Array
from ...numerics.interpolation import Interpolation
from ...sampling.sample import split_rows
from ...sampling.selection import SamplingWeight
from ..aft.parametric import ParametricPoint
from ..base import Point, Problem
from ..cox import likelihood_functionals
from ..cox.likelihood import LikelihoodPoint
from ..cox.time_varying import TimeVaryingPoint
from .crowds import (
    ACCURACY,
    STRIP,
    ModelCrowd,
    Nodes,
    directions_at,
    interpolated,
    is_smooth,
    model_of,
)
from .paths import PathCrowd

MAX_ERROR = 1e-7
# Where every subject needs a sum of their own, the knots are gathered into as many cells as keep
# subjects times cells within MAX_TABLE, but never fewer than FEWEST_CELLS.
MAX_TABLE = 2 * 10**6
FEWEST_CELLS = 64


class LogChance(NamedTuple):
    """The logarithms of the chances, up to a constant that is common to those who share a law.

    ``influence`` differentiates ``coefficients @ values`` in the case weights. The coefficients of
    those who share a law must add up to zero.
    """

    values: Array
    influence: Callable[[Array], Array]


@singledispatch
def log_chance(point: Point, problem: Problem) -> LogChance:
    """Return the chances of a fit that has a truncation law or a sampling weight."""
    sample, settings, parts = problem.sample, problem.settings, []
    assert settings.truncation is not None
    weight = settings.sampling_weight or SamplingWeight(settings.truncation.cumulative)
    for stratum, rows in split_rows(sample.strata, len(sample)).items():
        model = model_of(point, stratum, len(sample.covariates))
        crowd = ModelCrowd(model, rows, sample.covariates[:, rows])
        if settings.length_biased and not crowd.model.shared_knots:
            return _stretched(point, sample.covariates, len(point.params))
        parts.append((rows, _over_steps(crowd, weight, sample.rows[rows])))
    return _joined(parts, len(sample))


def _joined(parts: Sequence[tuple[Array, LogChance]], size: int) -> LogChance:
    values = np.empty(size)
    for rows, part in parts:
        values[rows] = part.values

    def influence(coefficients: Array) -> Array:
        pulls = (part.influence(coefficients[:, rows]) for rows, part in parts)
        return sum(pulls, np.zeros(coefficients.shape))

    return LogChance(values, influence)


def _stretched(point: Point, covariates: Array, end: int) -> LogChance:
    """Under length bias, an AFT model's mean life is in proportion to its stretch of time."""
    slopes = slice(end - len(covariates), end)
    return LogChance(
        point.params[slopes] @ covariates,
        lambda coefficients: (coefficients @ covariates.T) @ point.influence()[slopes],
    )


def _weigh(weight: SamplingWeight, times: Array, rows: Array) -> Array:
    """Evaluate a weight on a table of times that has a row for each subject, or one for all."""
    with np.errstate(all="ignore"):
        if weight.by_row:
            table = np.broadcast_to(times, (len(rows), times.shape[1]))
            values = np.array([weight.function(column, rows) for column in table.T]).T
        else:
            values = weight.function(times.ravel()).reshape(times.shape)
    wrong = ~(np.isfinite(values) & (values >= 0))
    if wrong.any():
        raise ValueError(
            f"sampling_weight is {values[wrong][0]:g} at time "
            f"{np.broadcast_to(times, wrong.shape)[wrong][0]:.4g}. To undo the sampling it must be "
            "finite and not negative at every time that a subject might have lived to."
        )
    return values


def _over_steps(crowd: ModelCrowd, weight: SamplingWeight, rows: Array) -> LogChance:
    """Average a weight over step curves. Whatever a curve has left falls at its horizon."""
    model, count = crowd.model, len(rows)

    def integrate(covariates: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Return the log means, and their slopes in the levels at ``ends`` and in the predictor."""
        middles = (np.append(0, ends[:-1] + 1) + ends) // 2
        timed = covariates[:, :1] if model.shared_knots else covariates
        times = np.column_stack([model.knots(timed, middles[None]), model.horizons(timed)])
        heights, at = (
            _weigh(weight, times, rows),
            model.expand(covariates, model.knots(timed, ends[None])),
        )
        means = (-np.diff(at.survival, prepend=1, append=0) * heights).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            rises = np.diff(heights) / means[:, None]
            return np.log(means), rises * at.by_level, np.einsum("mk,mkj->mj", rises, at.slopes)

    ends = np.arange(model.size)
    if weight.by_row or not is_smooth(model):
        cells = max(MAX_TABLE // count, FEWEST_CELLS)
        if cells < model.size:
            # Closer together at both ends, where a curve's jumps are largest.
            shares = (1 - np.cos(np.linspace(0, np.pi, cells))) / 2
            ends = np.unique(np.rint(shares * (model.size - 1)).astype(np.intp))
        nodes = Nodes(crowd.covariates, sparse.csr_array(sparse.identity(count)))
        values, by_level, slopes = integrate(nodes.covariates, ends)
    else:
        for accuracy in ACCURACY * 2.0 ** np.arange(4):
            nodes, grid = interpolated(model, crowd.covariates, accuracy)
            values, by_level, slopes = integrate(nodes.covariates, ends)
            if not grid.error(values) > MAX_ERROR:
                break
    directions = directions_at(model, crowd.covariates)
    by_params = np.einsum("jn,njp->np", slopes.T @ nodes.basis, directions)

    def influence(coefficients: Array) -> Array:
        gradient = np.zeros((len(coefficients), model.size))
        gradient[:, ends] = (nodes.basis @ coefficients.T).T @ by_level
        return model.uncertainty.pull_back(gradient, coefficients @ by_params)

    return LogChance(values @ nodes.basis, influence)


@log_chance.register
def _of_likelihood(point: LikelihoodPoint, problem: Problem) -> LogChance:
    def influence(coefficients: Array) -> Array:
        gradient = point.gradient(len(coefficients))
        likelihood_functionals.add_log_mean_life(point, gradient, coefficients)
        return point.influence_of(gradient)

    return LogChance(likelihood_functionals.log_mean_life(point), influence)


@log_chance.register
def _of_paths(point: TimeVaryingPoint, problem: Problem) -> LogChance:
    sample, parts = problem.sample, []
    law = problem.settings.truncation
    assert law is not None

    def influence(crowd: PathCrowd, widths: Array, means: Array, coefficients: Array) -> Array:
        return crowd.influence((widths, row / means) for row in coefficients)

    for stratum, rows in split_rows(sample.strata, len(sample)).items():
        crowd = PathCrowd(point, stratum, rows, sample.covariates[:, rows], point.problem.paths)
        widths = np.diff(law.cumulative(np.append(crowd.times, crowd.horizons[0])), prepend=0)
        means = widths @ crowd.survival
        parts.append((rows, LogChance(np.log(means), partial(influence, crowd, widths, means))))
    return _joined(parts, len(sample))


@log_chance.register
def _of_distribution(point: ParametricPoint, problem: Problem) -> LogChance:
    law, design, errors = problem.settings.truncation, point.problem.design, point.problem.errors
    assert law is not None
    if law.uniform:
        return _stretched(point, problem.sample.covariates, len(design))
    # The trapezoidal rule in log time, on points that stay put as the estimates move.
    scale, unit = point.scale, point.problem.log_unit
    grid = Interpolation(point.location, STRIP * scale, ACCURACY)
    low = grid.nodes.min() + scale * errors.span[0] - unit
    high = grid.nodes.max() + min(scale * errors.span[1], 200) - unit
    step = 2.0 ** np.floor(np.log2(max(min(scale, 1) / 50, (high - low) / 20_000)))
    log_time = unit + step * np.arange(np.floor(low / step), high / step)
    z = (log_time - grid.nodes[:, None]) / scale
    with np.errstate(all="ignore"):
        log_density, slope, _ = errors.log_density(z)
        chance, *by_law = point.problem.chance(
            law, np.exp(log_time), point.params[len(design) + 1 :]
        )
    mass = np.exp(log_density)
    means = mass @ chance
    mass /= means[:, None]
    at_nodes = [-(mass * slope) @ chance / scale, -(mass * slope * z) @ chance]
    slopes = np.vstack([*at_nodes, *(first @ mass.T for first in by_law[:1])]) @ grid.basis
    gradient = np.vstack([design * slopes[0], slopes[1:]])
    return LogChance(
        np.log(means) @ grid.basis,
        lambda coefficients: (coefficients @ gradient.T) @ point.influence(),
    )
