"""The full likelihood of Liu, Ning, Qin and Shen, maximised directly."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics import masses, newton, stopping
from ...numerics.arrays import Array, head_sums, ratio
from ...numerics.equations import invert
from ...sampling.sample import Sample, split_rows
from ..base import Fit, Point, Problem, Settings, SmoothPoint
from ..curves.base import Curve, proportional_curve
from .likelihood_stratum import Stratum, StratumLikelihood
from .risk_set import rough_start


class LikelihoodPoint(SmoothPoint):
    """The likelihood at given parameters and jumps. Its score and information are the profile's."""

    def __init__(
        self, problem: CoxLikelihood, params: Array, jumps: Sequence[Array], hold: bool = False
    ) -> None:
        self.problem = problem
        self.params = params
        self.jumps = jumps
        self.hold = hold
        self._parts: list[StratumLikelihood] | None = None
        self.value = sum(part.value for part in self.parts)

    @property
    def parts(self) -> list[StratumLikelihood]:
        if self._parts is None:
            strata = zip(self.problem.strata.values(), self.jumps, strict=True)
            self._parts = [StratumLikelihood(data, self.params, jumps) for data, jumps in strata]
        return self._parts

    def _differentiate(self) -> None:
        for part in self.parts:
            part.differentiate()
        self.score = np.sum([part.score for part in self.parts], axis=0)
        self.information = np.sum([part.information for part in self.parts], axis=0)

    def propose(self) -> newton.Step:
        for part in self.parts:
            part.set_support(masses.with_entrants(part.support, part.mass_gradient()))
        while True:
            self._differentiate()
            change = 0 * self.score if self.hold else newton.ascent(self.information, self.score)
            moves = [part.mass_change(change) for part in self.parts]
            refused = [
                (move < 0) & (jumps == 0) for move, jumps in zip(moves, self.jumps, strict=True)
            ]
            if not any(out.any() for out in refused):
                break
            for part, out in zip(self.parts, refused, strict=True):
                if out.any():
                    part.set_support(part.support & ~out)
        decrement = change @ self.score + sum(part.level_decrement for part in self.parts)
        deaths = [data.deaths for data in self.problem.strata.values()]
        plan = list(zip(self.jumps, moves, deaths, strict=True))
        # A death's jump follows the parameters by a ratio. A straight line would leave the ridge.
        growths = [
            ratio(move - part.mass_change(0 * change), old * (dead > 0))
            for part, (old, move, dead) in zip(self.parts, plan, strict=True)
        ]

        def take(fraction: float) -> LikelihoodPoint:
            # Two points' tables at once would double the peak memory.
            self._parts = None
            jumps = [
                masses.move(old, fraction * (move - growth * old), dead) * np.exp(fraction * growth)
                for (old, move, dead), growth in zip(plan, growths, strict=True)
            ]
            return LikelihoodPoint(self.problem, self.params + fraction * change, jumps, self.hold)

        return newton.Step(change, decrement, take, min(masses.first_boundary(*p) for p in plan))

    def _scores(self, along_params: Array, stratum: int = -1, own: Array | None = None) -> Array:
        """Return subjects' scores as the levels follow the parameters, and ``own`` as well."""
        total = np.zeros((len(along_params), len(self.problem.sample)))
        for code, part in zip(self.problem.strata, self.parts, strict=True):
            part.differentiate()
            levels = -along_params @ part.level_slopes
            if code == stratum:
                levels += own
            total[:, part.data.rows] = part.subject_scores(levels, along_params)
        return total

    def score_influence(self) -> Array:
        return self._scores(np.eye(len(self.params)))

    def _part(self, stratum: int) -> StratumLikelihood:
        return self.parts[list(self.problem.strata).index(stratum)]

    @property
    def residuals(self) -> Array:
        """The martingale residuals over the time from entry to exit."""
        residuals = np.zeros(len(self.problem.sample))
        for part in self.parts:
            data, exposure = part.data, part.exposure
            if data.sample.entry is not None:
                entered = np.searchsorted(data.times, data.sample.entry, "right")
                entered = np.minimum(entered, data.point + 1 - data.sample.event)
                exposure = exposure - head_sums(part.masses)[entered]
            residuals[data.rows] = data.sample.event - exposure * part.risk
        return residuals

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        part = self._part(stratum)
        part.differentiate()

        def pull_back(by_jump: Array, by_coefficients: Array) -> Array:
            by_level = by_jump.copy()
            by_level[:, :-1] -= by_jump[:, 1:]
            by_params = -by_level @ part.level_slopes.T
            by_params[:, : len(covariates)] += by_coefficients
            along_params = by_params @ invert(self.information)
            return self._scores(along_params, stratum, part.solve_levels(by_level))

        times, hazard = part.data.times[part.places], part.masses[part.places]
        coefficients = self.params[: len(covariates)]
        return proportional_curve(
            self.problem.sample, stratum, times, hazard, coefficients, covariates, pull_back
        )


class CoxLikelihood(Problem):
    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(sample, settings)
        assert settings.truncation is not None
        self.law = settings.truncation
        self.strata = {
            code: Stratum(sample, rows, self.law, settings.ties)
            for code, rows in split_rows(sample.strata, len(sample)).items()
            if sample.event[rows].any()
        }

    def _cold_start(self, params: Array | None = None) -> LikelihoodPoint:
        size = len(self.sample.covariates)
        rough = rough_start(self.sample, self.settings)
        hold = params is not None
        if params is not None:
            rough = rough.at(params[:size])
        else:
            params = np.concatenate([rough.params, self.law.start])
        jumps = []
        for code, data in self.strata.items():
            jump = np.zeros(len(data.times))
            jump[data.deaths > 0] = rough.hazard[rough.risk.strata == code]
            jumps.append(jump * np.exp(-rough.offsets[code]))
        return LikelihoodPoint(self, params, jumps, hold)

    def _warm_start(self, start: LikelihoodPoint) -> LikelihoodPoint:
        """Scale each of the old jumps by the change in the weight of its deaths."""
        jumps = []
        for code, data in self.strata.items():
            old = start.problem.strata[code]
            per_death = ratio(start.jumps[list(start.problem.strata).index(code)], old.deaths)
            jumps.append(per_death[np.searchsorted(old.times, data.times)] * data.deaths)
        return LikelihoodPoint(self, start.params, jumps)

    def _predictor(self, params: Array) -> Array:
        return params[: len(self.sample.covariates)] @ self.sample.covariates

    def at(self, params: Array) -> Point:
        fit = newton.solve(lambda: self._cold_start(params), self._predictor)
        if fit.iterations >= newton.MAX_ITERATIONS:
            raise ValueError("The baseline hazard did not converge at these parameters.")
        return fit.point

    def solve(self, start: Point | None = None) -> Fit:
        rule = stopping.WITH_LAW if self.law.names else stopping.WITH_BASELINE
        if isinstance(start, LikelihoodPoint):
            return newton.solve(
                lambda: self._warm_start(start), self._predictor, rule.tolerance(True)
            )
        return newton.solve(self._cold_start, self._predictor, rule.tolerance(False))
