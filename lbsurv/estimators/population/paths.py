"""The curves of subjects whose covariates vary in time. Each needs a table of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ...numerics.arrays import Array, bin_sums
from ..cox.time_varying import TimeVaryingPoint
from ..curves.base import ModelCurve
from ..curves.models import LinkedModel
from .crowds import Crowd

MAX_TABLE = 3 * 10**7


class PathCrowd(Crowd):
    """Subjects of a Cox model with time-varying covariates.

    ``paths`` takes times and rows of the data, as the fit's own does.

    Attributes
    ----------
    survival
        Shape (times + 1, subjects): before the first death time, then from each on.
    """

    def __init__(
        self,
        point: TimeVaryingPoint,
        stratum: int,
        rows: Array,
        covariates: Array,
        paths: Callable[[Array, Array], Array],
    ) -> None:
        columns = np.count_nonzero(point.problem.layout.risk.strata == stratum)
        baseline = point.curve(np.zeros((len(point.params), columns)), stratum)
        assert isinstance(baseline, ModelCurve) and isinstance(baseline.model, LinkedModel)
        self._point, self._model, self._fixed = point, baseline.model, covariates
        self.rows, self.times = rows, baseline.knots
        self.horizons = np.full(len(rows), baseline.horizon)
        size = len(rows) * len(self.times) * (len(point.params) - len(covariates))
        if size > MAX_TABLE:
            raise ValueError(
                f"This needs {size:,} values of the time-varying covariates at once, and the limit "
                f"is {MAX_TABLE:,}. Round the times, so that there are fewer distinct ones."
            )
        self._varying = paths(self.times, point.problem.sample.rows[rows])
        fixed, varying = np.split(point.params, [len(covariates)])
        self._risk = np.exp(fixed @ covariates + np.tensordot(varying, self._varying, 1))
        self._jumps = np.diff(self._model.levels, prepend=0)
        hazard = np.cumsum(self._jumps[:, None] * self._risk, axis=0)
        self.survival = np.exp(-np.pad(hazard, ((1, 0), (0, 0))))

    def knots(self) -> tuple[Array, bool]:
        return self.times, False

    def dead(self, times: Array, weights: Array) -> Array:
        return ((1 - self.survival) @ weights)[np.searchsorted(self.times, times, "right")]

    def left(self) -> Array:
        return self.survival[-1]

    def expand(self, times: Array, coefficients: Array, weights: Array) -> tuple[Array, Array]:
        places = np.searchsorted(self.times, times, "right")
        by_place = bin_sums(places, coefficients, len(self.survival))
        return by_place @ self.survival, self.influence((row, weights) for row in by_place)

    def influence(self, sums: Iterable[tuple[Array, Array]]) -> Array:
        """Differentiate ``by_place @ survival @ weights`` for each pair of the two."""
        by_jump, by_params = [], []
        for by_place, weights in sums:
            later = np.cumsum((by_place[:, None] * self.survival)[:0:-1], axis=0)[::-1]
            exposed = -later * self._risk * weights
            by_jump.append(exposed.sum(axis=1))
            exposed *= self._jumps[:, None]
            through = self._fixed @ exposed.sum(axis=0), np.tensordot(self._varying, exposed)
            by_params.append(np.concatenate(through))
        by_level = -np.diff(by_jump, append=0)
        baseline = self._model.uncertainty.pull_back(by_level, np.empty((len(by_level), 0)))
        return baseline + np.array(by_params) @ self._point.influence()
