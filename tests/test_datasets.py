"""The MGUS registry, and the prevalent cohorts cut from it."""

import numpy as np
import pytest

import lbsurv
from lbsurv.datasets import load_mgus

from .helpers import close, quiet

FORMULA = "Surv(y, a, delta) ~ age + C(sex)"


def test_the_registry_is_whole():
    data = load_mgus(enrolled=None)
    assert len(data) == 1384 and (data["a"] == 0).all() and data["delta"].sum() == 963
    assert data["first_event"].value_counts(sort=False).to_dict() == {
        "censored": 409,
        "progression": 115,
        "death": 860,
    }
    assert (data["first_time"] <= data["y"]).all()
    close(data["age"].mean(), 70.4, atol=0.05)


@pytest.mark.parametrize(
    ("enrolled", "estimator", "curve", "age", "male", "median"),
    [
        (None, "delayed-entry", "product-limit", 0.0616, 0.358, 8.17),
        (1995, "delayed-entry", "product-limit", 0.0596, 0.333, 8.25),
        (1995, "mle", "vardi", 0.0587, 0.323, 9.17),
    ],
)
def test_the_cohort_of_1995_and_the_registry(enrolled, estimator, curve, age, male, median):
    data = load_mgus(enrolled)
    with quiet():
        params = lbsurv.cox(FORMULA, data, estimator=estimator).fit().params
        curves = lbsurv.survfit("Surv(y, a, delta) ~ 1", data, curve)
    close(params["age"], age, atol=5e-5)
    close(params["C(sex)[T.Male]"], male, atol=5e-4)
    close(curves.median()["median"], median, atol=5e-3)


def test_a_cohort_holds_those_under_follow_up_on_its_day():
    registry, data = load_mgus(None), load_mgus(np.int64(1985))
    diagnosed = registry["diagnosis_year"] + 0.5
    present = (diagnosed < 1985) & (diagnosed + registry["y"] > 1985)
    assert data["id"].tolist() == registry["id"][present].tolist()
    close(data["diagnosis_year"] + 0.5 + data["a"], 1985)


@pytest.mark.parametrize(
    ("enrolled", "words"),
    [(1950, "from 1961 to"), (2030, "Nobody"), ("1995", "whole number"), (True, "whole number")],
)
def test_a_year_with_no_cohort_is_an_error(enrolled, words):
    with pytest.raises(ValueError, match=words):
        load_mgus(enrolled)
