"""The AFT estimators against dense versions of their formulas."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel

from ..helpers import arrays, build, close, cohort, fit, slope
from ..literal import aft

RANK = ["composite", "modified-risk-set", "weighted-rank", "gehan", "delayed-entry"]
SLOPES = np.array([-0.21, -0.47])


@pytest.mark.parametrize("kind", RANK)
@pytest.mark.parametrize("digits", [None, 1])
def test_rank_scores(kind, digits):
    data = cohort(50, digits=digits)
    data["x2"] = data["x2"].round(digits or 9)
    close(build("aft", kind, data).score(SLOPES), aft.rank_score(kind, SLOPES, *arrays(data)))


@pytest.mark.parametrize("kind", ["modified-risk-set", "weighted-rank"])
def test_accelerated_censoring_gives_the_printed_equations(kind):
    y, a, delta, x = arrays(data := cohort(50))
    printed = aft.rank_score(kind, SLOPES, y, a, delta, x - x.min(axis=0), printed=True)
    close(build("aft", kind, data, censoring="accelerated").score(SLOPES), printed)


@pytest.mark.parametrize("kind", RANK)
def test_the_estimate_is_a_root_of_the_literal_score(kind):
    results = fit("aft", kind, data := cohort(80))
    left = aft.rank_score(kind, results.params.to_numpy(), *arrays(data))
    step = np.linalg.solve(results.model.hessian(results.params), left)
    assert (np.abs(step) < 0.3 * results.bse).all()
    assert results.remaining_score < 0.5


def test_interpolated_modified_risk_sets_agree_with_exact_ones(monkeypatch):
    data = cohort(1500)
    fast = fit("aft", "modified-risk-set", data)
    monkeypatch.setattr("lbsurv.estimators.aft.modified_risk_set.MAX_EXACT_PAIRS", 10**9)
    exact = fit("aft", "modified-risk-set", data)
    assert exact.model._setup.problem.exact and not fast.model._setup.problem.exact
    assert (np.abs(fast.params - exact.params) < 0.05 * exact.bse).all()
    close(fast.bse, exact.bse, atol=0, rtol=0.02)


def test_least_squares():
    data = cohort(60, digits=1)
    close(fit("aft", "least-squares", data).params, aft.least_squares(*arrays(data)))


def test_buckley_james():
    y, _, delta, x = arrays(data := cohort(60))
    params = np.array([-0.3, *SLOPES])
    score = build("aft", "buckley-james", data).score(params)
    close(score, aft.buckley_james_score(params, y, delta, x))


@pytest.mark.parametrize("distribution", aft.LAWS)
@pytest.mark.parametrize("truncation", ["uniform", None, stats.expon(scale=2), "exponential"])
def test_parametric_likelihood_and_its_derivatives(distribution, truncation):
    data = cohort(12)
    model = build("aft", "mle", data, distribution=distribution, truncation=truncation)
    params = np.array([-0.3, *SLOPES, -0.8])
    if truncation == "exponential":
        params, truncation = np.append(params, 0.5), stats.expon(scale=2)
    assert isinstance(model, GenericLikelihoodModel)
    close(
        model.loglike(params), aft.log_likelihood(params, distribution, *arrays(data), truncation)
    )
    close(model.score(params), slope(model.loglike, params), atol=1e-5)
    close(model.hessian(params), slope(model.score, params, 1e-4), atol=1e-4)
    close(model.score_obs(params), slope(model.loglikeobs, params), atol=1e-5)


@pytest.mark.parametrize("size", [150, 1500])
def test_modified_risk_sets_sum_many_columns_as_they_do_few(size, monkeypatch):
    model = build("aft", "modified-risk-set", cohort(size))
    few = model.score([-0.1, -0.6])
    monkeypatch.setattr("lbsurv.estimators.aft.modified_risk_set.FEW_COLUMNS", 0)
    close(model.score([-0.1, -0.6]), few)
