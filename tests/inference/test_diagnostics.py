"""Residuals, the baseline hazard and concordance: against R, and against literal versions."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lbsurv
from lbsurv.inference.diagnostics import coefficient_trend

from ..helpers import COX, FORMULA, arrays, close, cohort, fit, quiet, slope
from ..literal import diagnostics as literal
from ..literal import risk_sets

R = json.loads((Path(__file__).parents[1] / "from_r/causes_and_diagnostics.json").read_text())
MGUS = lbsurv.datasets.load_mgus().query("id % 4 == 0")
MGUS = MGUS.assign(w=0.6 + MGUS["id"] % 7 / 4, family=MGUS["id"] // 9)
PLAIN = "Surv(y, a, delta) ~ age + sex"
LAYERED = "Surv(y, a, delta) ~ age + I(diagnosis_year > 1985) + strata(sex)"
AS_IN_R = {
    "efron": (PLAIN, {}),
    "breslow": (PLAIN, {"ties": "breslow"}),
    "strata": (LAYERED, {}),
    "weights": (LAYERED, {"weights": "w", "groups": "id"}),
    "clusters": (PLAIN, {"groups": "family"}),
    "no_entry": ("Surv(y, delta) ~ age + sex", {}),
}


def agree_with_r(ours, theirs, names, mean_weight=1.0):
    close(ours.params[names], theirs["coef"])
    close(ours.schoenfeld_residuals[names], theirs["schoenfeld"])
    close(ours.baseline_hazard().index * 12, theirs["time"])
    np.testing.assert_allclose(ours.baseline_hazard().iloc[:, 0], theirs["at_zero"], rtol=1e-6)
    index = ours.concordance()
    close([index, index.se], [theirs["concordance"], theirs["se"]])
    # Sampling weights are brought to a mean of one, and R leaves them as they are.
    pairs = np.array([index.concordant, index.discordant, index.tied])
    close(pairs * mean_weight**2, theirs["counts"])


@pytest.mark.parametrize("case", AS_IN_R)
def test_delayed_entry_equals_r(case):
    (formula, options), theirs = AS_IN_R[case], R["diagnostics"][case]
    ours = fit("cox", "delayed-entry", MGUS, formula, **options)
    names = sorted(ours.params.index, key=lambda name: name != "age")
    agree_with_r(ours, theirs, names, MGUS["w"].mean() if "weights" in options else 1.0)
    close(ours.deviance_residuals, theirs["deviance"])
    # With entry times R centres at means that ignore the weights.
    gap = MGUS["age"].mean() - np.average(MGUS["age"], weights=MGUS.get(options.get("weights")))
    centred = ours.baseline_hazard(centered=True)["cumulative_hazard"]
    close(centred * np.exp(ours.params["age"] * gap), theirs["centred"])


def test_a_time_varying_covariate_equals_r_on_split_rows():
    late = {"late": lambda t, data: (data["sex"] == "Male") * np.log(t)}
    ours = fit("cox", "delayed-entry", MGUS, "Surv(y, a, delta) ~ age", time_varying=late)
    agree_with_r(ours, R["varying"], ["age", "late"])


@pytest.mark.parametrize("digits", [None, 1])
@pytest.mark.parametrize("estimator", COX)
def test_every_estimator_equals_the_literal_versions(estimator, digits):
    data = cohort(70, digits=digits)
    (y, a, delta, x), ours = arrays(data), fit("cox", estimator, data)
    b = ours.params.to_numpy()
    own = estimator if estimator in ("composite", "weighted", "ipcw") else "delayed-entry"
    expected = literal.schoenfeld(b, x, *risk_sets.matrix(own, y, a, delta)[1:], efron=True)
    close(ours.schoenfeld_residuals, expected)
    if own == estimator:
        close(expected.sum(axis=0), 0)
    observed = risk_sets.matrix("delayed-entry", y, a, delta)[1:]
    close(ours.concordance(), literal.concordance(x @ b, *observed, np.ones(len(y))))
    m = ours.martingale_residuals.to_numpy()
    deviance = -2 * (m + np.log(np.where(delta, 1 - m, 1)))
    close(ours.deviance_residuals, np.sign(m) * np.sqrt(deviance))
    row, baseline = data.iloc[[3]], ours.baseline_hazard(np.quantile(y, [0, 0.3, 0.7]))
    with quiet():
        survival = ours.survfit(row).at(baseline.index)
    close(np.exp(-baseline * np.exp(ours.predict(row).iloc[0])), survival)


@pytest.mark.parametrize("estimator", ["mle", "weighted"])
def test_without_entry_times_weights_stand_in_for_the_risk_sets(estimator):
    data = cohort(300, follow_up=1e9)
    (y, a, delta, x), ours = arrays(data), fit("cox", estimator, data, "Surv(y) ~ x1 + x2")
    sets = risk_sets.matrix("weighted", y, a, delta)[1:]
    b = ours.params.to_numpy()
    close(ours.concordance(), literal.concordance(x @ b, *sets, np.ones(len(y))))
    close(ours.schoenfeld_residuals, literal.schoenfeld(b, x, *sets, efron=True))
    close(ours.martingale_residuals.sum(), 0)


@pytest.mark.parametrize("estimator", COX)
def test_a_weight_counts_as_repeated_rows(estimator):
    data = cohort(60, digits=1).assign(w=lambda d: 1 + d.index % 3)
    formula = FORMULA + " + strata(site)"
    weighted = fit("cox", estimator, data, formula, weights="w")
    repeated = fit("cox", estimator, data.loc[data.index.repeat(data["w"])], formula)
    for name in ("schoenfeld_residuals", "deviance_residuals"):
        many = getattr(repeated, name)
        close(getattr(weighted, name), many[~many.index.duplicated()])
    pd.testing.assert_frame_equal(weighted.baseline_hazard(), repeated.baseline_hazard(), atol=1e-6)
    one, other = weighted.concordance(), repeated.concordance()
    close([one, one.se, one.concordant], [other, other.se, other.concordant])
    close(*(coefficient_trend(f._fitted, 1, 4).at(np.array([5, 9])) for f in (weighted, repeated)))


def test_the_error_of_a_concordance_is_its_slope_in_the_weights():
    data = cohort(40, digits=1)
    (y, a, delta, x), ours = arrays(data), fit("cox", "composite", data)
    sets, predictor = risk_sets.matrix("delayed-entry", y, a, delta)[1:], x @ ours.params
    terms = slope(lambda w: literal.concordance(predictor, *sets, w), np.ones(len(y)))
    close(ours.concordance().se, np.linalg.norm(terms))


def test_the_smooth_finds_an_effect_that_fades():
    rng = np.random.default_rng(0)
    x = rng.integers(2, size=30_000)
    # The hazard is 1 where x is 0, and exp(0.5 - 0.5 t) where it is 1.
    left = np.maximum(1 - rng.exponential(size=len(x)) / (2 * np.exp(0.5)), 1e-9)
    life = np.where(x, -2 * np.log(left), rng.exponential(size=len(x)))
    data = pd.DataFrame({"y": np.minimum(life, 2), "d": life < 2, "x": 100 * x})
    data["a"] = rng.uniform(0, 0.5, len(x))
    ours = fit("cox", "delayed-entry", data.query("a < y"), "Surv(y, a, d) ~ x")
    times = np.array([0.4, 1.0, 1.6])
    smooth, error = 100 * np.array(coefficient_trend(ours._fitted, 0, 4).at(times))
    assert (np.abs(smooth - (0.5 - 0.5 * times)) < 3 * error).all() and error.max() < 0.05


def test_a_constant_covariate_gives_the_same_smooth_through_time_varying():
    data, times = cohort(80, digits=1), np.array([4.0, 8.0, 12.0])
    options = {"time_varying": {"z": lambda t, data: data["x2"]}}
    for estimator in ("delayed-entry", "pseudo-profile"):
        varying = fit("cox", estimator, data, "Surv(y, a, delta) ~ x1", **options)
        fixed = fit("cox", estimator, data)
        close(*(coefficient_trend(f._fitted, 1, 3).at(times) for f in (varying, fixed)))
        close(varying.concordance().se, fixed.concordance().se)


def test_the_plot():
    ours = fit("cox", "mle", cohort(), FORMULA + " + site")
    ax = ours.plot_schoenfeld("x2")
    assert ax.get_ylabel() == "Log hazard ratio for x2"
    _, constant, points = ax.lines
    close(constant.get_ydata(), ours.params["x2"])
    assert len(points.get_xdata()) == ours.nevents
    assert len(ours.plot_schoenfeld(residuals=False, df=2).lines) == 2
    for arguments, words in [
        ({"term": "site"}, r"site\[T.south\]"),
        ({"term": "x22"}, "Did you mean 'x2'"),
        ({"df": 1}, "at least 2"),
    ]:
        with pytest.raises(ValueError, match=words):
            ours.plot_schoenfeld(**arguments)


def test_rows_keep_their_labels_and_a_loaded_fit_agrees():
    data = cohort(60).rename(index="p{}".format)
    data.loc["p3", "x2"] = np.nan
    ours = fit("cox", "mle", data)
    deaths = data.dropna().query("delta == 1").sort_values("y")
    assert ours.schoenfeld_residuals.index.equals(deaths.index)
    assert ours.deviance_residuals.index.equals(data.dropna().index)
    loaded, index = pickle.loads(pickle.dumps((ours, ours.concordance())))
    close(loaded.schoenfeld_residuals, ours.schoenfeld_residuals)
    assert repr(index) == repr(loaded.concordance()) and float(str(index)) == index


def test_a_null_model_and_a_stratum_without_events():
    data = cohort(60)
    data.loc[data["site"] == "west", "delta"] = 0
    ours = fit("cox", "mle", data, "Surv(y, a, delta) ~ strata(site)")
    assert ours.concordance() == 0.5 and ours.schoenfeld_residuals.shape == (ours.nevents, 0)
    totals = ours.baseline_hazard().groupby("stratum")["cumulative_hazard"].max()
    assert (totals > 0).tolist() == [True, True, False]
    with pytest.raises(ValueError, match="null model"):
        ours.plot_schoenfeld()


def test_a_baseline_far_from_the_data():
    data = cohort(60)
    usual = fit("cox", "mle", data)
    far = fit("cox", "mle", data.assign(x2=data["x2"] + 100))
    factor = np.exp(100 * usual.params["x2"])
    np.testing.assert_allclose(far.baseline_hazard() * factor, usual.baseline_hazard(), rtol=1e-5)
    beyond = fit("cox", "mle", data.assign(x2=data["x2"] + 1e4))
    close(beyond.baseline_hazard(centered=True), usual.baseline_hazard(centered=True))
    with pytest.raises(ValueError, match="centered=True"):
        beyond.baseline_hazard()


def test_what_has_no_answer_says_so():
    data = cohort(40)
    with pytest.warns(ConvergenceWarning):
        failed = fit("cox", "delayed-entry", data, "Surv(y, a, delta) ~ delta")
    for ask in (failed.concordance, failed.baseline_hazard, lambda: failed.schoenfeld_residuals):
        with pytest.raises(ValueError, match="converged"):
            ask()
    with pytest.raises(ValueError, match="no pair"):
        fit(
            "cox", "delayed-entry", data.assign(y=9, delta=1), "Surv(y, a, delta) ~ 1"
        ).concordance()
    by_row = {"sampling_weight": lambda t, data: t ** (1 + data["x1"])}
    with pytest.raises(ValueError, match=r"W\(t, data\)"):
        fit("cox", "weighted", data, "Surv(y, delta) ~ x2", **by_row).concordance()


def test_the_smooth_is_not_drawn_out_to_a_stray_late_event():
    data = lbsurv.simulate(300, {"x": 0.5}, rng=0)
    last = data["y"].max()
    data.loc[data["y"].idxmax(), "y"] = 10 * last
    fit = lbsurv.cox("Surv(y, a, delta) ~ x", data, estimator="delayed-entry").fit()
    smooth = fit.plot_schoenfeld().lines[0].get_xdata()
    assert data["y"].quantile(0.98) < smooth.max() < last


@pytest.mark.filterwarnings("error")
def test_a_baseline_read_beyond_follow_up_says_so():
    data = cohort(200)
    results = fit("cox", "delayed-entry", data, "Surv(y, a, delta) ~ x2 + strata(x1)")
    ends = data.groupby("x1")["y"].max()
    results.baseline_hazard(ends.min())
    with pytest.warns(lbsurv.AssumptionWarning, match=f"{ends.min():.4g} in 'x1={ends.idxmin()}"):
        results.baseline_hazard(ends.max())
