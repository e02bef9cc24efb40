"""Linear transformation models on any risk sets, in time linear in the sample size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.linalg import lapack

from ...numerics import extremes, newton
from ...numerics.arrays import Array
from ...numerics.equations import linear_predictor, unit_scale
from ...numerics.interpolation import Interpolation
from ...numerics.staircase import Staircase
from ...sampling.sample import Sample
from .. import schemes
from ..base import Point, Settings, SmoothPoint, SmoothProblem
from ..curves.base import Curve, ModelCurve
from ..curves.models import LinkedModel
from ..curves.running_sums import has_staircase, running_residuals
from ..curves.uncertainty import Uncertainty
from ..error_laws import ERROR_LAWS

MAX_LEVEL_STEPS = 200
MAX_EXPONENT = 300.0


class ErrorHazard:
    """The error's cumulative hazard: ``log(1 + r * exp(u)) / r``, or that of a standard normal."""

    def __init__(self, settings: Settings) -> None:
        self.normal = settings.errors == "normal"
        self.r = settings.r
        # The distance from the real axis to the nearest singularity.
        self.strip = 2.8 if self.normal else np.pi

    def expand(self, shifts: Array, levels: Array) -> tuple[Array, Array]:
        """Return the cumulative hazard and the hazard at every sum of a shift and a level."""
        if self.normal:
            value, slope, _ = ERROR_LAWS["lognormal"].log_survival(shifts[:, None] + levels)
            return -value, -slope
        if np.abs(shifts).max() + np.abs(levels).max() > MAX_EXPONENT:
            return self._far_out(shifts[:, None] + levels)
        hazard = np.multiply.outer(np.exp(shifts), np.exp(levels))
        if self.r == 0:
            return hazard, hazard
        cumulative = hazard * self.r
        odds = cumulative + 1
        hazard /= odds
        # log1p takes twice as long, and matters only where r would magnify the rounding.
        cumulative = np.log(odds, out=odds) if self.r > 1e-3 else np.log1p(cumulative)
        cumulative *= 1 / self.r
        return cumulative, hazard

    def _far_out(self, values: Array) -> tuple[Array, Array]:
        if self.r == 0:
            hazard = np.exp(np.minimum(values, MAX_EXPONENT))
            return hazard, hazard
        return self.cumulative(values), special.expit(values + np.log(self.r)) / self.r

    def cumulative(self, values: Array) -> Array:
        if self.normal:
            return -special.log_ndtr(-values)
        return np.logaddexp(0, values + np.log(self.r)) / self.r if self.r else np.exp(values)

    def link(self, levels: Array, predictor: Array) -> tuple[Array, Array, Array]:
        """Return survival, with its slopes in the level and in the predictor, which are equal."""
        values = np.minimum(levels + predictor, 500)
        if values.size == 0:
            return values, values, values
        cumulative, hazard = self.expand(np.zeros(1), values.ravel())
        survival = np.exp(-cumulative).reshape(values.shape)
        slope = -survival * hazard.reshape(values.shape)
        return survival, slope, slope

    def slope(self, shifts: Array, levels: Array, hazard: Array) -> Array:
        """Return the derivative of the hazard."""
        return hazard * (hazard - shifts[:, None] - levels if self.normal else 1 - self.r * hazard)

    def inverse(self, cumulative: Array) -> Array:
        if self.normal:
            return -special.ndtri_exp(-cumulative)
        if self.r == 0:
            return np.log(cumulative)
        return self.r * cumulative + np.log(-np.expm1(-self.r * cumulative) / self.r)


