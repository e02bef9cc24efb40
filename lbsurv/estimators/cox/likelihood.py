"""The full likelihood of Liu, Ning, Qin and Shen, maximised directly, under any truncation law.

The manual's page on the likelihood (docs/likelihood.md) derives all of this in the same names.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...numerics import masses, newton, stopping
from ...numerics.arrays import Array, head_sums, ratio
from ...numerics.equations import invert
from ...numerics.staircase import Staircase
from ...sampling.sample import Sample, split_rows
from ..base import Fit, Point, Problem, Settings, SmoothPoint
from ..curves.base import Curve
from ..curves.proportional import proportional_curve
from .likelihood_cautions import free_law_cautions, small_groups
from .likelihood_data import Stratum
from .likelihood_stratum import StratumLikelihood, Unknowns
from .risk_set import rough_start


class Baseline(NamedTuple):
    """A stratum's hazard at covariates ``x`` is ``jumps * exp(coefficients @ (x - centre))``."""

    times: Array
    jumps: Array
    centre: Array


@dataclass
class Gradient:
    """The gradients of some functionals of a fit, one in each row. What is absent is zero.

    Attributes
    ----------
    params
        In the coefficients and the law's parameters.
    levels
        For each stratum, in the levels of its cumulative baseline hazard, the first included.
    log_masses
        For each stratum and position in its ``terms``, in a free law's log masses. A functional
        must depend on their differences alone.
    """

    params: Array
    levels: dict[int, Array] = field(default_factory=dict)
    log_masses: dict[tuple[int, int], Array] = field(default_factory=dict)

    def add_levels(self, stratum: int, by_level: Array) -> None:
        self.levels[stratum] = self.levels.get(stratum, 0) + by_level

    def add_jumps(self, stratum: int, by_jump: Array) -> None:
        """Add a gradient in the jumps of a stratum's `Baseline`."""
        by_level = np.zeros((len(by_jump), by_jump.shape[1] + 1))
        by_level[:, 1:] = by_jump
        by_level[:, :-1] -= by_jump
        self.add_levels(stratum, by_level)


