"""The fast Cox estimators against dense versions of their formulas."""

import numpy as np
import pytest
from scipy import stats

from ..helpers import FORMULA, TOTAL, arrays, close, cohort, fit, quiet, slope
from ..literal import likelihoods, risk_sets

SCHEMES = ["delayed-entry", "composite", "weighted", "ipcw"]
LAW = stats.expon(scale=8)


def tied_cohort():
    """Heavy ties, entries at 0, and both a death and a censoring on the day of entry."""
    data = cohort(70, digits=1)
    for died in (0, 1):
        row = data.index[data["delta"] == died][3]
        data.loc[row, "a"] = data.loc[row, "y"]
    return data


def step_left(objective, results):
    """Return the Newton step from the fitted estimate to the top of a literal objective."""
    return results.cov_params().to_numpy() @ slope(objective, results.params.to_numpy(), 1e-4)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("data", [cohort(70), tied_cohort()], ids=["continuous", "tied"])
def test_risk_set_estimators(scheme, ties, data):
    y, a, delta, x = arrays(data)
    _, risk, dies = risk_sets.matrix(scheme, y, a, delta)
    root = risk_sets.root(lambda b: risk_sets.cox_score(b, x, risk, dies, ties == "efron"), [0, 0])
    close(fit("cox", scheme, data, ties=ties).params, root)


@pytest.mark.parametrize(
    ("formula", "options", "literal"),
    [
        (FORMULA, {"truncation": LAW}, {"cdf": LAW.cdf}),
        (TOTAL, {"sampling_weight": "length"}, {"weight": lambda t, row: t}),
        (TOTAL, {"sampling_weight": np.sqrt}, {"weight": lambda t, row: t**0.5}),
        (
            TOTAL,
            {"sampling_weight": lambda t, data: t ** (1 + data.index.to_numpy() % 2)},
            {"weight": lambda t, row: t ** (1 + row % 2)},
        ),
    ],
)
def test_weighted_under_other_sampling(formula, options, literal):
    y, a, delta, x = arrays(data := tied_cohort())
    _, risk, dies = risk_sets.matrix("weighted", y, a, delta, **literal)
    root = risk_sets.root(lambda b: risk_sets.cox_score(b, x, risk, dies, True), [0, 0])
    close(fit("cox", "weighted", data, formula, **options).params, root)


def test_censoring_curves_by_stratum():
    y, a, delta, x = arrays(data := cohort(70))
    times, risk, dies = risk_sets.matrix("weighted", y, a, delta)
    for rows in data.groupby("site").indices.values():
        w = risk_sets.selection(y[rows], a[rows], delta[rows])
        risk[rows] = (risk[rows] > 0) * w(times) / w(y[rows])[:, None]
    root = risk_sets.root(lambda b: risk_sets.cox_score(b, x, risk, dies), [0, 0])
    close(fit("cox", "weighted", data, censoring="~ C(site)").params, root)


def test_cox_model_for_censoring():
    y, a, delta, x = arrays(data := cohort(70))
    steps, at_risk, leaves = risk_sets.matrix("delayed-entry", y - a, 0 * a, 1 - delta)
    gamma = risk_sets.root(lambda b: risk_sets.cox_score(b, x, at_risk, leaves), [0, 0])
    relative = np.exp(x @ gamma)
    cumulative = np.append(0, np.cumsum(leaves.sum(axis=0) / (relative @ at_risk)))
    times, risk, dies = risk_sets.matrix("weighted", y, a, delta)
    widths = np.diff(np.minimum(np.r_[0, steps, np.inf], times[:, None]))
    w = np.exp(-np.outer(relative, cumulative)) @ widths.T
    risk = (risk > 0) * w / np.where(delta, (w * dies).sum(axis=1), 1)[:, None]
    root = risk_sets.root(lambda b: risk_sets.cox_score(b, x, risk, dies), [0, 0])
    close(fit("cox", "weighted", data, censoring="~ x1 + x2").params, root)


@pytest.mark.parametrize(
    ("data", "ties"),
    [
        (cohort(60), "efron"),
        (cohort(60, follow_up=0.3), "efron"),
        (tied_cohort(), "efron"),
        (tied_cohort(), "breslow"),
    ],
)
def test_full_likelihood(data, ties):
    results = fit("cox", "mle", data, ties=ties)

    def profile(b):
        return likelihoods.profile(b, *arrays(data), efron=ties == "efron")

    close(results.llf, profile(results.params.to_numpy()))
    close(step_left(profile, results), 0)
    hessian = slope(lambda b: slope(profile, b, 5e-3), results.params.to_numpy(), 5e-3)
    close(results.cov_params(), np.linalg.inv(-hessian), atol=0, rtol=1e-3)
    close(results.model.loglike([0.2, -0.3]), profile(np.array([0.2, -0.3])))


