"""The unweighted building blocks against lifelines."""

import warnings

import numpy as np
import pytest

import lbsurv

from ..helpers import FORMULA, TOTAL, close, cohort, fit, quiet

lifelines = pytest.importorskip("lifelines")
with_and_without_entry = pytest.mark.parametrize("entry", ["a", None])


@pytest.fixture(autouse=True)
def _lifelines_may_warn():
    warnings.filterwarnings("ignore", module="lifelines|autograd|formulaic")


@with_and_without_entry
@pytest.mark.parametrize("digits", [None, 1])
@pytest.mark.parametrize("strata", [None, "site"])
def test_cox(entry, digits, strata):
    data = cohort(200, digits=digits)
    formula = (FORMULA if entry else TOTAL) + " + strata(site)" * bool(strata)
    ours = fit("cox", "delayed-entry", data, formula)
    theirs = lifelines.CoxPHFitter().fit(
        data,
        "y",
        "delta",
        entry_col=entry,
        strata=strata,
        formula="x1 + x2",
        fit_options={"precision": 1e-12, "r_precision": 1e-15},
    )
    close(ours.params, theirs.params_)
    close(ours.bse, theirs.standard_errors_)
    close(ours.llf, theirs.log_likelihood_)


@with_and_without_entry
def test_product_limit(entry):
    data, times = cohort(300), [0.4, 0.8, 1.2]
    with quiet():
        ours = lbsurv.survfit(
            "Surv(y, a, delta) ~ 1", data, "product-limit" if entry else "kaplan-meier"
        )
    theirs = lifelines.KaplanMeierFitter().fit(data["y"], data["delta"], entry=data.get(entry))
    close(ours.at(times)["all"], theirs.survival_function_at_times(times))
    close(ours.conf_int(times), theirs.confidence_interval_.asof(times))
    close(ours.median()["median"], theirs.median_survival_time_)


@pytest.mark.parametrize(
    ("distribution", "fitter", "sign"),
    [
        ("lognormal", "LogNormalAFTFitter", 1),
        ("weibull", "WeibullAFTFitter", -1),
        ("loglogistic", "LogLogisticAFTFitter", -1),
    ],
)
def test_parametric_aft_given_the_entry_times(distribution, fitter, sign):
    data = cohort(300)
    ours = fit("aft", "mle", data, distribution=distribution, truncation=None)
    theirs = getattr(lifelines, fitter)().fit(data, "y", "delta", entry_col="a", formula="x1 + x2")
    # Their optimiser stops sooner than ours.
    close(ours.params * np.array([1, 1, 1, sign]), theirs.params_, atol=1e-3)
    close(ours.bse, theirs.standard_errors_, atol=1e-4)
    close(ours.model.loglike(theirs.params_ * np.array([1, 1, 1, sign])), theirs.log_likelihood_)
    assert ours.llf >= theirs.log_likelihood_
    close(ours.aic + 2 * ours.llf, theirs.AIC_ + 2 * theirs.log_likelihood_)
