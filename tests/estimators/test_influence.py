"""Each influence function against finite differences in the case weights."""

import numpy as np
import pytest
from scipy import stats

import lbsurv
from lbsurv.checks.cumulative_residuals import _equation

from ..helpers import COX, FORMULA, TOTAL, build, close, cohort, fit, quiet

STRATA = FORMULA + " + strata(site)"
VARYING = {"time_varying": {"late": lambda t, data: data["x1"] * t}}
BY_ROW = {"sampling_weight": lambda t, data: t ** (1 + data["x1"])}
LAW = {"truncation": stats.expon(scale=20)}
SMOOTH = [
    *(("cox", name, FORMULA, {"ties": ties}) for name in COX for ties in ("efron", "breslow")),
    *(("cox", name, STRATA, {}) for name in COX),
    *(("cox", name, FORMULA, LAW) for name in ("mle", "pseudo-profile", "weighted")),
    *(("cox", "mle", FORMULA, {"truncation": law}) for law in ("exponential", "weibull")),
    *(("cox", name, STRATA, VARYING) for name in ("pseudo-profile", "delayed-entry")),
    *(
        (family, name, FORMULA, {"censoring": censoring})
        for censoring in ("~ C(site)", "~ x1 + x2")
        for family, name in [("cox", "weighted"), ("cox", "ipcw"), ("transformation", "weighted")]
    ),
    ("cox", "weighted", STRATA, {"censoring": "~ x2", **LAW}),
    ("cox", "weighted", "Surv(y, delta) ~ x1 + x2 + strata(site)", {"censoring": "~ x2", **BY_ROW}),
    ("transformation", "weighted", TOTAL, BY_ROW),
    ("transformation", "weighted", TOTAL, {"sampling_weight": "length", "increments": "linear"}),
    ("transformation", "composite", FORMULA, {"r": 2}),
    ("transformation", "delayed-entry", FORMULA, {"errors": "normal"}),
    ("aft", "least-squares", FORMULA, {}),
    ("aft", "least-squares", FORMULA, {"censoring": "~ x2", **LAW}),
    ("aft", "mle", FORMULA, {"distribution": "weibull"}),
    ("aft", "mle", FORMULA, {"truncation": "weibull"}),
]
ROWS = [0, 7, 23, 41, 66, 89]


def tied():
    data = cohort(90, digits=1)
    return data.assign(a=np.maximum(data["a"], 0.5))


def by_differences(model, quantity, step=1e-3):
    """Differentiate a function of the estimator's problem in some subjects' weights."""
    sample, columns = model._setup.sample, []
    for row in ROWS:
        shift = step * (np.arange(len(sample)) == row)
        up, down = (
            quantity(
                model._setup.make_problem(
                    sample.reweighted(sample.weights + s), model._setup.settings
                )
            )
            for s in (shift, -shift)
        )
        columns.append((up - down) / (2 * step))
    return np.array(columns).T


@pytest.mark.parametrize(("family", "estimator", "formula", "options"), SMOOTH)
def test_estimates_and_curves(family, estimator, formula, options, monkeypatch):
    # The solver's usual stopping error, divided by the step, would hide the agreement.
    monkeypatch.setattr("lbsurv.numerics.newton.solve.__defaults__", (1e-18, None))
    monkeypatch.setattr("lbsurv.numerics.newton.TOLERANCE", 1e-18)
    monkeypatch.setattr("lbsurv.numerics.stopping.Stopping.tolerance", lambda *_: 1e-18)
    model = build(family, estimator, tied(), formula, **options)
    times, where = np.array([5.0, 11.0]), np.array([0.4, -0.7])
    smooth_curve = estimator != "least-squares"
    if "time_varying" in options:
        risk = model._setup.problem.layout.risk
        where = np.outer([0.4, -0.7, 0.1], np.log(risk.times[risk.strata == 0]))

    def quantity(problem):
        point = problem.solve().point
        return np.append(point.params, point.curve(where).survival(times) if smooth_curve else [])

    point = model._setup.problem.solve().point
    influence = point.influence()
    if smooth_curve:
        influence = np.vstack([influence, point.curve(where).influence(times, np.eye(2))])
    close(influence[:, ROWS], by_differences(model, quantity), atol=2e-6)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        ("composite", {}),
        ("delayed-entry", {}),
        ("modified-risk-set", {}),
        ("modified-risk-set", {"censoring": "~ C(site)"}),
        ("modified-risk-set", {"censoring": "accelerated"}),
        ("weighted-rank", {}),
        ("weighted-rank", {"censoring": "~ x2"}),
        ("weighted-rank", {"censoring": "accelerated"}),
        ("gehan", {"censoring": "~ C(site)"}),
        ("buckley-james", {}),
    ],
)
def test_scores_that_are_step_functions(estimator, options):
    model = build("aft", estimator, cohort(90), **options)
    point = model._setup.problem.solve().point
    numeric = by_differences(model, lambda problem: problem.score(point.params))
    # Some scores carry a normalising factor, whose derivative is a multiple of the score.
    across = np.eye(len(point.score)) - np.outer(point.score, point.score) / (
        point.score @ point.score
    )
    exact = across if estimator in ("gehan", "weighted-rank", "buckley-james") else np.eye(2)
    close(exact @ point.score_influence()[:, ROWS], exact @ numeric, atol=1e-5)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("Surv(y, a, delta) ~ 1", {}),
        ("Surv(y, a, delta) ~ 1", LAW),
        ("Surv(y, a, delta) ~ site", {"given": 3}),
        ("Surv(y, a, delta) ~ x1", {"estimator": "product-limit", "given": 3}),
        ("Surv(y, a, delta) ~ 1", {"estimator": "product-limit"}),
        ("Surv(y, delta) ~ 1", {"sampling_weight": "length"}),
    ],
)
def test_nonparametric_curves(formula, options):
    data, times = tied(), np.array([5.0, 11.0])

    def curve(weights):
        with quiet():
            return lbsurv.survfit(formula, data, weights=weights, **options)._set.curve(0)

    base = curve(np.ones(90))
    influence = base.influence(times, np.eye(2))
    for row in ROWS:
        shift = 1e-3 * (np.arange(90) == base.sample.rows[row])
        change = (curve(1 + shift).survival(times) - curve(1 - shift).survival(times)) / 2e-3
        close(influence[:, row], change, atol=2e-6)


@pytest.mark.parametrize("estimator", ["composite", "weighted", "ipcw", "delayed-entry"])
def test_cumulative_residuals(estimator):
    results = fit("cox", estimator, tied(), STRATA)
    point = _equation(results._fitted)
    chosen = 1.0 * (point.sample.covariates[1] < 0.2)
    influence, gradient = point.residual_sums(chosen[None], np.ones(len(point.total)))

    def quantity(problem):
        refit = problem.solve().point
        return np.array([(refit.residuals * refit.sample.weights) @ chosen])

    total = influence + gradient @ point.influence()
    close(total[:, ROWS], by_differences(results.model, quantity), atol=1e-4)


def test_dfbeta_is_on_the_index_and_the_users_scale():
    data = cohort(300).set_axis([f"id{i}" for i in range(300)])
    results = fit("cox", "mle", data)
    change = results.params - fit("cox", "mle", data.drop("id17")).params
    assert results.dfbeta.index.equals(data.index)
    close(results.dfbeta.loc["id17"], change, atol=0, rtol=0.05)
