"""Rows that are pieces of one subject's follow-up."""

import numpy as np
import pandas as pd
import pytest

import lbsurv
from lbsurv.inputs.cohort import Cohort
from lbsurv.inputs.episodes import split_follow_up
from lbsurv.inputs.source import Source, select

from ..helpers import FORMULA, build, close, cohort, fit, quiet

DATA = cohort(150).assign(subject=range(150))


def split(data, cuts):
    inside = (data["a"] < cuts) & (cuts < data["y"])
    first = data.assign(y=cuts, delta=0)[inside]
    return pd.concat([first, data.assign(a=data["a"].mask(inside, cuts))], ignore_index=True)


CUTS = {"one time": 0.7, "each row's middle": (DATA["a"] + DATA["y"]) / 2}


@pytest.mark.parametrize("cuts", CUTS)
@pytest.mark.parametrize("family", ["cox", "aft", "transformation"])
def test_a_length_biased_fit_refuses_or_warns(family, cuts):
    pieces = split(DATA, CUTS[cuts])
    with pytest.raises(ValueError, match=r"Follow-up is split.*delayed-entry"):
        build(family, None, pieces, groups="subject").fit()
    assert "Follow-up looks split" in " ".join(fit(family, None, pieces).notes)


def test_delayed_entry_takes_them():
    whole, pieces = (
        build("cox", "delayed-entry", data, groups="subject").fit()
        for data in (DATA, split(DATA, 0.7))
    )
    close(pieces.summary_frame(), whole.summary_frame())
    assert f"150, with {whole.nevents} events (follow-up is split" in str(pieces.summary())


@pytest.mark.parametrize("digits", [None, 0, 1, 2])
@pytest.mark.parametrize("size", [2, 5, 60])
def test_relatives_on_a_coarse_grid_are_not_pieces(digits, size):
    for seed in range(8):
        source = Source(FORMULA, cohort(120, seed, digits=digits), {})
        assert not list(split_follow_up(Cohort(select(source, groups=np.arange(120) // size))))


def test_real_cohorts_are_not_split():
    for data in (lbsurv.datasets.load_channing(), lbsurv.datasets.load_mgus()):
        assert not list(split_follow_up(Cohort(select(Source("Surv(y, a, delta) ~ 1", data, {})))))


def test_the_pieces_of_one_follow_up_count_as_one_person():
    whole = DATA.assign(status=DATA["delta"] * (1 + DATA["subject"] % 2))
    pieces = split(whole, CUTS["each row's middle"]).eval("status = status * delta")

    def counts(data):
        test = lbsurv.survdiff("Surv(y, a, delta) ~ site", data, "delayed-entry", groups="subject")
        causes = lbsurv.cumulative_incidence("Surv(y, a, status) ~ site", data, groups="subject")
        model = build(
            "cox", "delayed-entry", data, "Surv(y, a, delta) ~ site + x1", groups="subject"
        )
        subjects = model.fit().table()["Subjects"].tolist()
        return test.table["n"].tolist(), causes.counts.to_numpy().tolist(), subjects

    with quiet():
        assert counts(pieces) == counts(whole)


@pytest.mark.parametrize("method", ["addona-wolfson", "likelihood-ratio"])
def test_the_tests_of_stationarity_warn_of_them(method):
    pieces = split(DATA, CUTS["each row's middle"])
    with pytest.warns(lbsurv.AssumptionWarning, match="Follow-up looks split"):
        lbsurv.stationarity_test("Surv(y, a, delta) ~ 1", pieces, method)
