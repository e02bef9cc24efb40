"""One safeguarded Newton solver for every smooth estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from .arrays import Array
from .equations import Equations, Solution, unit_scale
from .stopping import TOLERANCE

MAX_ITERATIONS = 150
# Limits on the linear predictor: its change in one step, and its distance from its mean.
MAX_MOVE = 5.0
MAX_PREDICTOR = 80.0


@dataclass
class Step:
    """A proposed change of the parameters, and a way to try a fraction of it."""

    change: Array
    decrement: float
    take: Callable[[float], Smooth]
    # The fraction at which a constraint first binds.
    boundary: float = np.inf


class Smooth(Equations):
    def at(self, params: Array) -> Smooth:
        """Evaluate the same equations elsewhere."""
        raise NotImplementedError

    def propose(self) -> Step:
        change = ascent(self.information, self.score)
        decrement = float(change @ self.score)
        return Step(change, decrement, lambda part: self.at(self.params + part * change))


At = TypeVar("At", bound=Smooth)


def ascent(information: Array, score: Array) -> Array:
    """Return Newton's step, turned uphill where the objective is not concave."""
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
    """Climb from ``start()``. ``predictor`` maps parameters to the subjects' linear predictors."""
    limit = MAX_ITERATIONS if limit is None else limit

    def reach(params: Array) -> float:
        return float(np.abs(predictor(params)).max())

    # A trial point may overflow. It is then rejected, which needs no warning.
    with np.errstate(all="ignore"):
        point = start()
        for iteration in range(limit + 1):
            step = point.propose()
            if not np.isfinite(step.decrement):
                break
            move = reach(step.change)
            if move > 0.05 and abs(step.decrement) < 1e-8:
                # Nothing is left to gain, yet the steps stay long: the top is at infinity.
                return Solution(point, True, iteration, _flat_directions(point, step.change))
            # A loose tolerance is safe only while Newton's method is closing in quickly.
            enough = tolerance if iteration < 6 else min(tolerance, TOLERANCE)
            if abs(step.decrement) < enough and move <= 0.25:
                flat = _flat_directions(point)
                return Solution(point, _is_a_top(point), iteration, flat, step.change)
            if move > 0.05 and reach(point.params) > MAX_PREDICTOR:
                return Solution(point, False, iteration, _flat_directions(point, step.change))
            if iteration == limit:
                return Solution(point, False, iteration)
            better = _line_search(point.value, step, min(1.0, MAX_MOVE / max(move, 1e-300)))
            if better is None:
                break
            point = cast(At, better)
            # The step holds the old point's tables.
            del step
        return Solution(point, False, iteration, _flat_directions(point))


def _line_search(value: float, step: Step, fraction: float) -> Smooth | None:
    # So near the top, rounding and interpolation hide the gain.
    floor = value - (1e-9 * abs(value) + 1e-4 if step.decrement < 1e-4 else 0.0)
    for _ in range(40):
        trial = step.take(fraction)
        if np.isfinite(trial.value) and trial.value >= floor - 1e-10 * abs(value):
            return trial
        fraction = max(fraction / 2, step.boundary) if fraction > step.boundary else fraction / 2
    return None


def _is_a_top(point: Equations) -> bool:
    scaled = point.information * unit_scale(point.information)
    return bool((np.linalg.eigvals(scaled).real > -1e-6).all())


def _flat_directions(point: Equations, running: Array | None = None) -> Array:
    """Return the directions that hold no information, with the one the solver was running in."""
    directions = np.empty((0, len(point.params)))
    if len(point.params) and np.isfinite(point.information).all():
        scale = unit_scale(point.information)
        _, sizes, vectors = np.linalg.svd(point.information * scale)
        directions = vectors[sizes < 1e-9] * np.sqrt(scale.diagonal())
    return directions if running is None else np.vstack([directions, running])
