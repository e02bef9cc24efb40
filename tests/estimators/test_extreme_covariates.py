"""Wide predictors, which have finite estimates, and separation, which has none."""

import numpy as np
import pandas as pd
import pytest
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lbsurv
from lbsurv.numerics import newton

from ..helpers import COX, EVERY, FORMULA, build, close, cohort, quiet

DATA = cohort(100, seed=3)
DEATHS, CENSORED = (DATA["y"][DATA["delta"] == status] for status in (1, 0))


def fit(family, estimator, data, formula=FORMULA, **options):
    with quiet():
        cov_type = "none" if family == "rank_correlation" else None
        return build(family, estimator, data, formula, **options).fit(cov_type, check=False)


def with_value(row, value):
    return DATA.assign(x2=DATA["x2"].mask(DATA.index == row, value))


def literal_cox(data, params):
    """Return the partial likelihood, score and information, each risk set on its own scale."""
    x, value, score, information = data[["x1", "x2"]].to_numpy(float), 0, 0, 0
    for death in np.flatnonzero(data["delta"]):
        time = data["y"].iloc[death]
        others = x[(data["a"] < time) & (data["y"] >= time)] - x[death]
        share = special.softmax(others @ params)
        mean = share @ others
        value, score = value - special.logsumexp(others @ params), score - mean
        information = information + ((others - mean).T * share) @ (others - mean)
    return value, score, information