class TransformationPoint(SmoothPoint):
    """The equations for the coefficients, with the transformation's ``levels`` solved for.

    The equation at each death time involves its own level and the one before, so their
    Jacobian is bidiagonal.
    """

    # Interpolation leaves more noise in this score than rounding does.
    least_gain = 1e-5

    def __init__(self, problem: Transformation, params: Array, levels: Array | None = None) -> None:
        self.problem = problem
        self.params = params
        sample, risk = problem.sample, problem.risk
        x = sample.covariates
        self.predictor = linear_predictor(params, x)
        grid = Interpolation(
            self.predictor, problem.errors.strip, 16, spare=1, apart=problem.extreme
        )
        self.nodes, self.basis = grid.nodes, grid.basis
        at_risk = risk.sums(self.basis)
        # Where a band has nobody at risk its sums are rounding, which a vast hazard would magnify.
        self._occupied = None if grid.band is None else risk.occupied(grid.band)[grid.node_band]
        excess = extremes.gap_excess(self.predictor)
        self._has_gaps = bool(excess.any())
        if levels is None:
            levels = self._first_levels(at_risk)
        solved, self.jump, own, earlier = self._solve_levels(at_risk, levels)
        if self._has_gaps:
            expected = np.einsum("mn,mn->n", risk.accumulate(self.jump), self.basis)
            x = extremes.centre_clusters(x, excess, sample.weights * (sample.event - expected))[0]
        self._covariates = x

        self.score = x @ (sample.weights * sample.event)
        by_own, by_earlier = np.zeros((2, len(x), len(levels)))
        net = np.zeros(len(sample))
        for basis, jump, upper, lower in zip(self.basis, self.jump, own, earlier, strict=True):
            sums = risk.sums(x * basis)
            self.score -= sums @ jump
            by_own += sums * upper
            by_earlier += sums * lower
            net += risk.accumulate(upper - lower) * basis
        self._by_params = by_own - by_earlier
        by_own[:, :-1] -= by_earlier[:, 1:]
        # These take the place of the risk-set means in the Cox model.
        self.mean = self._solve(by_own, transposed=True)
        self.information = (x * (sample.weights * net)) @ x.T - self.mean @ self._by_params.T
        if not solved:
            self.score = self.score * np.nan
        self.value = -float(self.score @ self.score) if solved else np.nan

    def _first_levels(self, at_risk: Array) -> Array:
        """Start from no effects or, where some are vast, from Breslow's hazard on the log scale."""
        deaths = self.problem.risk.deaths
        if self._occupied is None:
            return self.problem.errors.inverse(np.cumsum(deaths / at_risk.sum(axis=0)))
        present = np.where(self._occupied, self.nodes[:, None], -np.inf)
        highest = present.max(axis=0)
        total = np.einsum("mk,mk->k", at_risk, np.exp(present - highest))
        return np.logaddexp.accumulate(np.log(deaths / total) - highest)

    def _increments(self) -> tuple[Array, Array, Array]:
        """Return each node's jump in cumulative hazard, and its slopes in the two levels."""
        errors, levels = self.problem.errors, self.levels
        cumulative, own = errors.expand(self.nodes, levels)
        jump, earlier = np.empty(own.shape), np.zeros(own.shape)
        jump[:, 0] = cumulative[:, 0]
        if self.problem.settings.increments == "exact":
            np.subtract(cumulative[:, 1:], cumulative[:, :-1], out=jump[:, 1:])
            earlier[:, 1:] = own[:, :-1]
            return jump, own, earlier
        hazard, gaps = own[:, :-1], np.diff(levels)
        jump[:, 1:] = hazard * gaps
        earlier[:, 1:] = hazard - errors.slope(self.nodes, levels[:-1], hazard) * gaps
        return jump, np.hstack([own[:, :1], hazard]), earlier

    def _solve_levels(self, at_risk: Array, levels: Array) -> tuple[bool, Array, Array, Array]:
        """Return whether Newton's method found the levels, and the increments at them."""
        self.levels = levels
        for _ in range(MAX_LEVEL_STEPS):
            jump, own, earlier = self._increments()
            if self._occupied is not None:
                jump, own, earlier = (np.where(self._occupied, v, 0) for v in (jump, own, earlier))
            expected, upper, lower = (
                np.einsum("mk,mk->k", at_risk, part) for part in (jump, own, earlier)
            )
            self._bands = np.array([upper, np.append(-lower[1:], 0)])
            step = self._solve((self.problem.risk.deaths - expected)[None])[0]
            largest = np.abs(step).max()
            if not np.isfinite(largest):
                break
            self.levels = self.levels + np.clip(step, -1, 1)
            if largest < 1e-6 + self._has_gaps * 1e-15 * np.abs(self.levels).max():
                jump += own * step
                jump[:, 1:] -= earlier[:, 1:] * step[:-1]
                return True, jump, own, earlier
        return False, jump, own, earlier

    def _solve(self, right: Array, transposed: bool = False) -> Array:
        if len(right) == 0:
            return right
        solved, failed = lapack.dtbtrs(self._bands, right.T, "L", "T" if transposed else "N")
        return solved.T * np.nan if failed else solved.T

    def propose(self) -> newton.Step:
        if not np.isfinite(self.value):
            return newton.Step(self.score, np.nan, lambda _: self)
        scale = unit_scale(self.information)
        root = np.sqrt(scale.diagonal())
        scaled = np.linalg.lstsq(self.information * scale, root * self.score, rcond=1e-13)[0]
        change = root * scaled
        drift = self._solve((change @ self._by_params)[None])[0]

        def take(part: float) -> TransformationPoint:
            levels = None if self._has_gaps else self.levels - part * drift
            return TransformationPoint(self.problem, self.params + part * change, levels)

        size = np.linalg.norm(scaled) * np.linalg.norm(root * self.score)
        return newton.Step(change, float(size), take)

    def _equation_influence(self, by_time: Array, by_subject: Array | None = None) -> Array:
        """Differentiate the sum of martingale increments times ``by_subject - by_time``."""

        def products() -> Iterator[tuple[Array, Array]]:
            for basis, jump in zip(self.basis, self.jump, strict=True):
                yield basis, by_time * jump
                if by_subject is not None:
                    yield by_subject * basis, -jump

        risk = self.problem.risk
        observed = 0 if by_subject is None else by_subject * self.problem.sample.event
        return observed - risk.at_death(by_time) + risk.influence(products())

    def score_influence(self) -> Array:
        return self._equation_influence(self.mean, self._covariates)

    def level_influence(self, by_level: Array, by_params: Array) -> Array:
        """Turn gradients in the levels and in the coefficients into influence terms."""
        adjoint = self._solve(by_level, transposed=True)
        through_params = (by_params - adjoint @ self._by_params.T) @ self.influence()
        return through_params - self._equation_influence(adjoint)

    def _tabulate(self) -> Staircase | None:
        """Return the influence terms of every level."""
        # A bidiagonal matrix's inverse is the product of its first column and a row.
        carried = self._solve(np.eye(1, len(self.levels)))[0]
        if not np.abs(carried).min() > 1e-100:
            return None
        per_death = 1 / (carried * self._bands[0])
        table = running_residuals(self.problem.risk, 0, self.basis, self.jump, per_death)
        return table.scaled(carried).plus(-self._solve(self._by_params), self.influence())

    def uncertainty(self) -> Uncertainty:
        """Return the joint error of the levels and the coefficients."""
        sample, times = self.problem.sample, self.problem.risk.times
        simple = has_staircase(self.problem.risk) and self._occupied is None
        tabulate = self._tabulate if simple else None
        return Uncertainty(sample, len(times), len(self.params), self.level_influence, tabulate)

    def curve(self, covariates: Array, stratum: int = 0) -> Curve:
        sample, times, errors = self.problem.sample, self.problem.risk.times, self.uncertainty()
        link, horizon = self.problem.errors.link, float(sample.time.max())
        model = LinkedModel(times, self.levels, self.params, link, horizon, errors)
        return ModelCurve(model, covariates)

    def details(self) -> dict[str, float | str | list[float]]:
        # The chance that the death is the one observed, among its risk set, as in a Cox model.
        sample, risk = self.problem.sample, self.problem.risk
        share = np.einsum("mn,mn->n", risk.at_death(self.jump / risk.deaths), self.basis)
        log_share = np.log(np.maximum(share[sample.event], 1e-300))
        return {"partial_loglike": float(sample.weights[sample.event] @ log_share)}


class Transformation(SmoothProblem):
    def __init__(self, sample: Sample, settings: Settings, scheme: schemes.Scheme) -> None:
        super().__init__(sample, settings)
        self.scheme = scheme
        self.risk = scheme.build(sample, settings)
        self.errors = ErrorHazard(settings)
        self.extreme = extremes.restraint(sample.covariates, sample.weights) < 1

    def at(self, params: Array) -> TransformationPoint:
        with np.errstate(all="ignore"):
            return TransformationPoint(self, params)

    def cautions(self, point: Point) -> list[str]:
        notes = schemes.short_follow_up(self.scheme, self.sample, self.settings)
        entry, time = self.sample.entry, self.sample.time
        if entry is None or not (self.errors.normal or self.errors.r > 0):
            return notes
        # Entries are densest near 0, so the first falls far short of a typical gap times ten.
        if entry.min() > max(0.02, 10 / len(entry)) * np.median(time):
            notes.append(
                f"Nobody enters near time 0 (the first entry is at {entry.min():.4g}). Unlike the "
                "Cox model, this one needs the level of the hazard as well as its increments, so "
                "it describes survival given survival to that time, and its coefficients differ "
                "from those for the whole population."
            )
        return notes
