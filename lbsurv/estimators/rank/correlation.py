"""Maximum rank correlation, with the method that suits the size of the problem."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...numerics import stopping
from ...numerics.arrays import Array, upper_root
from ...numerics.equations import linear_predictor
from ...numerics.extremes import tamed
from ...sampling.sample import Sample
from ..base import Fit, Point, Problem, Settings
from . import search as rank_search
from .binned import BinnedObjective
from .concordance import ComparablePairs, Line, PairRule

MAX_ENUMERATED_PAIRS = 5_000_000
MAX_SEARCHED_PAIRS = 500_000
# Where some values are extreme, this stricter limit says which are left out of the scale.
HEAVY_TAIL = 3.5


class RankPoint(Point):
    interval: tuple[float, float] | None = None
    method = ""

    def __init__(self, problem: RankCorrelation, params: Array) -> None:
        self.problem = problem
        self.params = params

    @cached_property
    def value(self) -> float:  # type: ignore[override]
        sample = self.problem.sample
        index = linear_predictor(self.params, sample.covariates)
        return self.problem.pairs.concordant(index, sample.weights)

    def details(self) -> dict[str, float | str | list[float]]:
        details: dict[str, float | str | list[float]] = {
            "concordant_pairs": self.value,
            "comparable_pairs": self.problem.pairs.total(self.problem.sample.weights),
            "method": self.method,
        }
        if self.interval is not None:
            details["interval"] = list(self.interval)
        return details


class RankCorrelation(Problem):
    """The anchor's coefficient is +1 or -1, whichever puts more pairs in order."""

    ends_vary = True

    def __init__(
        self, sample: Sample, settings: Settings, rule: PairRule, smooth: bool = False
    ) -> None:
        super().__init__(sample, settings)
        self.pairs = ComparablePairs(sample, rule)
        self.smooth = smooth
        if self.pairs.size == 0:
            raise ValueError(
                "No two rows can be put in order: the responses are all tied, or too few are "
                "uncensored. Rank correlation needs at least one event that another row outlives."
            )

    def at(self, params: Array) -> RankPoint:
        return RankPoint(self, params)

    @cached_property
    def _listed(self) -> tuple[Array, Array]:
        return self.pairs.listed()

    @cached_property
    def _line(self) -> tuple[Line, Array]:
        """Return the crossings along the free coefficient, and the anchor's part in each pair."""
        (longer, shorter), anchor = self._listed, self.settings.anchor
        fixed, free = (
            row[longer] - row[shorter] for row in self.sample.covariates[[anchor, 1 - anchor]]
        )
        # The order of each pair far to the left: +1 concordant, -1 discordant, 0 tied.
        return Line(fixed, free), np.where(free == 0, np.sign(fixed), -np.sign(free))

    def search(self, guess: Array | None = None, limit: int | None = None) -> Fit:
        return self._maximise(stopping.DIRECTION.fit, guess, limit)

    def resume(self, start: Point) -> Fit:
        if isinstance(start, RankPoint) and len(start.problem.sample) == len(self.sample):
            # Random weights change neither the pairs nor where they cross.
            shared = vars(start.problem)
            vars(self).update({k: shared[k] for k in ("_listed", "_line") if k in shared})
        return self._maximise(stopping.DIRECTION.resample)

    def _maximise(
        self, tolerance: float, guess: Array | None = None, limit: int | None = None
    ) -> Fit:
        columns = len(self.sample.covariates)
        if columns == 2 and not self.smooth and self.pairs.size <= MAX_ENUMERATED_PAIRS:
            return self._enumerate()
        return self._on_sphere(
            tolerance, guess, rank_search.Budget(np.inf if limit is None else limit)
        )

    def _pair_weights(self) -> Array:
        longer, shorter = self._listed
        return self.sample.weights[longer] * self.sample.weights[shorter]

    def _enumerate(self) -> Fit:
        (line, leftmost), weights = self._line, self._pair_weights()
        # Concordant minus discordant. Reversing the whole index only changes its sign.
        balance = weights @ leftmost + 2 * line.gains(weights)
        sign = 1.0 if balance.max() >= -balance.min() else -1.0
        low, high = sorted(sign * end for end in line.best(sign * balance))
        finite = [end for end in (low, high) if np.isfinite(end)]
        params = np.full(2, np.mean(finite) if finite else 0.0)
        if len(finite) == 1:
            params += (1 + abs(finite[0])) * (1 if low == finite[0] else -1)
        params[self.settings.anchor] = sign
        point = self.at(params)
        point.interval, point.method = (low, high), "exact enumeration"
        unbounded = np.eye(2)[[1 - self.settings.anchor]][: 2 - len(finite)]
        return Fit(point, True, 0, unbounded)

    def _on_sphere(self, tolerance: float, guess: Array | None, budget: rank_search.Budget) -> Fit:
        x, weights = self.sample.covariates, self.sample.weights
        # The width of the smoothing is in standard deviations of the ordinary values.
        bulk = x if tamed(x) is x else tamed(x, HEAVY_TAIL)
        centre = np.average(bulk, axis=1, weights=weights)[:, None]
        upper = upper_root((bulk - centre) * np.sqrt(weights / weights.sum()))
        whitened = np.linalg.solve(upper.T, x - centre)
        # Shrinking the width with the sample keeps the bias of smoothing below the noise.
        width = 0.3 * min(1.0, 200 / weights.sum()) ** (1 / 3)
        widths = [0.3, max(width, 0.03)] if self.smooth else [0.3, 0.1, 0.03]
        ended = True
        start = None if guess is None else rank_search.unit(upper @ guess)
        if start is None and bulk is not x:
            ordinary = np.linalg.solve(upper.T, bulk - centre)
            start = BinnedObjective(self.pairs, ordinary, weights).start()
        if self.pairs.size > MAX_SEARCHED_PAIRS:
            objective = BinnedObjective(self.pairs, whitened, weights)
            direction = objective.start() if start is None else start
            for width in widths:
                direction, ended = objective.maximise(direction, width, budget)
            method = f"binned smoothing at width {width:.2g}, as the sample is large"
        else:
            longer, shorter = self._listed
            differences = whitened.take(longer, axis=1) - whitened.take(shorter, axis=1)
            pair_weights = self._pair_weights()
            if self.smooth:
                direction = rank_search.unit(differences @ pair_weights) if start is None else start
                for width in widths:
                    direction, ended = rank_search.smooth_maximum(
                        differences, pair_weights, direction, width, budget, tolerance
                    )
                method = f"smoothing at width {width:.2g}"
            else:
                direction = rank_search.search(differences, pair_weights, budget, start)
                method = "smoothing continuation and exact line searches"
        params = np.linalg.solve(upper, direction)
        size = abs(params[self.settings.anchor])
        point = self.at(params / size if size > 0 else params)
        point.method = method
        settled = ended and size > 0 and not budget.exhausted
        return Fit(point, settled, budget.used, self._unbounded(upper))

    def _unbounded(self, upper: Array) -> Array:
        """Return the directions that put no pair out of order, however far they are followed.

        Those tried are the free columns, and the combinations that are the same for every death.
        """
        x = self.sample.covariates
        centred = x - x[:, self.pairs.deaths[:1]]
        whitened = np.linalg.solve(upper.T, centred[:, self.pairs.deaths])
        values, vectors = np.linalg.eigh(whitened @ whitened.T)
        constant = np.linalg.solve(upper, vectors[:, values < 1e-10]).T
        free = np.delete(np.eye(len(x)), self.settings.anchor, axis=0)
        indices = [*(free @ x), *np.round(constant @ centred, 6)]
        found = [any(map(self.pairs.never_discordant, (index, -index))) for index in indices]
        return np.vstack([free, constant])[found]
