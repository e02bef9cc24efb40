"""Maximum rank correlation, with the method that suits the size of the problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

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
# An index with more kurtosis than this owes its spread to a few rows. A normal one has 3.
MAX_KURTOSIS = 5.0
NARROW_WIDTHS = (0.3, 0.1, 0.03, 0.01)


def _has_long_tail(index: Array, weights: Array) -> bool:
    squares = (index - np.average(index, weights=weights)) ** 2
    return bool(weights.sum() * (weights @ squares**2) > MAX_KURTOSIS * (weights @ squares) ** 2)


class RankPoint(Point):
    interval: tuple[float, float] | None = None
    method = ""
    narrow = False
    blurred = False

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
        self._narrow: bool | None = None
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
        # A resample is smoothed as the estimate was.
        self._narrow = start.narrow if isinstance(start, RankPoint) else None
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

    def cautions(self, point: Point) -> list[str]:
        if not (isinstance(point, RankPoint) and point.blurred):
            return []
        return [
            "A covariate with a very long tail sets the width of the smoothing that a large sample "
            "needs, which can shrink its coefficient by a tenth. Use its logarithm, or bands."
        ]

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
        start = None if guess is None else rank_search.unit(upper @ guess)
        if start is None and bulk is not x:
            ordinary = np.linalg.solve(upper.T, bulk - centre)
            start = BinnedObjective(self.pairs, ordinary, weights).start()
        if self.pairs.size > MAX_SEARCHED_PAIRS:
            objective = BinnedObjective(self.pairs, whitened, weights)
            direction, ended, width, narrow = self._follow(
                partial(objective.maximise, budget=budget),
                objective.start() if start is None else start,
                whitened,
                least=0.03,
            )
            method = f"binned smoothing at width {width:.2g}, as the sample is large"
        else:
            longer, shorter = self._listed
            differences = whitened.take(longer, axis=1) - whitened.take(shorter, axis=1)
            pair_weights = self._pair_weights()
            if self.smooth:
                climb = partial(rank_search.smooth_maximum, differences, pair_weights)
                direction, ended, width, narrow = self._follow(
                    partial(climb, budget=budget, tolerance=tolerance),
                    rank_search.unit(differences @ pair_weights) if start is None else start,
                    whitened,
                )
                method = f"smoothing at width {width:.2g}"
            else:
                direction = rank_search.search(differences, pair_weights, budget, start)
                ended, narrow = True, True
                method = "smoothing continuation and exact line searches"
        params = np.linalg.solve(upper, direction)
        size = abs(params[self.settings.anchor])
        point = self.at(params / size if size > 0 else params)
        point.method, point.narrow = method, narrow
        binned = self.pairs.size > MAX_SEARCHED_PAIRS
        point.blurred = binned and bulk is not x and _has_long_tail(direction @ whitened, weights)
        settled = ended and size > 0 and not budget.exhausted
        return Fit(point, settled, budget.used, self._unbounded(upper))

    def _follow(
        self,
        climb: Callable[[Array, float], tuple[Array, bool]],
        direction: Array,
        whitened: Array,
        least: float = 0.0,
    ) -> tuple[Array, bool, float, bool]:
        """Follow the smoothed maximum to its last width.

        Returns it, whether the search ended, that width, and whether it was the narrowest.
        """
        weights, widest = self.sample.weights, NARROW_WIDTHS[0]
        direction, ended = climb(direction, widest)
        narrow = self._narrow
        if narrow is None:
            # A width set by a long tail blurs the order of everyone else, and the maximum then
            # shrinks the coefficient that makes the tail.
            narrow = not self.smooth or _has_long_tail(direction @ whitened, weights)
        # Shrinking the width with the sample keeps the bias of smoothing below the noise.
        widths = [max(widest * min(1.0, 200 / weights.sum()) ** (1 / 3), 0.03)]
        if narrow:
            widths = [width for width in NARROW_WIDTHS[1:] if width >= least]
        for width in widths:
            direction, ended = climb(direction, width)
        return direction, ended, widths[-1], narrow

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
