"""Cohorts that are not length-biased, against their laws worked out by hand."""

import numpy as np
import pytest
from scipy import stats

import lbsurv

from ..helpers import close
from .test_simulate import assert_law

N = 10_000
GROUP = {"covariates": {"g": stats.bernoulli(0.5)}}


def test_a_law_that_depends_on_a_covariate():
    def entry(data, rng):
        return rng.exponential(1 / (1 + 2 * data["g"]))

    data, onsets = lbsurv.simulate(N, **GROUP, truncation=entry, population=True, rng=0)
    # Entry at rate k beats a unit exponential life with chance k / (k + 1).
    assert_law(data["a"] * (2 + 2 * data["g"]), "expon")
    assert_law(data["y"] - data["a"], "expon")
    close([data["g"].mean(), onsets["sampled"].mean()], [0.6, 0.625], atol=0.015)


def test_incident_cases_are_not_selected():
    data = lbsurv.simulate(N, {"x": 0.7}, incident=0.25, rng=0)
    new = data["a"] == 0
    close(new.mean(), 0.25, atol=0.015)
    assert_law(data["x"] + 0.7 * ~new, "norm")
    assert_law((data["y"] * np.exp(0.7 * data["x"]))[new], "expon")
    close(
        1 - lbsurv.simulate(N, incident=0.5, censoring=0.4, rng=0)["delta"].mean(), 0.4, atol=0.03
    )


def test_sampling_depends_on_the_first_exit_of_either_cause():
    data = lbsurv.simulate(N, competing=stats.expon(scale=0.5), rng=0)
    assert_law(3 * data["y"], stats.gamma(2).cdf)
    assert_law(data["a"] / data["y"], "uniform")
    close((data["cause"] == 2).mean(), 2 / 3, atol=0.015)
    censored = lbsurv.simulate(200, competing=stats.expon(), censoring=0.5, rng=0)
    assert ((censored["cause"] > 0) == censored["delta"]).all()


@pytest.mark.parametrize(
    ("rounding", "entry", "exit"),
    [("nearest", 0, 0), ("down", -1, -1), ("up", 1, 1), ("outward", -1, 1), ("onset", 0, 0)],
)
def test_rounding(rounding, entry, exit):
    exact = lbsurv.simulate(200, rng=0)
    data = lbsurv.simulate(200, rounding=rounding, resolution=0.25, rng=0)
    close((data - exact)[["a", "y"]] - [entry / 8, exit / 8], 0, atol=1 / 8)
    if rounding == "onset":
        close(data["a"] % 0.25, 1 / 8)
        close(data["y"] - data["a"], exact["y"] - exact["a"])
    else:
        close(data[["a", "y"]] % 0.25, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truncation": "free"}, "state the law in full"),
        ({"truncation": lambda data, rng: -1.0}, "none negative"),
        ({"incident": 1.5}, "proportion"),
        ({"incident": 0.2, "truncation": None}, "entry times"),
        ({"rounding": "floor"}, "rounding"),
        ({"competing": 0.3}, "frozen scipy"),
        ({"competing": stats.expon(), "sampling_weight": "length"}, "needs truncation"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        lbsurv.simulate(20, rng=0, **options)