class LikelihoodPoint(SmoothPoint):
    """The likelihood at given parameters and jumps. Its score and information are the profile's."""

    def __init__(
        self,
        problem: CoxLikelihood,
        params: Array,
        unknowns: Mapping[int, Unknowns],
        hold: bool = False,
    ) -> None:
        self.problem = problem
        self.params = params
        self.unknowns = unknowns
        self.hold = hold
        self._parts: dict[int, StratumLikelihood] | None = None
        self.value = sum(part.value for part in self.parts.values())
        self.unknowns = {code: part.unknowns for code, part in self.parts.items()}

    @property
    def parts(self) -> dict[int, StratumLikelihood]:
        """The likelihood of each stratum that has a death."""
        if self._parts is None:
            self._parts = {
                code: StratumLikelihood(data, self.params, self.unknowns[code])
                for code, data in self.problem.strata.items()
            }
        return self._parts

    def differentiate(self) -> None:
        for part in self.parts.values():
            part.differentiate()
        self.score = reduce(np.add, [part.score for part in self.parts.values()])
        self.information = reduce(np.add, [part.information for part in self.parts.values()])

    def _direction(self) -> tuple[Array, list[Array]]:
        """Return Newton's step for the parameters and for each stratum's levels.

        A censored time may gain a jump. It is tried if its gradient is positive, and refused if
        the step would then make its jump negative.
        """
        parts = self.parts.values()
        for part in parts:
            part.set_support(masses.with_entrants(part.support, part.jump_gradient()))
        while True:
            self.differentiate()
            change = 0 * self.score if self.hold else newton.ascent(self.information, self.score)
            steps, settled = [part.level_step - change @ part.level_slopes for part in parts], True
            for part, step in zip(parts, steps, strict=True):
                if len(part.places) > len(part.data.dead):
                    refused = (part.as_jumps(step) < 0) & (part.jumps == 0)
                    if refused.any():
                        part.set_support(part.support & ~refused)
                        settled = False
            if settled:
                return change, steps

    def propose(self) -> newton.Step:
        change, steps = self._direction()
        parts = self.parts.items()
        plans = {
            code: part.plan(change, step) for (code, part), step in zip(parts, steps, strict=True)
        }
        decrement = float(change @ self.score) + sum(part.decrement for _, part in parts)

        def take(fraction: float) -> LikelihoodPoint:
            # Two points' tables at once would double the peak memory.
            self._parts = None
            unknowns = {code: plan.after(fraction) for code, plan in plans.items()}
            return LikelihoodPoint(
                self.problem, self.params + fraction * change, unknowns, self.hold
            )

        return newton.Step(change, decrement, take, min(plan.boundary for plan in plans.values()))

    def _scores(self, along_params: Array, gradient: Gradient, own: Mapping[int, Array]) -> Array:
        """Return subjects' scores as levels and masses follow the parameters and a gradient."""
        total = np.zeros((len(along_params), len(self.problem.sample)))
        for code, part in self.parts.items():
            levels = own.get(code, 0) - along_params @ part.level_slopes
            log_masses = [
                term.follow(along_params, levels, gradient.log_masses.get((code, place), 0.0))
                for place, term in enumerate(part.terms)
            ]
            rows = part.data.rows if len(part.data.rows) < total.shape[1] else slice(None)
            total[:, rows] = part.subject_scores(along_params, levels, log_masses)
        return total

    def score_influence(self) -> Array:
        self.differentiate()
        along = np.eye(len(self.params))
        return self._scores(along, Gradient(along), {})

    def _profiled(self, gradient: Gradient) -> tuple[Array, dict[int, Array]]:
        """Carry a gradient in the masses to the levels, and one in the levels to the parameters."""
        self.differentiate()
        by_params = gradient.params.copy()
        by_levels = {code: by_level.copy() for code, by_level in gradient.levels.items()}
        for (code, place), by_mass in gradient.log_masses.items():
            part = self.parts[code]
            by_level = by_levels.setdefault(code, np.zeros((len(by_mass), len(part.places) + 1)))
            part.terms[place].pass_on(by_mass, by_params, by_level)
        for code, by_level in by_levels.items():
            by_params -= by_level @ self.parts[code].level_slopes.T
        return by_params, by_levels

    def influence_of(self, gradient: Gradient) -> Array:
        """Differentiate smooth functionals of the fit in each case weight, shape (functionals, n).

        That is each subject's score along the inverse information times the gradient.
        """
        by_params, by_levels = self._profiled(gradient)
        own = {code: self.parts[code].solve_levels(right) for code, right in by_levels.items()}
        return self._scores(by_params @ invert(self.information), gradient, own)

    def gradient(self, functionals: int) -> Gradient:
        """Return a gradient of zeros, to add to."""
        return Gradient(np.zeros((functionals, len(self.params))))

    def baseline(self, stratum: int = 0) -> Baseline:
        part = self.parts[stratum]
        # The support may have changed with the derivatives.
        part.differentiate()
        return Baseline(part.data.times[part.places], part.jumps[part.places], part.data.centre)

    @property
    def residuals(self) -> Array:
        """The martingale residuals over the time from entry to exit."""
        residuals = np.zeros(len(self.problem.sample))
        for part in self.parts.values():
            data = part.data
            exposure = part.exposure - head_sums(part.jumps)[data.entered]
            residuals[data.rows] = data.sample.event - exposure * part.risk
        return residuals

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        times, jumps, centre = self.baseline(stratum)

        def pull_back(by_jump: Array, by_coefficients: Array) -> Array:
            gradient = self.gradient(len(by_jump))
            gradient.params[:, : len(centre)] = by_coefficients
            gradient.add_jumps(stratum, by_jump)
            return self.influence_of(gradient)

        coefficients, sample = self.params[: len(centre)], self.problem.sample

        def tabulate() -> Staircase | None:
            part = self.parts[stratum]
            table = part.level_table(len(sample))
            return table and table.plus(-part.level_slopes[:, 1:], self.influence())

        return proportional_curve(
            sample,
            stratum,
            times,
            jumps,
            coefficients,
            covariates,
            pull_back,
            tabulate,
            centre=centre,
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

    def _cold_start(self, params: Array | None = None, hold: bool = False) -> LikelihoodPoint:
        """Start from a risk-set estimate, or from given parameters, and Breslow's hazard."""
        size = len(self.sample.covariates)
        rough = rough_start(self.sample, self.settings)
        if params is not None:
            rough = rough.at(params[:size])
        else:
            params = np.concatenate([rough.params, self.law.start])
        unknowns = {}
        for code, data in self.strata.items():
            jumps = np.zeros(len(data.times))
            jumps[data.dead] = rough.hazard[rough.risk.strata == code]
            unknowns[code] = Unknowns(jumps, meant_for=rough.predictor[data.rows])
        return LikelihoodPoint(self, params, unknowns, hold)

    def _warm_start(self, start: LikelihoodPoint) -> LikelihoodPoint:
        """Scale each of the old jumps by the change in the weight of its deaths."""
        if any(part.wide for part in start.parts.values()):
            return self._cold_start(start.params)
        unknowns = {}
        for code, data in self.strata.items():
            old = start.problem.strata[code]
            per_death = ratio(start.unknowns[code].jumps, old.deaths)
            per_death *= np.exp(start.params[: len(old.centre)] @ (data.centre - old.centre))
            unknowns[code] = Unknowns(per_death[old.times.searchsorted(data.times)] * data.deaths)
        return LikelihoodPoint(self, start.params, unknowns)

    def _climb(
        self,
        start: Callable[[], LikelihoodPoint],
        warm: bool = False,
        limit: int | None = None,
    ) -> Fit:
        x = self.sample.covariates
        rule = stopping.WITH_LAW if self.law.names else stopping.WITH_BASELINE
        return newton.solve(start, lambda params: params[: len(x)] @ x, rule.tolerance(warm), limit)

    def at(self, params: Array) -> Point:
        fit = self._climb(lambda: self._cold_start(params, hold=True))
        if fit.iterations >= newton.MAX_ITERATIONS:
            raise ValueError("The baseline hazard did not converge at these parameters.")
        return fit.point

    def search(self, guess: Array | None = None, limit: int | None = None) -> Fit:
        fit = self._climb(lambda: self._cold_start(guess), limit=limit)
        if fit.settled or guess is not None or fit.iterations == limit:
            return fit
        # The risk sets know nothing of entry times, so their estimate can be absurd here.
        null = np.append(np.zeros(len(self.sample.covariates)), self.law.start)
        left = None if limit is None else limit - fit.iterations
        again = self._climb(lambda: self._cold_start(null), limit=left)
        better = again.settled or not fit.point.value >= again.point.value
        return replace(again if better else fit, iterations=fit.iterations + again.iterations)

    def resume(self, start: Point) -> Fit:
        assert isinstance(start, LikelihoodPoint)
        return self._climb(lambda: self._warm_start(start), warm=True)

    def cautions(self, point: Point) -> list[str]:
        strata = list(self.strata.values())
        notes = list(free_law_cautions(strata)) if self.law.cellwise else []
        return [*notes, *small_groups(strata)] if len(self.sample.covariates) else notes
