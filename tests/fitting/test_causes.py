"""Cause-specific Cox models, and the reading of a status."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lbsurv
from benchmarks.causes import CAUSES, TRUTH, competing
from lbsurv.sampling.censoring import censoring_sample

from ..helpers import COX, WITH_CURVES, build, close, fit, quiet, slope
from ..literal import diagnostics as literal
from ..literal import risk_sets

R = json.loads((Path(__file__).parents[1] / "from_r/causes_and_diagnostics.json").read_text())
DATA = competing(200, np.random.default_rng(0))
WORDS = np.array(["censored", "relapse", "death"])[DATA["status"]]
ABLE = ["composite", "delayed-entry"]


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return " ".join(str(item.message) for item in caught)


def test_delayed_entry_equals_r():
    data = lbsurv.datasets.load_mgus().query("first_time > a")
    formula, names = "Surv(first_time, a, first_event) ~ age + sex", ["age", "sex[T.Male]"]
    for cov_type, key in ((None, "se"), ("robust", "robust_se")):
        fits = [
            fit("cox", "delayed-entry", data, formula, cov_type, cause=cause)
            for cause in ("progression", "death")
        ]
        close(np.concatenate([each.params[names] for each in fits]), R["causes"]["coef"])
        close(np.concatenate([each.bse[names] for each in fits]), R["causes"][key])


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("cause", [1, 2])
def test_composite_reflects_the_exits_of_every_cause(cause, rounded):
    data = DATA.assign(y=np.ceil(DATA["y"] * 20), a=np.floor(DATA["a"] * 20)) if rounded else DATA
    y, a, status = (data[name].to_numpy() for name in ("y", "a", "status"))
    sets, x = literal.composite_for_a_cause(y, a, status, cause)[1:], data[["x1", "x2"]].to_numpy()
    ours = fit("cox", None, data, CAUSES, cause=cause)
    assert ours.model.estimator == "composite" and ours.nevents == (status == cause).sum()
    close(ours.params, risk_sets.root(lambda b: risk_sets.cox_score(b, x, *sets, True), [0, 0]))
    close(ours.schoenfeld_residuals, literal.schoenfeld(ours.params, x, *sets, efron=True))


def test_the_sandwich_is_the_slope_in_the_weights():
    data = DATA.iloc[:50]

    def params(few):
        weights = np.append(few, np.ones(45))
        return fit("cox", None, data, CAUSES, "none", cause=1, weights=weights).params.to_numpy()

    close(
        fit("cox", None, data, CAUSES, cause=1).dfbeta.iloc[:5].T,
        slope(params, np.ones(5), 1e-3),
        atol=1e-5,
    )


@pytest.mark.parametrize("estimator", ABLE)
def test_one_cause_alone_is_the_ordinary_fit(estimator):
    formula = "Surv(y, a, status > 0) ~ x1 + x2"
    one, plain = (fit("cox", estimator, DATA, formula, cause=cause) for cause in (1, None))
    close(one.summary_frame(), plain.summary_frame())


def test_cause_mends_the_bias_of_treating_a_competing_exit_as_censoring():
    data = competing(20_000, np.random.default_rng(1))
    for estimator in ABLE:
        right = lbsurv.cox(CAUSES, data, cause=1, estimator=estimator).fit(check=False)
        assert (np.abs(right.params - TRUTH) < 3 * right.bse).all()
    wrong = fit("cox", "mle", data, "Surv(y, a, status == 1) ~ x1 + x2")
    assert wrong.params["x1"] < 0.35


def test_a_competing_exit_is_not_censoring():
    sample = lbsurv.cox(CAUSES, DATA, cause=1)._setup.sample
    assert censoring_sample(sample, False).event.sum() == (DATA["status"] == 0).sum()
    summary = str(fit("cox", None, DATA.query("status > 0"), CAUSES, cause=1).summary())
    assert "none" in next(line for line in summary.splitlines() if line.startswith("Censoring"))


@pytest.mark.parametrize(
    ("status", "code", "cause"),
    [
        (DATA["status"] * 7.0, "s", np.int64(7)),
        (DATA["status"].astype("Int8"), "s", 1.0),
        (DATA["status"].astype("category"), "s", 1),
        (DATA["status"], "factor(s)", 1),
        (DATA["status"] + 1, "C(s)", 2),
        (WORDS, "s", "relapse"),
        (pd.Categorical(WORDS, ["censored", "unused", "relapse", "death"]), "s", "relapse"),
        (pd.Categorical.from_codes(DATA["status"], ["well", "ill", "dead"]), "s", "ill"),
        (np.array(["z", "b", "a"])[DATA["status"]], "C(s, levels=['z', 'a', 'b'])", "b"),
    ],
)
def test_every_way_of_coding_a_status_gives_one_fit(status, code, cause):
    data, formula = DATA.assign(s=status), f"Surv(y, a, {code}) ~ x1 + x2"
    ours = fit("cox", None, data, formula, cause=cause)
    close(ours.params, fit("cox", None, DATA, CAUSES, cause=1).params)
    assert str(pickle.loads(pickle.dumps(ours)).summary()) == str(ours.summary())


def test_the_first_level_stays_censoring_when_nobody_is_censored():
    data = DATA.assign(status=pd.Categorical.from_codes(DATA["status"], ["well", "ill", "dead"]))
    ours = fit("cox", None, data, CAUSES, cause="dead", subset=DATA["status"] > 0)
    close(ours.params, fit("cox", None, DATA.query("status > 0"), CAUSES, cause=2).params)
    close(pickle.loads(pickle.dumps(ours)).dfbeta, ours.dfbeta)


@pytest.mark.parametrize(
    ("status", "cause", "words"),
    [
        (DATA["status"], None, r"status == 2.*cause=2"),
        (DATA["status"], 0, "stands for censoring.*Choose from 1, 2"),
        (DATA["status"], 3, "no events of cause=3.*Choose from 1, 2"),
        (DATA["status"], "1", "Choose from 1, 2"),
        (DATA["status"], [1, 2], "one value"),
        (DATA["status"] - 1, 1, "negative or not a whole number in .* rows"),
        (DATA["x2"] + 1, 1, "not a whole number"),
        (DATA.index, 1, "limit is 50"),
        (0, 1, "no events"),
        (WORDS, 1, "Choose from 'death', 'relapse'"),
        (np.array(["well", "ill", "dead"])[DATA["status"]], "ill", "which is censoring"),
        (
            pd.Categorical(np.array(["none", "ill", "dead"])[DATA["status"]]),
            "ill",
            "censoring first",
        ),
        (pd.Categorical(DATA["status"], [2, 1, 0]), 1, "censoring first"),
    ],
)
def test_a_status_that_cannot_be_read_names_the_remedy(status, cause, words):
    with pytest.raises(ValueError, match=words):
        lbsurv.cox(CAUSES, DATA.assign(status=status), cause=cause)


@pytest.mark.parametrize(
    "options",
    [
        *({"estimator": name} for name in COX if name not in ABLE),
        {"truncation": "free"},
        {"censoring": "~ C(x1)"},
    ],
    ids=str,
)
def test_other_estimators_are_refused_with_the_valid_ones(options):
    with pytest.raises(ValueError, match="'composite', 'delayed-entry'"):
        lbsurv.cox(CAUSES, DATA, cause=1, **options)


@pytest.mark.parametrize("right", ["x1 + x2", "1"])
def test_there_is_a_hazard_but_no_survival_curve(right):
    ours = fit("cox", None, DATA, f"Surv(y, a, status) ~ {right}", cause=1)
    for newdata in (None, DATA.iloc[:2]):
        with pytest.raises(ValueError, match="cumulative_incidence"):
            ours.survfit(newdata)
    assert ours.baseline_hazard()["cumulative_hazard"].is_monotonic_increasing


def test_bootstrap_saving_arrays_and_summary(tmp_path):
    data = DATA.assign(y=np.ceil(DATA["y"] * 5), a=np.floor(DATA["a"] * 5), x2=DATA["x2"] > 0)
    ours, shuffled = (
        fit("cox", None, rows, CAUSES, "bootstrap", cause=2)
        for rows in (data, data.sample(frac=1, random_state=0))
    )
    close(ours.draws, shuffled.draws)
    ours.save(tmp_path / "fit.lbsurv")
    loaded = lbsurv.load(tmp_path / "fit.lbsurv")
    close(loaded.deviance_residuals, ours.deviance_residuals)
    counts = data["status"].value_counts()
    assert f"{counts[1]} of cause 1, {counts[2]} of cause 2; {counts[0]} censored" in str(
        loaded.summary()
    )
    with quiet():
        bare = lbsurv.Cox(
            DATA[["y", "a", "status"]].to_numpy(), DATA[["x1", "x2"]].to_numpy(), cause=1
        )
        close(bare.fit().params, fit("cox", None, DATA, CAUSES, cause=1).params)


@pytest.mark.parametrize(("family", "estimator"), WITH_CURVES)
def test_picking_one_code_cautions_unless_the_fit_conditions_on_entry(family, estimator):
    model = build(family, estimator, DATA.iloc[:80], "Surv(y, a, status == 1) ~ x1")
    found = warned(lambda: model.fit("none", check=False))
    assert ("Competing events need cause=" in found) == (estimator != "delayed-entry")


@pytest.mark.parametrize(
    ("event", "cautions"),
    [
        ("status == 1", True),
        ("2 == status", True),
        ("status.isin([1])", True),
        ("word == 'death'", True),
        ("Q('the status') > 1", True),
        ("(status == 1) & (y < 1)", True),
        ("status > 0", False),
        ("word != 'censored'", False),
        ("status.isin([1, 2])", False),
        ("delta == 1", False),
        ("delta + 1 == 2", False),
        ("(delta == 1) & (y < 1)", False),
        ("delta", False),
    ],
)
def test_which_events_caution(event, cautions):
    data, formula = (
        DATA.assign(word=WORDS, **{"the status": DATA["status"]}),
        f"Surv(y, a, {event}) ~ 1",
    )
    assert ("need cause=" in warned(lambda: lbsurv.survfit(formula, data))) == cautions
    assert "cause=" not in warned(lambda: lbsurv.survfit(formula, data, "product-limit"))


def test_the_checks_count_exits_of_any_cause():
    data = competing(3000, np.random.default_rng(2))
    right = lbsurv.cox(CAUSES, data, cause=1).fit()
    any_exit = fit("cox", "composite", data, "Surv(y, a, status > 0) ~ x1 + x2")
    row = "stationary onsets"
    close(right.check_assumptions().table.loc[row], any_exit.check_assumptions().table.loc[row])
    assert fit("cox", "composite", data).check_assumptions().table.loc[row, "pvalue"] < 1e-4
    recent = warned(lbsurv.cox(CAUSES, data.query("a < 0.4"), cause=1).fit)
    assert 'estimator="delayed-entry"' in recent and "mle" not in recent and "free" not in recent


def test_a_status_of_one_and_two_may_hide_the_censored():
    data = lbsurv.datasets.load_mgus().assign(status=lambda data: data["delta"] + 1)
    with pytest.warns(lbsurv.AssumptionWarning, match="nobody censored"):
        lbsurv.cox("Surv(y, a, status) ~ age", data, cause=2, estimator="delayed-entry").fit()
    with pytest.warns(lbsurv.AssumptionWarning, match="nobody censored"):
        lbsurv.cumulative_incidence("Surv(y, status) ~ 1", data)
