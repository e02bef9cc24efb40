"""Population weights, the case mix and standardised curves."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lbsurv
from lbsurv.estimators.population import chances, crowds
from lbsurv.fitting.fitted import fit as solve
from lbsurv.inference.marginal import marginal_curve
from lbsurv.inference.population import mix_over

from ..helpers import FORMULA, TOTAL, build, close, cohort, fit, quiet
from ..literal import population as literal

STRATA = FORMULA + " + strata(site)"
LAW = stats.expon(scale=2)
KNOWN, FREE = {"truncation": LAW}, {"truncation": "free"}
BY_ROW = {"sampling_weight": lambda t, data: t ** (1 + data["x1"])}
VARYING = {"time_varying": {"late": lambda t, data: data["x1"] * t}}
TIMES = np.array([0.01, 0.5, 0.9])


def each_curve(result, data):
    return result._fitted.curves(data)


@pytest.mark.parametrize(
    ("family", "estimator", "formula", "options"),
    [
        *(("cox", name, FORMULA, {}) for name in ("mle", "pseudo-profile", "composite", "ipcw")),
        ("cox", "mle", STRATA, KNOWN),
        ("cox", "mle", FORMULA, {"truncation": "exponential"}),
        ("cox", "mle", FORMULA, FREE),
        ("cox", "weighted", STRATA, KNOWN),
        ("cox", "weighted", TOTAL, {"sampling_weight": np.sqrt}),
        ("cox", "weighted", TOTAL + " + strata(site)", BY_ROW),
        ("cox", "pseudo-profile", FORMULA, VARYING),
        ("transformation", "composite", FORMULA, {}),
        ("transformation", "weighted", FORMULA, {"errors": "normal", **KNOWN}),
        ("aft", "composite", FORMULA, {}),
        ("aft", "gehan", FORMULA, KNOWN),
        ("aft", "least-squares", TOTAL, BY_ROW),
        ("aft", "mle", FORMULA, {"distribution": "weibull"}),
        ("aft", "mle", FORMULA, KNOWN),
    ],
)
def test_agrees_with_the_literal_version(family, estimator, formula, options):
    data = cohort(50)
    counts = 1 + np.arange(50) % 3
    result = fit(family, estimator, data, formula, weights=counts, **options)
    curves, law = each_curve(result, data), options.get("truncation")
    if law == "exponential":
        rate = result.params["truncation:rate"]
        chance = [
            literal.chance_from_steps(c, lambda t: -np.expm1(-rate * t) / rate) for c in curves
        ]
    elif law == "free":
        chance = literal.chances_under_free_law(curves, data["a"].to_numpy(), counts)
    elif curves[0].continuous:
        chance = [literal.chance_from_density(c, law.pdf if law else np.ones_like) for c in curves]
    else:
        weight = options.get("sampling_weight", np.positive if law is None else law.cdf)
        chance = [
            literal.chance_from_steps(
                c, (lambda t, r=row: weight(t, r)) if options is BY_ROW else weight
            )
            for c, row in zip(curves, data.to_dict("records"), strict=True)
        ]
    shares = literal.weights(chance, counts)
    with quiet():
        np.testing.assert_allclose(result.population_weights, shares, rtol=2e-5)
        table, whole = result.case_mix(), result.marginal_survival().at(TIMES)
        groups = result.marginal_survival("x1").at(TIMES)
        sampled = result.marginal_survival(over="cohort").at(TIMES)
    close(table.loc[["x1", "x2"], "population"], shares @ data[["x1", "x2"]])
    close(table.loc[["x1", "x2"], "cohort"], np.average(data[["x1", "x2"]], 0, counts))
    close(whole["population"], literal.standardised(curves, shares, TIMES))
    close(sampled["cohort"], literal.standardised(curves, counts / counts.sum(), TIMES))
    close(
        groups["x1=1"], literal.standardised(each_curve(result, data.assign(x1=1)), shares, TIMES)
    )


@pytest.mark.parametrize(
    ("family", "estimator", "formula", "options", "over"),
    [
        ("cox", "mle", STRATA, {}, "population"),
        ("cox", "mle", FORMULA, {"truncation": "weibull"}, "population"),
        ("cox", "mle", FORMULA, FREE, "population"),
        ("cox", "mle", STRATA, FREE, "within"),
        ("cox", "mle", FORMULA, {"truncation": "~ C(x1)"}, "within"),
        ("cox", "pseudo-profile", FORMULA, KNOWN, "population"),
        ("cox", "pseudo-profile", STRATA, VARYING, "population"),
        ("cox", "composite", STRATA, {}, "population"),
        ("cox", "ipcw", FORMULA, {"censoring": "~ x2"}, "population"),
        ("cox", "weighted", TOTAL, BY_ROW, "population"),
        ("cox", "delayed-entry", STRATA, {}, "cohort"),
        ("cox", "delayed-entry", FORMULA, VARYING, "cohort"),
        ("transformation", "composite", FORMULA, {}, "population"),
        ("transformation", "weighted", FORMULA, KNOWN, "population"),
        ("aft", "mle", FORMULA, {}, "population"),
        ("aft", "mle", FORMULA, {"truncation": "weibull", "distribution": "weibull"}, "population"),
        ("aft", "mle", FORMULA, {"truncation": None}, "cohort"),
    ],
)
def test_influence_is_the_slope_in_the_case_weights(
    family, estimator, formula, options, over, monkeypatch
):
    # The solver's usual stopping error, divided by the step, would hide the agreement.
    monkeypatch.setattr("lbsurv.numerics.newton.solve.__defaults__", (1e-18, None))
    monkeypatch.setattr("lbsurv.numerics.stopping.Stopping.tolerance", lambda *_: 1e-18)
    monkeypatch.setattr("lbsurv.numerics.stopping.TOLERANCE", 1e-18)
    data, rng = cohort(80, seed=1), np.random.default_rng(0)
    counts, direction = rng.uniform(1, 2, 80), rng.normal(size=80)

    def estimates(weights):
        fitted = solve(build(family, estimator, data, formula, weights=weights, **options)._setup)
        mix = mix_over(fitted, "cohort" if over == "cohort" else "population", over == "within")
        mean, by_mean = mix.standard.means(data["x2"].to_numpy()[None, mix.standard.sample.rows])
        curve = marginal_curve(fitted, mix, {"x1": 1})
        influence = np.vstack([by_mean, curve.influence(TIMES, np.eye(3))])
        return np.append(mean, curve.survival(TIMES)), fitted.cohort.in_data_order(influence)

    up, down = (estimates(counts + step * direction)[0] for step in (1e-3, -1e-3))
    close(estimates(counts)[1] @ direction, (up - down) / 2e-3, atol=2e-7)


@pytest.mark.parametrize("options", [{}, KNOWN])
def test_influence_of_a_semiparametric_aft_curve(options):
    # The curve is a step function of the slopes, so only a large change of weights shows a slope.
    data, rng = cohort(800, seed=2, follow_up=9), np.random.default_rng(0)
    direction = rng.uniform(-0.2, 0.2, 800) + 0.2 * np.sign(data["y"] - 1) * (data["x1"] - 0.5)

    def estimates(weights):
        setup = build("aft", "least-squares", data, weights=weights, **options)._setup
        fitted = solve(setup)
        mix = mix_over(fitted, "population", False)
        mean, by_mean = mix.standard.means(data["x1"].to_numpy()[None, setup.sample.rows])
        curve = marginal_curve(fitted, mix, {"x1": 1})
        influence = np.vstack([by_mean, curve.influence(TIMES[1:], np.eye(2))])
        return np.append(mean, curve.survival(TIMES[1:])), fitted.cohort.in_data_order(influence)

    change = (estimates(1 + direction)[0] - estimates(1 - direction)[0]) / 2
    np.testing.assert_allclose(estimates(np.ones(800))[1] @ direction, change, rtol=0.1)


@pytest.mark.parametrize(("family", "estimator"), [("aft", "least-squares"), ("cox", "weighted")])
def test_pools_and_cells_of_large_samples_change_little(family, estimator, monkeypatch):
    def estimates():
        result = fit(family, estimator, cohort(500), TOTAL, **BY_ROW)
        with quiet():
            return result.population_weights, result.marginal_survival().at(TIMES)

    weights, curve = estimates()
    monkeypatch.setattr(chances, "MAX_TABLE", 0)
    monkeypatch.setattr(crowds, "MAX_UNPOOLED", 200)
    rough_weights, rough_curve = estimates()
    assert not weights.equals(rough_weights)
    np.testing.assert_allclose(rough_weights, weights, rtol=5e-3)
    close(rough_curve, curve, atol=1e-3)


def test_the_weights_recover_a_simulated_population():
    result = fit("cox", "mle", cohort(20_000))
    table = result.case_mix()
    # By quadrature: 0.438 of the cohort have x1 = 1, and S(0.8) averages 0.461 there, not 0.436.
    close(table.loc["x1", ["cohort", "population"]], [0.438, 0.5], atol=0.012)
    assert table.loc["x1", "lower"] < 0.5 < table.loc["x1", "upper"]
    curves = [result.marginal_survival(over=over).at(0.8) for over in ("cohort", "population")]
    close(np.ravel(curves), [0.461, 0.436], atol=0.01)


@pytest.fixture(scope="module")
def mgus():
    return fit("cox", "mle", lbsurv.datasets.load_mgus(), "Surv(y, a, delta) ~ age + C(sex)")


def test_mgus_gives_the_age_of_the_whole_registry(mgus):
    table, registry = mgus.case_mix(), lbsurv.datasets.load_mgus(enrolled=None)
    assert table.index.tolist() == ["sex=Female", "sex=Male", "age"]
    assert table.columns.tolist() == ["cohort", "population", "lower", "upper"]
    close(table.loc["age", ["cohort", "population"]], [65.9, 70.3], atol=0.05)
    assert table.loc["age", "lower"] < registry["age"].mean() < table.loc["age", "upper"]
    close(
        table.loc["sex=Male", ["lower", "upper"]], 1 - table.loc["sex=Female", ["upper", "lower"]]
    )


def test_the_curves_do_all_that_curves_do(mgus):
    curves = mgus.marginal_survival("C(sex)")
    assert curves.labels.tolist() == ["sex=Female", "sex=Male"]
    gap, means = curves.contrast(10, measure="restricted_mean"), curves.restricted_mean(10)
    close(gap["estimate"], np.diff(means["restricted_mean"]))
    # They share a baseline and a mix, whose errors cancel in the difference.
    assert gap["se"].item() < np.linalg.norm(means["se"])
    assert (curves.at(curves.median()["median"]).to_numpy().diagonal() <= 0.5).all()
    band, limits = (
        curves.conf_int([5, 10], simultaneous=both).to_numpy() for both in (True, False)
    )
    assert (band[:, 0] < limits[:, 0]).all()
    assert curves.risk_table([40]).groupby("group")["entries"].sum().tolist() == [298, 326]
    copy = pickle.loads(pickle.dumps(curves))
    assert copy.contrast(10).equals(curves.contrast(10))
    assert "everyone who gets the disease" in copy._repr_html_()
    later = mgus.marginal_survival("sex", given=2).at(10).to_numpy()
    close(later, curves.at(10).to_numpy() / curves.at(2).to_numpy())
    assert pickle.loads(pickle.dumps(mgus)).case_mix().equals(mgus.case_mix())


@pytest.mark.parametrize(("family", "estimator"), [("cox", "mle"), ("aft", "composite")])
def test_with_no_other_covariate_the_curves_are_those_of_survfit(family, estimator):
    result = fit(family, estimator, cohort(), "Surv(y, a, delta) ~ x1", "robust")
    curves, plain = result.marginal_survival("x1"), result.survfit({"x1": [0, 1]})
    close(curves.conf_int(TIMES), plain.conf_int(TIMES))
    close(curves.restricted_mean(1), plain.restricted_mean(1))


def test_case_weights_count_people_and_clusters_pool_them():
    data = cohort(60).set_axis([f"row {k}" for k in range(60)])
    counts, options = 1 + np.arange(60) % 2, {"ties": "breslow"}
    weighted = fit("cox", "mle", data, weights=counts, **options)
    repeated = fit("cox", "mle", data.loc[data.index.repeat(counts)], **options)
    close(weighted.case_mix(), repeated.case_mix())
    assert weighted.population_weights.index.equals(data.index)
    close(
        weighted.population_weights, repeated.population_weights.groupby(level=0).sum()[data.index]
    )
    plain = fit("cox", "mle", data, **options)
    twice = fit("cox", "mle", pd.concat([data, data]), groups=np.tile(np.arange(60), 2), **options)
    close(twice.case_mix(), plain.case_mix())
    close(*(result.marginal_survival("x1").contrast(0.8) for result in (twice, plain)))


def test_by_takes_strata_several_columns_and_chosen_values():
    data = cohort(150)
    result = fit("cox", "mle", data, STRATA)
    with quiet():
        shares, sites = result.population_weights, result.marginal_survival("site")
        chosen = result.marginal_survival({"x1": 1, "x2": [-0.2, 0.2]})
        assert len(result.marginal_survival(["x1", "site"]).labels) == 6
    west = each_curve(result, data.assign(site="west"))
    close(sites.at(TIMES)["site=west"], literal.standardised(west, shares, TIMES))
    set_to = each_curve(result, data.assign(x1=1, x2=0.2))
    close(chosen.at(TIMES)["x1=1, x2=0.2"], literal.standardised(set_to, shares, TIMES))


def test_by_may_name_a_column_that_only_a_time_varying_covariate_reads():
    data = cohort(60)
    result = fit("cox", "pseudo-profile", data, "Surv(y, a, delta) ~ x2", **VARYING)
    with quiet():
        curves, shares = result.marginal_survival("x1"), result.population_weights
    expected = literal.standardised(each_curve(result, data.assign(x1=1)), shares, TIMES)
    close(curves.at(TIMES)["x1=1"], expected)
    with pytest.raises(ValueError, match="must name a column that the formula uses"):
        result.marginal_survival("site")


def test_an_aft_mixtures_limits_do_not_collapse_at_its_first_jump():
    curves = fit("aft", "composite", cohort(200)).marginal_survival("x1")
    table = curves.summary_frame()
    assert table.loc[table["survival"] > 0.99, "lower"].min() > 0.8
    assert curves.median()["lower"].min() > 0.5


def test_an_ordered_column_keeps_its_order_when_it_is_set():
    data = cohort(150)
    data["site"] = pd.Categorical(data["site"], ["west", "south", "north"], ordered=True)
    result = fit("cox", "mle", data, "Surv(y, a, delta) ~ I(site > 'south')")
    curves = result.marginal_survival("site").at(0.8).iloc[0]
    assert curves["site=west"] == curves["site=south"] != curves["site=north"]


def test_the_case_mix_lists_columns_and_the_factors_made_from_them():
    data = cohort(150)
    data["x2"] = data["x2"].mask(data.index < 10)
    result = fit(
        "cox", "mle", data, "Surv(y, a, delta) ~ C(x1) + I(x2.fillna(0) > 0) + strata(site)"
    )
    table, shares = result.case_mix(), result.population_weights
    assert table.index[:4].tolist() == ["x1=0", "x1=1", "x2", "site=north"]
    close(table.loc["x2", "population"], np.average(data["x2"][10:], weights=shares[10:]))
    close(table["population"].iloc[-1], shares @ (data["x2"] > 0))


def test_laws_for_each_level_keep_the_cohorts_shares_only_if_asked():
    result = fit("cox", "mle", cohort(150), truncation="~ C(x1)")
    for call in (lambda: result.population_weights, result.case_mix, result.marginal_survival):
        with pytest.raises(ValueError, match=r"not identified.*within=True"):
            call()
    table = result.case_mix(within=True)
    close(table.loc["x1", "population"], table.loc["x1", "cohort"])
    assert table.loc["x2", "population"] > table.loc["x2", "cohort"]


def test_delayed_entry_describes_the_cohort_alone():
    result = fit("cox", "delayed-entry", cohort())
    for call in (lambda: result.population_weights, result.case_mix, result.marginal_survival):
        with pytest.raises(ValueError, match='truncation="free"'):
            call()
    with quiet():
        assert "the cohort's 120 subjects" in repr(result.marginal_survival(over="cohort"))


def test_split_rows_are_not_averaged_as_people():
    data = cohort().assign(id=np.arange(120))
    middle = (data["a"] + data["y"]) / 2
    pieces = pd.concat([data.assign(y=middle, delta=0), data.assign(a=middle)])
    with pytest.raises(ValueError, match="split over several rows"):
        fit("cox", "delayed-entry", pieces, groups="id").marginal_survival(over="cohort")


def test_a_gap_in_one_stratum_is_not_hidden_by_the_mean():
    data = cohort(300)
    data = data[(data["site"] != "west") | (data["a"] > 0.5)]
    with pytest.warns(lbsurv.AssumptionWarning) as caught:
        fit("cox", "delayed-entry", data, STRATA).marginal_survival(over="cohort")
    assert any("first entry" in str(w.message) and "site=west" in str(w.message) for w in caught)


def test_warns_when_a_few_subjects_carry_the_weights():
    data = cohort(200)
    data.loc[7, ["x2", "y", "a", "delta"]] = 12, 0.003, 0.001, 1
    result = fit("aft", "mle", data, distribution="weibull")
    for call in (lambda: result.population_weights, result.case_mix, result.marginal_survival):
        with pytest.warns(lbsurv.AssumptionWarning, match="A few subjects carry.*rows 7, "):
            call()
    assert result.marginal_survival(over="cohort").notes == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "agee"}, "Did you mean 'age'"),
        ({"by": "age"}, "too many values"),
        ({"by": {"sex": ["male"]}}, "no level 'male'"),
        ({"by": {"age": [60, np.nan]}}, "finite numbers"),
        ({"by": {"age": [60, 60]}}, "none twice"),
        ({"by": {"age": range(30, 90)}}, "60 curves"),
        ({"over": "sample"}, "'population', 'cohort'"),
        ({"within": True}, "has one law"),
        ({"within": "sex"}, "True or False"),
        ({"within": True, "over": "cohort"}, "Choose one"),
    ],
)
def test_bad_arguments(mgus, arguments, message):
    with pytest.raises(ValueError, match=message):
        mgus.marginal_survival(**arguments)


def test_fits_without_curves_refuse():
    data = cohort()
    causes = data.assign(delta=data["delta"] * (1 + data.index % 2))
    empty = data.assign(delta=data["delta"] * (data["site"] != "west"))
    for result, message in [
        (fit("cox", "composite", causes, cause=1), "cumulative_incidence"),
        (fit("rank_correlation", None, data, cov_type="none"), "Rank correlation"),
        (fit("cox", "mle", empty, STRATA), "'site=west' has no events"),
    ]:
        for call in (result.case_mix, lambda r=result: r.marginal_survival(over="cohort")):
            with pytest.raises(ValueError, match=message):
                call()


@pytest.mark.parametrize("over", ["population", "cohort"])
def test_averages_after_least_squares_say_that_their_intervals_are_narrow(over):
    data = cohort(300)
    with pytest.warns(lbsurv.AssumptionWarning, match='"least-squares".*too narrow'):
        fit("aft", "least-squares", data).marginal_survival("x1", over)
    assert not fit("aft", "gehan", data).marginal_survival("x1", over).notes