def skewed(draw, effect, seed):
    """Give times in the order that a Cox model would, with late entry."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.integers(2, size=120), draw(rng)
    y = pd.Series(np.log(rng.exponential(size=120)) - 0.5 * x1 - effect * x2).rank()
    delta = 1 * (rng.random(120) < 0.8)
    return pd.DataFrame({"y": y, "a": y * rng.random(120), "delta": delta, "x1": x1, "x2": x2})


WIDE = {
    f"{name} at {value:g}": with_value(row, value)
    for name, row in [
        ("first death", DEATHS.idxmin()),
        ("last death", DEATHS.idxmax()),
        ("last censored", CENSORED.idxmax()),
    ]
    for value in (-999, 1e6, -1e9)
} | {
    "log-normal": skewed(lambda rng: rng.lognormal(0, 2.5, 120), 0.5, 1),
    "log-normal, protective": skewed(lambda rng: rng.lognormal(0, 2.5, 120), -0.5, 2),
    "Cauchy": skewed(lambda rng: rng.standard_cauchy(120), 2, 3),
}


@pytest.mark.parametrize("case", WIDE)
def test_a_wide_predictor_is_at_the_literal_maximum(case):
    results = fit("cox", "delayed-entry", WIDE[case])
    value, score, information = literal_cox(WIDE[case], results.params.to_numpy())
    errors = np.sqrt(np.linalg.inv(information).diagonal())
    assert results.converged
    close(score * errors, 0, atol=1e-5)
    close(results.bse / errors, 1)
    close(results.llf, value)


@pytest.mark.parametrize("case", ["first death at 1e+06", "last censored at -1e+09", "Cauchy"])
def test_a_transformation_with_r_zero_is_still_cox(case):
    cox = fit("cox", "delayed-entry", WIDE[case])
    close(fit("transformation", "delayed-entry", WIDE[case], r=0).params, cox.params, atol=1e-5)


@pytest.mark.parametrize("family", ["cox", "transformation"])
@pytest.mark.parametrize("value", [1e6, -1e9])
def test_a_row_in_no_risk_set_changes_nothing(family, value):
    first, second = np.sort(DEATHS)[30:32]
    idle = {"a": 0.7 * first + 0.3 * second, "y": (first + second) / 2, "delta": 0, "x1": 1}
    more = pd.concat([DATA, pd.DataFrame([idle]).assign(x2=value)], ignore_index=True)
    plain, padded = (fit(family, "composite", data) for data in (DATA, more))
    close([padded.params, padded.bse], [plain.params, plain.bse])


HARMLESS = [("cox", name, {}) for name in COX]
HARMLESS += [("transformation", "composite", {"errors": e}) for e in ("logarithmic", "normal")]
HARMLESS += [("aft", "mle", {"distribution": "weibull", "truncation": None})]


@pytest.mark.parametrize(("family", "estimator", "options"), HARMLESS)
def test_a_survivor_at_no_risk_may_be_any_distance_out(family, estimator, options):
    near, far = (
        fit(family, estimator, with_value(CENSORED.idxmax(), value), **options)
        for value in (-200, -1e6)
    )
    assert far.converged
    close([far.params, far.bse], [near.params, near.bse], atol=1e-5)
    with quiet():
        curves = [results.survfit(DATA[:3]).at([0.5, 1]) for results in (near, far)]
    close(*curves, atol=1e-5)


@pytest.mark.parametrize("estimator", ["composite", "modified-risk-set", "gehan", "delayed-entry"])
def test_aft_ranks_withstand_an_extreme_censored_row(estimator):
    data = with_value(CENSORED.idxmax(), -1e6)
    far, without = (fit("aft", estimator, d) for d in (data, DATA.drop(CENSORED.idxmax())))
    close((far.params - without.params) / without.bse, 0, atol=0.25)
    close(far.bse / without.bse, 1, atol=0.25)
    with quiet():
        curves = [results.survfit(DATA[:3]).at([0.5, 1]) for results in (far, without)]
    close(*curves, atol=0.05)


def test_an_aft_root_that_one_row_holds_at_zero_is_found_on_that_scale():
    """With no late entry, a row whose rescaled time is vast is in every risk set."""
    data = with_value(CENSORED.idxmax(), 1e6)
    results = fit("aft", "delayed-entry", data, "Surv(y, delta) ~ x1 + x2")
    assert results.converged and abs(results.params["x2"]) < 1e-5


def test_time_varying_covariates_beside_an_extreme_first_death():
    options = {"time_varying": {"late": lambda t, d: d["x1"] * t}}
    far = fit("cox", "delayed-entry", with_value(DEATHS.idxmin(), 1e6), **options)
    without = fit("cox", "delayed-entry", DATA.drop(DEATHS.idxmin()), **options)
    close([far.params, far.bse], [without.params, without.bse])


def test_smoothed_ranks_withstand_an_extreme_value():
    near, far = (
        fit("rank_correlation", "smoothed", with_value(DEATHS.index[0], value), anchor="x2")
        for value in (100, 1e6)
    )
    plain = fit("rank_correlation", "smoothed", DATA, anchor="x2")
    close(far.params, near.params, atol=0.01)
    close(far.params, plain.params, atol=0.2)


def test_a_coefficient_that_one_value_decides_is_pointed_out():
    row = CENSORED.idxmax()
    model = build("cox", "composite", with_value(row, 9999))
    with pytest.warns(lbsurv.AssumptionWarning, match=rf"'x2'.*9999, in 1 row \(label {row}\)"):
        assert model.fit(check=False).converged
    assert not fit("cox", "composite", with_value(row, -9999)).notes


# The likelihoods of the entry times give such a level a finite effect.
ON_EXITS = [pair for pair in EVERY if pair[1] not in ("mle", "pseudo-profile")]


@pytest.mark.parametrize(("family", "estimator"), ON_EXITS)
def test_separation_is_named_even_beside_an_extreme_value(family, estimator):
    data = with_value(CENSORED.idxmax(), -1e6)
    data["spared"] = 1 * data.index.isin(CENSORED.drop(CENSORED.idxmax()).index[::2])
    with pytest.warns(ConvergenceWarning, match="no finite estimate for 'spared', so"):
        assert not fit(family, estimator, data, FORMULA + " + spared").converged


@pytest.mark.parametrize("family", ["cox", "transformation"])
def test_a_covariate_that_orders_the_deaths_has_no_finite_estimate(family):
    with pytest.warns(ConvergenceWarning, match="no finite estimate for .*'x2'"):
        fit(family, "delayed-entry", DATA.assign(x2=-DATA["y"]))


@pytest.mark.parametrize(("family", "estimator"), [pair for pair in EVERY if pair[0] == "aft"])
def test_the_scale_of_sampling_weights_leaves_aft_errors_alone(family, estimator):
    weights = np.random.default_rng(0).uniform(0.5, 2, len(DATA))
    small, large = (
        fit(family, estimator, DATA, weights=weights * scale, groups=np.arange(len(DATA)))
        for scale in (0.01, 1000)
    )
    close([small.params, small.bse], [large.params, large.bse])


def skewed_response(n, sigma, seed):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=n), rng.lognormal(0, sigma, n)
    return pd.DataFrame({"x": x, "z": z, "y": x + 1.5 * z + rng.normal(0, 0.5, n)})


def smoothed(data):
    return lbsurv.rank_correlation("Surv(y) ~ x + z", data, estimator="smoothed", anchor="x")


@pytest.mark.parametrize("sigma", [1, 2, 3])
def test_smoothing_does_not_shrink_a_skewed_covariate(sigma):
    fits = [smoothed(skewed_response(200, sigma, seed)).fit("none") for seed in range(8)]
    assert np.mean([each.params["z"] for each in fits]) == pytest.approx(1.5, rel=0.1)


def test_resamples_are_smoothed_as_the_estimate_was():
    result = smoothed(skewed_response(150, 1, 0)).fit(n_boot=20, rng=0)
    assert abs(result.draws["z"].median() - result.params["z"]) < result.bse["z"]


def test_binned_smoothing_warns_of_a_very_long_tail():
    with pytest.warns(lbsurv.AssumptionWarning, match="very long tail"):
        smoothed(skewed_response(1500, 3, 0)).fit("none")


@pytest.mark.parametrize("estimator", ["buckley-james", "composite", "gehan", "delayed-entry"])
def test_a_semiparametric_aft_fit_names_a_long_tail(estimator):
    def notes(data):
        return " ".join(fit("aft", estimator, data).notes)

    assert "'x2' has a long tail" in notes(with_value(7, 15 * DATA["x2"].std()))
    assert "long tail" not in notes(DATA)


class Stalled(newton.Smooth):
    """Flat in its first parameter, where rounding sends each step back the way it came."""

    value, information = 0.0, np.diag([1e-6, 1.0])

    def __init__(self, params):
        self.params, self.score = params, np.array([3e-7 * np.sign(0.15 - params[0]), -params[1]])

    def at(self, params):
        return Stalled(params)


def test_a_search_that_stalls_names_its_flat_direction_unless_the_user_cut_it_short():
    stalled, cut_short = (
        newton.solve(lambda: Stalled(np.zeros(2)), np.positive, limit=limit) for limit in (None, 5)
    )
    assert not stalled.converged and np.abs(stalled.unbounded).tolist() == [[1, 0]]
    assert not cut_short.converged and len(cut_short.unbounded) == 0
