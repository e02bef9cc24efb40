"""Estimating equations that are step functions, and a deterministic search for their roots.

The search is local on purpose. Such scores also vanish far from the data's support, so
minimising their norm finds false roots.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.equations import invert
from ...numerics.extremes import restraint
from ..base import Fit, Point, Problem
from ..curves.base import Curve
from .curve import AcceleratedCurve

MAX_STEPS = 200

Score = Callable[[Array], Array]


def secant(function: Score, params: Array, scale: Array, cliffs: bool = False) -> Array:
    """Differentiate by central differences along the columns of ``scale``.

    With ``cliffs``, a side that is many times steeper than the other is left out. It is where an
    extreme row comes into the risk sets, and says nothing of the slope at ``params``.
    """
    ups = np.array([function(params + column) for column in scale.T])
    downs = np.array([function(params - column) for column in scale.T])
    changes = (ups - downs) / 2
    if cliffs:
        here = function(params)
        for side, other in permutations([ups - here, here - downs]):
            gentle = np.linalg.norm(other, axis=1) > 10 * np.linalg.norm(side, axis=1)
            changes[gentle] = side[gentle]
    return np.linalg.solve(scale.T, changes).T


def find_root(
    score: Score,
    start: Array,
    scale: Array,
    information: Array,
    tolerance: float = 1e-3,
    limit: int = MAX_STEPS,
) -> tuple[Array, int, bool]:
    """Take Newton steps with a fixed slope, halving their gain whenever they turn back.

    Lengths are in the units of ``scale``, whose columns are about one standard error long.
    Returns the root, the number of steps, and whether the search ended.
    """
    slope = information @ scale
    if not np.isfinite(slope).all() or np.linalg.cond(slope) > 1e10:
        return start, 0, False
    params, gain, longest, previous = start, 1.0, 3.0, np.zeros(len(start))
    for count in range(limit + 1):
        step = np.linalg.solve(slope, score(params))
        if not np.isfinite(step).all():
            break
        if step @ previous < 0:
            gain, longest = gain / 2, 3.0
        length = gain * float(np.linalg.norm(step))
        if length < tolerance:
            return params, count, True
        if count == limit:
            break
        params = params + scale @ step * (gain * min(1.0, longest / length))
        if length > longest:
            longest = min(longest * 1.5, 50.0)
        previous = step
    return params, count, False


class Outlook(NamedTuple):
    """What a regression says of an equation before it is solved.

    Attributes
    ----------
    scale
        A square root of a rough covariance of the estimates.
    unbounded
        The directions in which the deaths say nothing.
    heeds_censored
        Whether censored rows with extreme covariates were counted with the deaths.
    """

    start: Array
    scale: Array
    unbounded: Array
    heeds_censored: bool = False


class StepEquation(Problem):
    """An AFT estimating equation whose slope is taken over about one standard error."""

    ends_vary = True

    def regress(self, heeded: Array) -> Outlook:
        """Regress among the deaths and the ``heeded`` rows."""
        raise NotImplementedError

    @cached_property
    def _extreme(self) -> Array:
        """The censored rows with extreme covariates, which a regression of deaths cannot see."""
        sample = self.sample
        return np.flatnonzero((restraint(sample.covariates, sample.weights) < 1) & ~sample.event)

    @cached_property
    def outlook(self) -> Outlook:
        """The deaths' regression, unless an extreme row outweighs the rest of the score there."""
        plain, rows = self.regress(np.empty(0, np.intp)), self._extreme
        if len(rows) == 0 or len(plain.unbounded):
            return plain
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(self.score_influence(plain.start), axis=0)
        ordinary = np.median(sizes[self.sample.event]) * np.sqrt(len(sizes))
        heeded = rows[sizes[rows] > 10 * ordinary]
        return self.regress(heeded)._replace(heeds_censored=True) if len(heeded) else plain

    @property
    def scale(self) -> Array:
        return self.outlook.scale

    def slope(self, params: Array) -> Array:
        """Return minus the derivative of the score."""
        cliffs = len(self._extreme) > 0 and not self.outlook.heeds_censored
        return -secant(self.score, params, self.scale, cliffs)

    def score(self, params: Array) -> Array:
        raise NotImplementedError

    def score_influence(self, params: Array) -> Array:
        raise NotImplementedError

    def own_guess(self) -> Array:
        """Return a start near the root."""
        return self.outlook.start

    def search_slope(self, params: Array) -> Array:
        return self.slope(params)

    def search_slopes(self, params: Array) -> Iterator[Array]:
        """Yield slopes to search with, each to be tried if those before it fail."""
        yield self.search_slope(params)

    def at(self, params: Array) -> StepPoint:
        return StepPoint(self, params)

    def search(self, guess: Array | None = None, limit: int | None = None) -> Fit:
        params = self.own_guess() if guess is None else guess
        if len(self.outlook.unbounded) or len(params) == 0:
            return Fit(self.at(params), len(params) == 0, 0, self.outlook.unbounded)
        if guess is not None and self._is_false_root(guess):
            return Fit(self.at(params), False, 0)
        steps = 0
        with np.errstate(all="ignore"):
            for slope in self.search_slopes(params):
                left = MAX_STEPS if limit is None else limit - steps
                root, count, ended = find_root(self.score, params, self.scale, slope, limit=left)
                steps += count
                ended = ended and not self._is_false_root(root)
                if ended or steps == limit:
                    break
        point = self.at(root)
        point.rough_slope = slope
        return Fit(point, ended, steps)

    def _is_false_root(self, params: Array) -> bool:
        """Whether the score is zero only because the rescaled times no longer overlap."""
        x, log_time = self.sample.covariates, np.log(self.sample.time)
        predictor, span = params[len(params) - len(x) :] @ x, np.ptp(log_time)
        # A few rows far out do not part the rest, and the censored may be as far out as they like.
        ordinary = restraint(x, self.sample.weights) == 1
        deaths = predictor[ordinary & self.sample.event]
        return bool(np.ptp(predictor) > 8 * span > 0 and len(deaths) and np.ptp(deaths) > 4 * span)

    def cautions(self, point: Point) -> list[str]:
        assert isinstance(point, StepPoint)
        if point.remaining <= 1:
            return []
        return [
            f"The score jumps across zero, and {point.remaining:.1f} standard errors of it are "
            "left at the estimate. Heavy ties or few events do this; compare with "
            'estimator="mle" before trusting the estimate or its standard error.'
        ]


class StepPoint(Point):
    rough_slope: Array | None = None

    def __init__(self, problem: StepEquation, params: Array) -> None:
        self.problem = problem
        self.params = params

    @cached_property
    def score(self) -> Array:  # type: ignore[override]
        return self.problem.score(self.params)

    @cached_property
    def information(self) -> Array:  # type: ignore[override]
        if len(self.params) == 0:
            return np.empty((0, 0))
        return self.problem.slope(self.params)

    @cached_property
    def remaining(self) -> float:
        """The Newton step that is left, in rough standard errors."""
        if len(self.params) == 0:
            return 0.0
        slope = self.information if self.rough_slope is None else self.rough_slope
        return float(np.linalg.norm(invert(slope @ self.problem.scale) @ self.score))

    def score_influence(self) -> Array:
        return self.problem.score_influence(self.params)

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        return AcceleratedCurve(self.problem, self, covariates)

    def details(self) -> dict[str, float | str | list[float]]:
        return {"remaining_score": self.remaining}
