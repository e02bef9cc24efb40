"""The free truncation law as users meet it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lbsurv
from benchmarks import designs

from ..helpers import FORMULA, close, cohort, fit, quiet, slope

DATA = cohort(200)
LAWS = ["free", "~ C(site)"]


def free(data=DATA, formula=FORMULA, truncation="free", **options):
    return fit("cox", "mle", data, formula, truncation=truncation, **options)


@pytest.mark.parametrize(
    ("ties", "expected"), [("breslow", [-0.115458, 0.163837]), ("efron", [-0.115521, 0.163781])]
)
def test_channing_house(ties, expected):
    result = free(lbsurv.datasets.load_channing(), "Surv(y, a, delta) ~ C(sex)", ties=ties)
    close([result.params.iloc[0], result.bse.iloc[0]], expected)


@pytest.mark.parametrize("law", LAWS)
def test_weights_count_people_and_row_order_is_nothing(law):
    data = cohort(120, digits=1).assign(w=np.arange(120) % 3 + 1)
    weighted = free(data, truncation=law, weights="w")
    repeated = free(data.loc[data.index.repeat(data["w"])].iloc[::-1], truncation=law)
    close([weighted.params, weighted.bse], [repeated.params, repeated.bse])


def test_only_the_order_of_the_times_matters():
    warped = DATA.assign(y=np.expm1(3 * DATA["y"]), a=np.expm1(3 * DATA["a"]))
    close(free(warped).params, free().params)


def test_an_incident_cohort_gives_the_ordinary_cox_fit():
    data = DATA.assign(a=0)
    ours, ordinary = free(data), fit("cox", "delayed-entry", data)
    close([ours.params, ours.bse], [ordinary.params, ordinary.bse])
    close(ours.martingale_residuals, ordinary.martingale_residuals)


def test_each_stratum_has_its_own_law():
    formula = FORMULA + " + strata(site)"
    close(free(formula=formula).params, free(formula=formula, truncation="~ site").params)


@pytest.mark.parametrize("law", LAWS)
def test_likelihood_ratio(law):
    full, small = free(truncation=law), free(DATA[::-1], "Surv(y, a, delta) ~ x1", law)
    assert full.compare_lr_test(small)[0] == pytest.approx(full.tvalues["x2"] ** 2, rel=0.1)
    for other in {*LAWS, "uniform"} - {law}:
        with pytest.raises(ValueError, match="truncation law"):
            full.compare_lr_test(free(formula="Surv(y, a, delta) ~ x1", truncation=other))


@pytest.mark.parametrize("law", LAWS)
def test_bootstrap_and_saving(law, tmp_path):
    with quiet():
        result = lbsurv.cox(FORMULA, DATA, truncation=law).fit("bootstrap", n_boot=80, rng=0)
    np.testing.assert_allclose(result.bse, free(truncation=law).bse, rtol=0.25)
    result.save(tmp_path / "fit.lbsurv")
    loaded = lbsurv.load(tmp_path / "fit.lbsurv")
    pd.testing.assert_frame_equal(
        loaded.survfit(DATA[:2]).at([0.5, 1]), result.survfit(DATA[:2]).at([0.5, 1])
    )


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (FORMULA, {"truncation": "~ x2"}, "factors only"),
        (FORMULA, {"truncation": stats.expon(scale=[1, 2])}, "parameters are arrays"),
        (FORMULA, {"truncation": "a ~ site"}, "right-hand side"),
        (FORMULA, {"truncation": "~ C(sight)"}, "not a column"),
        (FORMULA, {"truncation": "free", "estimator": "composite"}, "here: 'mle'"),
        ("Surv(y, delta) ~ x1", {"truncation": "free"}, "needs the entry time"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(ValueError, match=message):
        lbsurv.cox(formula, DATA, **options)


def test_without_covariates_the_law_is_wangs():
    result = free(formula="Surv(y, a, delta) ~ 1")
    y, a, delta = (DATA[name].to_numpy() for name in ("y", "a", "delta"))
    deaths = y[delta == 1, None]
    hazard = 1 / ((a < deaths) & (y >= deaths)).sum(axis=1)
    onsets = np.exp(hazard @ (deaths <= a)) * (a <= 1.2)
    table = result.truncation_law(within=1.2)
    close(table["cdf"], (a <= table.index.to_numpy()[:, None]) @ onsets / onsets.sum())
    assert ((table["lower"] < table["cdf"]) & (table["cdf"] < table["upper"])).iloc[:-1].all()
    assert table.iloc[-1].tolist() == pytest.approx([1, 0, 1, 1])


def test_a_parametric_law_has_the_delta_methods_error():
    result = free(truncation="exponential")
    rate, error = result.params.iloc[-1], result.bse.iloc[-1]

    def share(rate):
        return np.expm1(-rate * 0.4) / np.expm1(-rate)

    row = result.truncation_law(0.4, within=1).iloc[0]
    close(row[["cdf", "se"]], [share(rate), slope(share, np.array([rate])).item() * error])
    close(free(truncation="uniform").truncation_law(0.4, within=2).iloc[0], [0.2, 0, 0.2, 0.2])
    with pytest.raises(ValueError, match='truncation="free"'):
        fit("cox", "delayed-entry", DATA).truncation_law()


def test_each_law_is_labelled_and_drawn_with_a_band():
    result = free(formula="Surv(y, a, delta) ~ x2 + strata(x1)", truncation="~ site")
    labels = result.truncation_law([0.5]).index.get_level_values("law")
    assert len(labels) == 6 and labels[0] == "x1=0, site=north"
    assert len(result.plot_truncation(Figure().subplots()).collections) == 6


def early_gap():
    first = pd.DataFrame({"y": [0.2], "a": 0.1, "delta": 1, "x1": 0, "x2": 0.0})
    return pd.concat([first, DATA.assign(y=DATA["y"] + 1, a=DATA["a"] + 1)], ignore_index=True)


@pytest.mark.parametrize(
    ("data", "law", "message"),
    [
        (early_gap(), "free", "empties at time 0.2, before 200 others"),
        (DATA.assign(y=np.ceil(DATA["y"] * 6), a=np.rint(DATA["a"] * 6)), "free", "3 to 12%"),
        (DATA.assign(g=np.arange(200) // 5), "~ C(g)", "only 5 subjects to each"),
    ],
)
def test_cautions(data, law, message):
    result = free(data, truncation=law)
    assert result.converged and any(message in note for note in result.notes)
    assert not any(message in note for note in free().notes)


@pytest.mark.parametrize("law", ["uniform", "free"])
@pytest.mark.parametrize(
    ("time", "event", "side"), [(0.01, 1, 1), (0.01, 0, 1), (9, 1, -1), (9, 0, -1)]
)
def test_an_extreme_value_that_the_model_explains_leaves_a_finite_estimate(law, time, event, side):
    """Once a subject is sure to die first or last, it makes no difference how sure."""

    def with_value(value):
        row = pd.DataFrame({"y": [time], "a": 0.005, "delta": event, "x1": 0, "x2": side * value})
        return free(pd.concat([DATA, row], ignore_index=True), truncation=law, cov_type="robust")

    near, far = with_value(22.0), with_value(1e6)
    assert far.converged
    close([far.params, far.bse], [near.params, near.bse], atol=1e-4)


def test_tiny_strata_bias_the_likelihood_under_any_law():
    data, formula = DATA.assign(g=np.arange(200) // 10), FORMULA + " + strata(g)"
    for law in ("uniform", "free"):
        assert any("20 strata with events" in n for n in free(data, formula, law).notes)
        assert not any(
            "strata with" in n for n in free(data.assign(g=data["g"] % 5), formula, law).notes
        )


def test_bias_and_coverage_where_length_bias_fails():
    design = designs.liu(0.5).but(truncation=stats.uniform(0, 0.9), incident=0.2)
    data, truth, count = design(150 * 300, 0), np.array([0.5, 1.0]), 150
    fits = [lbsurv.cox(FORMULA, data[k::count], truncation="free") for k in range(count)]
    with quiet():
        fits = [model.fit(check=False) for model in fits]
        uniform = lbsurv.cox(FORMULA, data).fit(check=False)
    scores = np.array([(result.params - truth) / result.bse for result in fits])
    assert (np.abs(scores.mean(axis=0)) < 3.3 / np.sqrt(count)).all()
    assert 0.91 < (np.abs(scores) < 1.96).mean() < 0.99
    assert ((truth - uniform.params) / uniform.bse > 5).all()


@pytest.mark.parametrize("within", ["long", [1, 2]])
def test_the_window_of_a_law_is_one_time(within):
    result = lbsurv.cox("Surv(y, a, delta) ~ 1", cohort(40), truncation="free").fit(check=False)
    with pytest.raises(ValueError, match="within must be one time"):
        result.truncation_law(within=within)