@pytest.mark.parametrize("truncation", ["known", "exponential", "weibull"])
def test_full_likelihood_under_other_truncation(truncation):
    data = cohort(400, seed=3)
    data = data[np.random.default_rng(0).random(400) < np.exp(-3 * data["a"])].iloc[:60]
    results = fit("cox", "mle", data, truncation=LAW if truncation == "known" else truncation)

    def profile(params):
        law = LAW
        if truncation != "known":
            law = stats.weibull_min(params[2] if len(params) == 4 else 1, scale=1 / params[-1])
        return likelihoods.profile(params[:2], *arrays(data), cdf=law.cdf, log_density=law.logpdf)

    close(results.llf, profile(results.params.to_numpy()))
    close(step_left(profile, results), 0)
    hessian = slope(lambda b: slope(profile, b, 3e-3), results.params.to_numpy(), 3e-3)
    close(results.bse, np.sqrt(np.linalg.inv(-hessian).diagonal()), atol=0, rtol=1e-3)


@pytest.mark.parametrize("data", [cohort(70), tied_cohort()], ids=["continuous", "tied"])
@pytest.mark.parametrize("truncation", ["uniform", LAW])
def test_pseudo_profile(data, truncation):
    y, a, delta, x = arrays(data)
    cdf = LAW.cdf if truncation is LAW else lambda t: t
    results = fit("cox", "pseudo-profile", data, ties="breslow", truncation=truncation)
    left = step_left(
        lambda b: likelihoods.pseudo_profile(b, y, a, delta, lambda t: x, cdf), results
    )
    close(left, 0)


@pytest.mark.parametrize("estimator", ["pseudo-profile", "delayed-entry"])
@pytest.mark.parametrize("block", [2**20, 4000])
def test_time_varying_covariates(estimator, block, monkeypatch):
    monkeypatch.setattr("lbsurv.numerics.arrays.BLOCK_ELEMENTS", block)
    y, a, delta, x = arrays(data := tied_cohort())
    varying = {"late": lambda t, data: data["x1"] * np.log(t)}
    results = fit("cox", estimator, data, ties="breslow", time_varying=varying)

    def objective(b):
        def path(t):
            return np.column_stack([x, x[:, 0] * np.log(t)])

        use_entries = estimator == "pseudo-profile"
        return likelihoods.pseudo_profile(b, y, a, delta, path, use_entries=use_entries)

    close(step_left(objective, results), 0)


@pytest.mark.parametrize("estimator", ["pseudo-profile", "delayed-entry"])
def test_a_covariate_that_does_not_vary_gives_the_fixed_fit(estimator):
    data, varying = tied_cohort(), {"same": lambda t, data: data["x2"]}
    fixed = fit("cox", estimator, data, FORMULA + " + strata(site)")
    moving = fit(
        "cox", estimator, data, "Surv(y, a, delta) ~ x1 + strata(site)", time_varying=varying
    )
    close(moving.params, fixed.params)
    close(moving.bse, fixed.bse)
    close(moving.martingale_residuals, fixed.martingale_residuals)
    close(moving.predict(data[:3], time=2), fixed.predict(data[:3]))
    with quiet():
        close(moving.survfit(data[:2]).conf_int([8]), fixed.survfit(data[:2]).conf_int([8]))


@pytest.mark.parametrize("estimator", ["mle", "pseudo-profile", "composite", "delayed-entry"])
def test_strata_add_their_scores(estimator):
    data = cohort(150, digits=2)
    results = fit("cox", estimator, data, FORMULA + " + strata(site)")
    parts = [fit("cox", estimator, part).model for _, part in data.groupby("site")]
    close(results.cov_params() @ sum(part.score(results.params) for part in parts), 0)


@pytest.mark.parametrize("scheme", ["weighted", "ipcw"])
def test_strata_share_one_censoring_curve(scheme):
    y, a, delta, x = arrays(data := tied_cohort())
    _, risk, dies = risk_sets.matrix(scheme, y, a, delta)
    strata = data.groupby("site").indices.values()

    def score(b):
        return sum(risk_sets.cox_score(b, x[rows], risk[rows], dies[rows], True) for rows in strata)

    close(
        fit("cox", scheme, data, FORMULA + " + strata(site)").params, risk_sets.root(score, [0, 0])
    )
