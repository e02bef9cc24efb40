"""The full Cox likelihood under each kind of law, and what follows from a fit, on arrays."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from lbsurv.estimators.base import Settings
from lbsurv.estimators.cox import likelihood_functionals as functionals
from lbsurv.estimators.cox.likelihood import CoxLikelihood
from lbsurv.estimators.curves.vardi import vardi_curve
from lbsurv.numerics import masses
from lbsurv.sampling.product_limit import ProductLimit
from lbsurv.sampling.risk_sets import delayed_entry
from lbsurv.sampling.sample import Sample
from lbsurv.sampling.truncation import (
    EstimatedLaw,
    Exponential,
    FreeLaw,
    KnownLaw,
    TruncationFamily,
    UniformLaw,
    Weibull,
)

from ..helpers import arrays, close, cohort, slope
from ..literal.likelihoods import free_profile, vardi


def sample_of(data, **changes):
    y, a, delta, x = arrays(data)
    ones = np.ones(len(y))
    return replace(Sample(y, a, y - a, delta == 1, x.T, ones, ones, np.arange(len(y))), **changes)


def solve(sample, law, **settings):
    fit = CoxLikelihood(sample, Settings(law, **settings)).solve()
    assert fit.converged
    return fit.point


def rounded(n=60):
    """Tied deaths, entries at deaths, incident cases, and deaths at entry."""
    data = cohort(n, 3, digits=1)
    data.loc[:7, "a"] = 0
    data.loc[8:12, "a"] = data.loc[8:12, "y"]
    return data


@pytest.mark.parametrize("by_level", [False, True])
@pytest.mark.parametrize(("data", "ties"), [(cohort(50), "breslow"), (rounded(), "efron")])
def test_free_law_agrees_with_its_dense_twin(data, ties, by_level):
    levels = np.arange(len(data)) % 3 if by_level else None
    weights = np.random.default_rng(0).uniform(0.5, 2, len(data))
    point = solve(sample_of(data, weights=weights), FreeLaw(levels), ties=ties)

    def dense(b):
        return free_profile(b, *arrays(data), ties == "efron", levels, weights)

    close(slope(lambda b: dense(b)[0], point.params, 1e-3), 0, atol=1e-5)
    _, jumps, mass = dense(point.params)
    _, fast, centre = point.baseline()
    np.testing.assert_allclose(fast * np.exp(-point.params @ centre), jumps, rtol=1e-5)
    step = np.array([0.02, -0.03])
    bend = (
        2 * dense(point.params)[0] - dense(point.params + step)[0] - dense(point.params - step)[0]
    )
    assert bend == pytest.approx(step @ point.information @ step, rel=1e-3)

    entry, times = data["a"].to_numpy(), data["a"].quantile([0.2, 0.5, 0.8]).to_numpy()
    mass = mass * (True if levels is None else levels == 0)
    fitted = functionals.free_law(point, 0, 0, times, np.inf)[0]
    close(fitted, (entry <= times[:, None]) @ mass / mass.sum(), atol=1e-5)


def test_without_covariates_the_hazard_is_the_product_limits():
    sample = sample_of(rounded(100), covariates=np.empty((0, 100)))
    limit = ProductLimit(delayed_entry(sample))
    close(solve(sample, FreeLaw(), ties="breslow").baseline().jumps, limit.hazard)


def test_a_law_for_each_covariate_pattern_is_delayed_entry():
    data = cohort(100)
    sample = sample_of(data, covariates=data[["x1"]].to_numpy(float).T)
    point = solve(sample, FreeLaw(data["x1"].to_numpy()))
    y, a, delta, x = arrays(data)
    at_risk = (a < y[delta == 1, None]) & (y >= y[delta == 1, None])
    relative = at_risk * np.exp(point.params[0] * x[:, 0])
    close(delta @ x[:, 0], (relative @ x[:, 0] / relative.sum(axis=1)).sum())


def test_many_laws_are_solved_iteratively_to_the_same_answer(monkeypatch):
    sample, law = sample_of(cohort(300)), FreeLaw(np.arange(300) % 12)
    iterative = solve(sample, law)
    monkeypatch.setattr(masses, "MAX_RANK", 10**4)
    close(iterative.influence(), solve(sample, law).influence(), atol=1e-9)


LAWS = {
    "uniform": lambda sample: UniformLaw(),
    "known": lambda sample: KnownLaw(stats.expon(scale=2)),
    "exponential": lambda sample: EstimatedLaw(Exponential(), sample.entry, sample.weights),
    "free": lambda sample: FreeLaw(),
    "by level": lambda sample: FreeLaw(np.arange(len(sample)) % 3),
}


@pytest.mark.parametrize("name", LAWS)
def test_influence_terms_are_derivatives_in_the_case_weights(name):
    rng = np.random.default_rng(2)
    sample = sample_of(rounded(90), strata=rng.integers(2, size=90), weights=rng.uniform(1, 2, 90))
    sample = replace(sample, time=sample.time / 10, entry=sample.entry / 10)
    law, mixture, times = LAWS[name](sample), rng.normal(size=(2, 90)), np.array([0.25, 0.65])

    def quantities(weights):
        point = solve(sample.reweighted(weights), law)
        curve, gradient = point.curve(np.array([1, 0.2]), 1), point.gradient(2)
        functionals.add_log_mean_life(point, gradient, mixture)
        found = [
            (point.params, point.influence()),
            (curve.survival(times), curve.influence(times, np.eye(2))),
            (mixture @ functionals.log_mean_life(point), point.influence_of(gradient)),
        ]
        if law.cellwise:
            found.append(functionals.free_law(point, 1, 0, times, 0.95))
        return [np.concatenate(column) for column in zip(*found, strict=True)]

    moves = rng.normal(size=(90, 2))
    numeric = slope(lambda by: quantities(sample.weights + moves @ by)[0], np.zeros(2), 2e-3)
    np.testing.assert_allclose(quantities(sample.weights)[1] @ moves, numeric, rtol=1e-3, atol=2e-5)


class Stepped(TruncationFamily):
    """An exponential density times a step function."""

    names, cuts = ("rate", "early", "middle"), np.array([0.2, 0.7])

    def start(self, entry):
        return np.zeros(3)

    def log_density(self, times, params):
        return params[1:] @ (times <= self.cuts[:, None]) - params[0] * times

    def cumulative(self, times, params):
        edges = np.minimum(times, np.array([0, *self.cuts, np.inf])[:, None])
        heights = np.exp([params[1:].sum(), params[2], 0])
        return heights @ np.diff(Exponential().cumulative(edges, params), axis=0)


def test_laws_are_equal_if_they_state_one_model():
    entry, codes = np.array([1.0, 2.0]), np.array([0, 1, 1, 2])
    moved = Stepped()
    moved.cuts = 2 * moved.cuts
    same = [
        [EstimatedLaw(Stepped(), entry, entry), EstimatedLaw(Stepped(), 2 * entry, entry)],
        [EstimatedLaw(moved, entry, entry)],
        [UniformLaw(), UniformLaw()],
        [KnownLaw(stats.expon(scale=2)), KnownLaw(stats.gamma(1, 0, 2))],
        [KnownLaw(stats.expon(scale=3))],
        [EstimatedLaw(Weibull(), entry, entry), EstimatedLaw(Weibull(), 2 * entry, entry)],
        [EstimatedLaw(Exponential(), entry, entry)],
        [FreeLaw(), FreeLaw(0 * codes)],
        [FreeLaw(codes), FreeLaw(2 - codes)],
        [FreeLaw(codes % 2)],
    ]
    laws = [(kind, law) for kind, laws in enumerate(same) for law in laws]
    for kind, law in laws:
        assert [law == other for _, other in laws] == [kind == other for other, _ in laws]


def test_vardis_curve_under_an_estimated_law():
    data, times = cohort(40, 1), np.array([0.5, 1.0])
    sample, (y, a, delta, _) = sample_of(data), arrays(data)
    law = LAWS["exponential"](sample)

    def literal(rate):
        def cdf(t):
            return -np.expm1(-rate * t) / rate

        places, mass = vardi(y, delta, cdf, steps=1500)
        seen = np.where(delta[:, None], places == y[:, None], places >= y[:, None]) @ mass
        value = np.log(seen / (cdf(places) @ mass)).sum() - rate * a.sum()
        return -value, (places > times[:, None]) @ mass

    best = optimize.minimize_scalar(lambda rate: literal(rate)[0], (0.1, 0.5), tol=1e-6)
    curve, converged = vardi_curve(sample, law)
    assert converged
    close(curve.survival(times), literal(best.x)[1], atol=1e-5)

    moves = np.random.default_rng(0).normal(size=(40, 2))
    for law in LAWS["exponential"](sample), EstimatedLaw(Weibull(), a, sample.weights):

        def survival(by, law=law):
            return vardi_curve(sample.reweighted(1 + moves @ by), law)[0].survival(times)

        influence = vardi_curve(sample, law)[0].influence(times, np.eye(2))
        close(influence @ moves, slope(survival, np.zeros(2), 2e-3), atol=1e-4)


@pytest.mark.parametrize("name", LAWS)
def test_the_table_of_all_levels_holds_each_ones_influence_terms(name):
    sample = sample_of(rounded(120), strata=np.arange(120) // 7 % 2)
    sample = replace(sample, time=sample.time / 10, entry=sample.entry / 10)
    errors = solve(sample, LAWS[name](sample)).curve(np.zeros(2), 1).model.uncertainty
    each = np.eye(errors.size)
    close(errors.tabulate().combine(each), errors.pull_back(each, np.zeros((errors.size, 2))))
