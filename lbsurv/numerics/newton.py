"""One safeguarded Newton solver for every smooth estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
from scipy import stats
from scipy.linalg import lapack

from .arrays import Array
from .equations import Equations, Solution, unit_scale
from .stopping import TOLERANCE

MAX_ITERATIONS = 150
# The most that an ordinary linear predictor may change in one step.
MAX_MOVE = 5.0
# Coefficients this far from their start, in standard deviations of whitened covariates, may be
# running away. They are if the search can go no further, or passes either of the limits below.
SUSPECT_DISTANCE = 15.0
MAX_DISTANCE = 2000.0
MAX_QUARTILE_RANGE = 100.0


@dataclass
class Step:
    """A proposed change of the parameters, and a way to try a fraction of it."""

    change: Array
    decrement: float
    take: Callable[[float], Smooth]
    # The fraction at which a constraint first binds.
    boundary: float = np.inf


class Smooth(Equations):
    # A step that promises less than this is within the rounding of a flat objective.
    least_gain = 1e-8

    def at(self, params: Array) -> Smooth:
        """Evaluate the same equations elsewhere."""
        raise NotImplementedError

    def propose(self) -> Step:
        change = ascent(self.information, self.score)
        decrement = float(change @ self.score)
        return Step(change, decrement, lambda part: self.at(self.params + part * change))


At = TypeVar("At", bound=Smooth)


def _plainly_positive(symmetric: Array) -> bool:
    """Whether a matrix is positive definite with room to spare, as it nearly always is."""
    if symmetric.size == 0:
        return True
    lowered = symmetric.copy()
    lowered.ravel()[:: len(lowered) + 1] -= 1e-6 * np.maximum(symmetric.diagonal(), 1.0)
    factor, failed = lapack.dpotrf(lowered, lower=True)
    return not failed and math.isfinite(factor[-1, -1])


def ascent(information: Array, score: Array) -> Array:
    """Return Newton's step, turned uphill where the objective is not concave."""
    if len(score) and _plainly_positive(information):
        return np.asarray(lapack.dposv(information, score, lower=True)[1])
    if len(score) == 0 or not np.isfinite(information).all():
        return score * np.nan
    scale = unit_scale(information)
    root = np.sqrt(scale.diagonal())
    values, vectors = np.linalg.eigh(information * scale)
    # Rounding in the score must not drive a step where the objective is flat.
    curvature = np.where(np.abs(values) < 1e-11, np.inf, np.abs(values))
    return root * (vectors @ (vectors.T @ (root * score) / curvature))


def solve(
    start: Callable[[], At],
    predictor: Callable[[Array], Array],
    tolerance: float = TOLERANCE,
    limit: int | None = None,
) -> Solution[At]:
    """Climb from ``start()``. ``predictor`` maps parameters to the subjects' linear predictors.

    The covariates should be whitened on their ordinary values. A wide predictor then needs only
    ordinary coefficients, while a top at infinity needs ever larger ones.
    """
    limit = MAX_ITERATIONS if limit is None else limit
    # A trial point may overflow. It is then rejected, which needs no warning.
    with np.errstate(all="ignore"):
        point = start()
        origin = point.params
        for iteration in range(limit + 1):
            step = point.propose()
            if not math.isfinite(step.decrement):
                break
            gain, move = abs(step.decrement), _move(predictor, point.params, step.change)
            # Nothing is left to gain, yet the steps stay long: the top is at infinity. An extreme
            # value also makes long steps of the predictor, but with a tiny step of the parameters.
            if (
                move > 0.05
                and gain < point.least_gain
                and gain < 1e-3 * (step.change @ step.change)
            ):
                return Solution(point, True, iteration, _flat_directions(point, step.change))
            # A loose tolerance is safe only while Newton's method is closing in quickly.
            enough = tolerance if iteration < 6 else min(tolerance, TOLERANCE)
            if gain < enough and move <= 0.25:
                if _plainly_positive((point.information + point.information.T) / 2):
                    return Solution(point, True, iteration, last_step=step.change)
                flat = _flat_directions(point)
                return Solution(point, _is_a_top(point), iteration, flat, step.change)
            distance = math.dist(point.params, origin) if move > 0.05 else 0.0
            suspect = SUSPECT_DISTANCE < distance < 10 * np.linalg.norm(step.change)
            running = step.change if suspect else None
            if suspect and (
                distance > MAX_DISTANCE or stats.iqr(predictor(point.params)) > MAX_QUARTILE_RANGE
            ):
                return Solution(point, False, iteration, _flat_directions(point, running))
            if iteration == limit < MAX_ITERATIONS:
                return Solution(point, False, iteration)
            if iteration == limit:
                # With all its steps spent, it has run far out or stalled in rounding on the way.
                running = step.change if distance > SUSPECT_DISTANCE else None
                return Solution(point, False, iteration, _flat_directions(point, running, 1e-4))
            better = _line_search(point.value, step, MAX_MOVE / max(move, MAX_MOVE), suspect)
            if better is None:
                return Solution(point, False, iteration, _flat_directions(point, running))
            point = cast(At, better)
            # The step holds the old point's tables.
            del step
        return Solution(point, False, iteration, _flat_directions(point))


def _move(predictor: Callable[[Array], Array], params: Array, change: Array) -> float:
    """Return the largest change of a predictor, discounted for those that are already far out."""
    moves = np.abs(predictor(change))
    if (largest := float(moves.max())) <= 0.05:
        return largest
    distance = np.abs(predictor(params))
    if distance.max() <= 10:
        return largest
    return float((moves / np.maximum(np.maximum(distance / 10, distance - 40), 1)).max())


def _line_search(value: float, step: Step, fraction: float, suspect: bool) -> Smooth | None:
    # So near the top, rounding and interpolation hide the gain.
    floor = value - (1e-9 * abs(value) + 1e-4 if step.decrement < 1e-4 else 0.0)
    for tries in range(40):
        trial = step.take(fraction)
        if math.isfinite(trial.value):
            if trial.value >= floor - 1e-10 * abs(value):
                return trial
        elif suspect and tries > 2:
            break
        fraction = max(fraction / 2, step.boundary) if fraction > step.boundary else fraction / 2
    return None


def _is_a_top(point: Equations) -> bool:
    scaled = point.information * unit_scale(point.information)
    return bool((np.linalg.eigvals(scaled).real > -1e-6).all())


def _flat_directions(point: Equations, running: Array | None = None, least: float = 1e-9) -> Array:
    """Return the directions that hold no information, with the one the solver was running in."""
    directions = np.empty((0, len(point.params)))
    if len(point.params) and np.isfinite(point.information).all():
        scale = unit_scale(point.information)
        _, sizes, vectors = np.linalg.svd(point.information * scale)
        directions = vectors[sizes < least] * np.sqrt(scale.diagonal())
    return directions if running is None else np.vstack([directions, running])
