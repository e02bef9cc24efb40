"""Curves evaluated together, and variances at all times at once, are those found one by one."""

import pickle
import tracemalloc

import numpy as np
import pytest

import lbsurv
from benchmarks import designs
from lbsurv.estimators.curves.base import first_times_below
from lbsurv.inference import curve_limits, curve_quantiles

from ..helpers import FORMULA, close, cohort, fit

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
NULL = "Surv(y, a, delta) ~ 1"
DATA = cohort(100)
TIED = DATA.assign(y=np.ceil(DATA["y"] * 30) / 30, a=np.floor(DATA["a"] * 30) / 30)
SURVEY = {"weights": 1 + np.arange(100) % 3 / 2, "groups": np.arange(100) % 17}
FITS = [
    ("cox", "mle", FORMULA),
    ("cox", "delayed-entry", NULL + " + x2 + strata(x1)"),
    ("cox", "composite", NULL + " + x2 + strata(x1)"),
    ("cox", "pseudo-profile", FORMULA),
    ("cox", "weighted", FORMULA),
    ("transformation", "composite", FORMULA),
    ("aft", "composite", FORMULA),
    ("aft", "mle", FORMULA),
]


def one_by_one(curve):
    return np.sqrt(curve.variance(curve.knots, np.eye(len(curve.knots))))


@pytest.mark.parametrize(("family", "estimator", "formula"), FITS)
@pytest.mark.parametrize(("data", "options", "given"), [(DATA, {}, None), (TIED, SURVEY, 0.4)])
def test_a_fits_curves(family, estimator, formula, data, options, given):
    curves = fit(family, estimator, data, formula, **options).survfit(data[:6], given=given)
    table, medians, limits = curves.summary_frame(), curves.median(), curves.conf_int([0.3, 0.9])
    for row, curve in curves._set.curves():
        own = table[table["curve"] == row]
        close(own["se"], one_by_one(curve), atol=1e-8)
        times = np.array([0.3, 0.9])
        errors = np.sqrt(curve.variance(times, np.eye(2)))
        close(limits[row].T, curve_limits.limits(curve.survival(times), errors, 1.959963985))
        if not curve.continuous:
            edges = own[["survival", "lower", "upper"]].to_numpy().T
            crossings = [first_times_below(curve.knots, edge, np.array([0.5]))[0] for edge in edges]
            close(medians.loc[row], crossings)
    close(pickle.loads(pickle.dumps(curves)).median(), medians)


@pytest.mark.parametrize(
    "options", [{}, {"truncation": "exponential"}, {"estimator": "product-limit"}], ids=str
)
@pytest.mark.parametrize(("data", "survey"), [(cohort(100, follow_up=0.6), {}), (TIED, SURVEY)])
def test_curves_without_a_model(options, data, survey):
    curves = lbsurv.survfit(NULL, data, **options, **survey)
    close(curves.summary_frame()["se"], one_by_one(curves._set.curve(0)), atol=1e-9)


@pytest.mark.parametrize(
    "make",
    [
        lambda data: lbsurv.survfit(NULL, data, check=False),
        lambda data: lbsurv.transformation(FORMULA, data).fit(check=False).survfit(data[:1]),
        lambda data: lbsurv.cox(FORMULA, data).fit(check=False).survfit(data[:1]),
        lambda data: (
            lbsurv.cox(FORMULA, data, estimator="composite").fit(check=False).survfit(data[:1])
        ),
    ],
)
def test_linear_variances_keep_their_digits_in_the_tails(make):
    curve = make(designs.liu(0.6)(20_000, 0))._set.curve(0)
    places = [0, 1, 50, len(curve.knots) // 2, -50, -3, -2]
    exact = curve.variance(curve.knots[places], np.eye(7))
    close(curve.pointwise_variance(curve.knots)[places], exact, atol=1e-16, rtol=1e-6)


@pytest.mark.parametrize("family", ["cox", "transformation", "aft"])
def test_bisection_finds_the_crossings_that_a_scan_does(family, monkeypatch):
    data = cohort(600)
    curves = fit(family, "composite", data).survfit(data[:8])
    scanned = curves.quantile([0.3, 0.7])
    for module in (curve_limits, curve_quantiles):
        monkeypatch.setattr(module, "MAX_EXACT_BAND", 10)
    close(curves.quantile([0.3, 0.7]), scanned, atol=0.01)


@pytest.mark.parametrize("family", ["cox", "transformation", "aft"])
def test_a_whole_cohorts_curves_take_linear_memory(family):
    data = designs.liu(0.3)(5000, 0)
    results = getattr(lbsurv, family)(FORMULA, data).fit(check=False)
    tracemalloc.start()
    values = results.survfit(data).at([0.5, 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * len(data)
    close(values[4321], results.survfit(data.loc[[4321]]).at([0.5, 1])[4321], atol=1e-12)


def test_work_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(curve_limits, "MAX_WORK", 1000)
    curves = fit("cox", "weighted", DATA).survfit(DATA)
    for call in (
        lambda: curves.conf_int(DATA["y"]),
        lambda: curves.restricted_mean(1),
        curves.median,
    ):
        with pytest.raises(ValueError, match="limit on their product"):
            call()
    assert fit("cox", "mle", DATA).survfit(DATA).conf_int(DATA["y"]).notna().all(axis=None)


@pytest.mark.parametrize(("family", "estimator", "formula"), FITS)
def test_absurd_covariates_and_no_times(family, estimator, formula):
    curves = fit(family, estimator, DATA, formula).survfit({"x1": 0, "x2": [3000, -3000]})
    close(curves.at(1), [[0, 1]], atol=0.02)
    assert curves.conf_int([]).empty and len(curves.median()) == 2
    assert curves.conf_int([0.5, np.inf], simultaneous=True).notna().all(axis=None)
