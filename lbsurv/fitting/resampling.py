"""The bootstrap and random weighting, both as refits under random case weights."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..estimators.base import Point, Problem, Settings
from ..inputs.messages import whole_number
from ..numerics.arrays import Array
from ..sampling.sample import Sample
from .parallel import Seed


@dataclass(frozen=True)
class Resampling:
    """How many draws to make, and how to run them."""

    count: int = 500
    rng: Seed = None
    n_jobs: int = 1
    progress: bool | None = None

    def __post_init__(self) -> None:
        whole_number("n_boot", self.count, 2)


class Resampler:
    """A job that refits once. It gives NaN if the refit fails."""

    def __init__(
        self,
        problem: Callable[[Sample, Settings], Problem],
        sample: Sample,
        settings: Settings,
        solution: Point,
        bootstrap: bool,
    ) -> None:
        self.problem, self.sample, self.settings = problem, sample, settings
        self.bootstrap = bootstrap
        self.solution: Point | None = solution
        # An order that depends on the values alone, so that shuffling the rows changes no draw.
        keys = [
            sample.cause,
            sample.strata,
            sample.weights,
            *sample.covariates,
            sample.event,
            sample.entry,
        ]
        self.order = np.lexsort([key for key in (*keys, sample.time) if key is not None])
        self.clusters = None
        if sample.groups is not None:
            _, firsts, codes = np.unique(sample.groups[self.order], True, True)
            self.clusters = np.argsort(np.argsort(firsts))[codes]

    def __getstate__(self) -> dict[str, object]:
        # A solution is many times larger than its data, and a worker can find it again.
        return {**vars(self), "solution": None}

    def weights(self, rng: np.random.Generator) -> Array:
        original = self.sample.weights[self.order]
        units = original if self.clusters is None else np.ones(self.clusters.max() + 1)
        if self.bootstrap:
            drawn = rng.multinomial(max(round(units.sum()), 1), units / units.sum()).astype(float)
        else:
            drawn = rng.gamma(units)
        weights = np.empty(len(original))
        weights[self.order] = drawn if self.clusters is None else drawn[self.clusters] * original
        return weights

    def __call__(self, rng: np.random.Generator) -> Array:
        if self.solution is None:
            self.solution = self.problem(self.sample, self.settings).solve().point
        sample = self.sample.reweighted(self.weights(rng))
        failed = np.full(len(self.solution.params), np.nan)
        if not sample.event.any():
            return failed
        try:
            fit = self.problem(sample, self.settings).solve(self.solution)
        except ValueError:
            return failed
        return fit.point.params + fit.last_step if fit.converged else failed
