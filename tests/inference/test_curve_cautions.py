"""Curves say where they rest on nobody."""

import numpy as np
import pandas as pd
import pytest

import lbsurv

from ..helpers import close, cohort, fit

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
NULL = "Surv(y, a, delta) ~ 1"
DATA = cohort(100)
ROW = {"x1": [1], "x2": [0.0]}
WITH_NO_LAW = {
    "product-limit": lambda data, **o: lbsurv.survfit(NULL, data, "product-limit", **o),
    "life-table": lambda data, **o: lbsurv.survfit(NULL, data, "life-table", width=0.2, **o),
    "free": lambda data, **o: lbsurv.survfit(NULL, data, truncation="free", **o),
    "cox": lambda data, **o: fit("cox", "delayed-entry", data).survfit(ROW, **o),
    "cox free": lambda data, **o: fit("cox", "mle", data, truncation="free").survfit(ROW, **o),
    "odds": lambda data, **o: fit("transformation", "delayed-entry", data).survfit(ROW, **o),
    "aft": lambda data, **o: fit("aft", "delayed-entry", data).survfit(ROW, **o),
}


def shifted(data, by):
    return data.assign(y=data["y"] + by, a=data["a"] + by)


def with_gap(last_dies):
    """Put a few early lives before the cohort, the last of whom dies or is censored at 0.9."""
    early = DATA[:6].assign(a=0.0, y=np.linspace(0.4, 0.9, 6), delta=[0, 1, 0, 0, 0, last_dies])
    return pd.concat([early, shifted(DATA, 5)], ignore_index=True)


@pytest.mark.parametrize("make", WITH_NO_LAW.values(), ids=WITH_NO_LAW)
def test_late_starts_and_gaps(make):
    assert not make(DATA).notes
    assert "before the first entry" in make(shifted(DATA, 5)).notes[0]
    assert any("crosses that gap" in note for note in make(with_gap(0)).notes)
    assert "before the first entry" in make(with_gap(0), given=2).notes[0]
    assert not make(with_gap(0), given=5.4).notes


def test_a_curve_that_reaches_zero_names_a_remedy_that_works():
    with pytest.warns(lbsurv.AssumptionWarning, match=r"reaches zero at time 0\.9.*100 of them"):
        curves = lbsurv.survfit(NULL, with_gap(1), "product-limit")
    given = float(curves.notes[0].split("given=")[1].rstrip("."))
    mended = lbsurv.survfit(NULL, with_gap(1), "product-limit", given=given)
    close(mended.at(6), lbsurv.survfit(NULL, DATA, "product-limit").at(1))
    assert not mended.notes and "reaches zero" in repr(curves)


def test_a_risk_set_that_dies_just_as_others_enter():
    data = pd.DataFrame({"a": [0, 0, 3, 3, 3], "y": [1, 3, 4, 5, 6], "delta": 1})
    assert "reaches zero at time 3" in lbsurv.survfit(NULL, data, "product-limit").notes[0]
    assert (
        "after the deaths at time 3" in fit("cox", "delayed-entry", data, NULL).survfit().notes[0]
    )
    handed_over = data.assign(delta=[1, 0, 1, 1, 1])
    assert not lbsurv.survfit(NULL, handed_over, "product-limit").notes


def test_only_the_stratum_at_fault_is_named():
    data = pd.concat([DATA.assign(site="north"), shifted(DATA, 3).assign(site="south")])
    results = fit("cox", "delayed-entry", data, NULL + " + strata(site)")
    (note,) = results.survfit().notes
    assert "site=south" in note


def test_a_gap_in_the_tail_matters_only_while_the_curve_is_high():
    straggler = DATA[:1].assign(a=20.0, y=21.0)
    ended = pd.concat([cohort(300, follow_up=99), straggler])
    assert not lbsurv.survfit(NULL, ended, "product-limit").notes
    censored = ended.assign(delta=ended["delta"] * (ended["y"] < 1))
    assert "Read it only up to" in lbsurv.survfit(NULL, censored, "product-limit").notes[0]


@pytest.mark.parametrize("response", ["Surv(y, delta)", "Surv(y, a, delta)"])
@pytest.mark.parametrize("estimator", ["kaplan-meier", "product-limit"])
def test_a_death_at_time_zero(response, estimator):
    data = pd.DataFrame({"y": [0, 0, 2, 3, 5], "a": 0, "delta": [1, 0, 1, 0, 1]})
    curves = lbsurv.survfit(response + " ~ 1", data, estimator)
    close(curves.at([0, 2])["all"], [4 / 5, 8 / 15])
    close(curves.restricted_mean(3)["restricted_mean"], 8 / 5 + 8 / 15)
    assert curves.risk_table(0).iloc[0, 2:].tolist() == [5, 1, 1, 5] and not curves.notes
    with pytest.raises(ValueError, match="zero"):
        lbsurv.survfit(NULL, data)


@pytest.mark.parametrize("family", ["cox", "aft", "transformation"])
@pytest.mark.filterwarnings("error")
def test_a_low_tail_that_is_carried_far_is_not_summed_in_silence(family):
    data = cohort(300)
    data.loc[data["y"].nlargest(8).index, "delta"] = 0
    results, end = fit(family, "composite", data), data["y"].max()
    for curves in (results.survfit({"x1": [0, 1], "x2": 0.0}), results.marginal_survival("x1")):
        assert 0 < curves.at(1000).to_numpy().max() < 0.05
        assert curves.contrast(end / 2, "restricted_mean").notna().all(axis=None)
        for ask in (curves.restricted_mean, curves.contrast):
            with pytest.warns(lbsurv.AssumptionWarning, match="Follow-up ends at"):
                ask(1000)


@pytest.mark.filterwarnings("error")
def test_a_curve_that_has_ended_gives_its_mean_at_any_later_time():
    data = pd.DataFrame({"y": np.arange(1.0, 21), "delta": 1})
    curves = lbsurv.survfit("Surv(y, delta) ~ 1", data, "kaplan-meier")
    close(curves.restricted_mean(1000)["restricted_mean"], 10.5)
