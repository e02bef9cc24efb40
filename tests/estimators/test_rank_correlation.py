"""Rank correlation against counting every pair."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lbsurv
from benchmarks import designs

from ..helpers import arrays, build, close, cohort, fit

RULES = ["complete-cases", "censored-pairs", "risk-set-pairs"]


def comparable(rule, y, a, delta):
    pairs = (y[:, None] > y) * delta
    if rule == "complete-cases":
        return pairs * delta[:, None]
    return pairs * (a[:, None] < y) if rule == "risk-set-pairs" else pairs


def count(pairs, index):
    return (pairs * (index[:, None] > index)).sum()


@pytest.mark.parametrize("rule", RULES)
@given(seed=st.integers(0, 1000), params=st.tuples(st.integers(-3, 3), st.integers(-3, 3)))
def test_the_objective(rule, seed, params):
    data = cohort(40, seed, digits=1).assign(x2=lambda data: (8 * data["x2"]).round())
    y, a, delta, x = arrays(data)
    weights = 1 + np.arange(40) % 3
    pairs = comparable(rule, y, a, delta) * np.outer(weights, weights)
    model = build("rank_correlation", rule, data, weights=weights)
    assert model.objective(params) == count(pairs, x @ params)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", range(3))
def test_enumeration_finds_the_maximum_and_its_sign(rule, seed):
    data = cohort(50, seed)
    data["x1"] += np.random.default_rng(seed).normal(0, 0.3, 50)
    y, a, delta, x = arrays(data)
    pairs, results = (
        comparable(rule, y, a, delta),
        fit("rank_correlation", rule, data, cov_type="none", anchor="x2"),
    )
    gaps = (x[:, None] - x)[pairs > 0]
    crossings = np.unique(np.outer([-1, 1], gaps[:, 1] / gaps[:, 0]))
    slopes = (crossings[1:] + crossings[:-1]) / 2
    best = max(count(pairs, x @ [slope, sign]) for slope in slopes for sign in (1, -1))
    assert results.concordant_pairs == best == count(pairs, x @ results.params)
    for edge, outward in zip(results.interval, (-1e-9, 1e-9), strict=True):
        assert count(pairs, x @ [edge + outward, results.params["x2"]]) < best


def test_the_smoothed_estimate_maximises_the_smoothed_count():
    y, a, delta, x = arrays(data := cohort(80))
    pairs, results = (
        comparable("risk-set-pairs", y, a, delta),
        fit("rank_correlation", "smoothed", data),
    )

    def loss(slope):
        index = x @ [slope, -1]
        return -(pairs * special.expit((index[:, None] - index) / (0.3 * index.std()))).sum()

    close(results.params, [optimize.minimize_scalar(loss, (-1, 0), tol=1e-10).x, -1])


def test_the_search_beats_simplex_searches_and_is_repeatable():
    data = designs.chen(2, 120, 0, extra=3)
    model = lbsurv.rank_correlation("y ~ " + " + ".join(data.columns[1:]), data)
    results = model.fit("none")
    starts = np.random.default_rng(0).normal([1, -1, 0, 0, 0], 0.5, (5, 5))
    for start in starts:
        simplex = optimize.minimize(
            lambda b: -model.objective([1, *b]), start, method="Nelder-Mead"
        )
        assert results.concordant_pairs >= -simplex.fun
    assert results.params.equals(model.fit("none").params)


def test_a_large_sample_changes_method_and_says_so(monkeypatch):
    data = designs.chen(3, 900, 0)
    exact = fit("rank_correlation", "smoothed", data, "y ~ z + x1 + x2", "none")
    monkeypatch.setattr("lbsurv.estimators.rank.correlation.MAX_SEARCHED_PAIRS", 1000)
    binned = fit("rank_correlation", "smoothed", data, "y ~ z + x1 + x2", "none")
    assert "binned" in str(binned.summary()) and "binned" not in exact.method
    # A tenth of a standard error.
    close(binned.params, exact.params, atol=0.006)


def test_any_response_and_anchor():
    data = designs.chen(4, 150, 0)
    results = lbsurv.rank_correlation("y ~ z + x2", data, anchor="x2").fit("none")
    assert data["y"].min() < 0 and results.params["x2"] == -1
    assert results.params.equals(
        lbsurv.rank_correlation("exp(y) ~ z + x2", data, anchor="x2").fit("none").params
    )
    assert "log-concave" in str(results.summary()) and "not identified" in " ".join(
        str(results.summary()).split()
    )
    with pytest.raises(ValueError, match="no survival curve"):
        results.survfit(data)


def test_a_poor_anchor_warns():
    data = designs.chen(4, 100, 0, extra=1).assign(high=lambda data: 1 * (data["z"] > 0))
    with pytest.warns(lbsurv.AssumptionWarning, match="'high' is discrete"):
        lbsurv.rank_correlation("y ~ high + x1", data, anchor="high").fit("none")
    with pytest.warns(lbsurv.AssumptionWarning, match="sign of the anchor 'x3' is uncertain"):
        results = lbsurv.rank_correlation("y ~ x3 + x1", data).fit(n_boot=100, rng=0)
    assert results.draws["x3"].nunique() == 1


def test_an_anchor_that_only_breaks_ties_leaves_no_finite_estimate():
    data = cohort(50).assign(y=lambda data: data["y"] + 10 * data["x1"])
    with pytest.warns(ConvergenceWarning, match="no finite estimate for 'x1'.*stronger anchor"):
        results = lbsurv.rank_correlation("y ~ x1 + x2", data).fit()
    assert results.anchor == "x2" and not results.converged and results.interval[1] == np.inf
