"""With clusters, weights are sampling weights: their scale means nothing."""

import numpy as np
import pandas as pd
import pytest

import lbsurv

from ..helpers import EVERY, FORMULA, close, cohort, fit, quiet

DATA = cohort(90, digits=2).assign(row=range(90), w=1 + np.arange(90) % 4)


@pytest.mark.parametrize(("family", "estimator"), EVERY)
def test_the_scale_changes_no_estimate_error_count_or_note(family, estimator):
    first, *others = (
        fit(family, estimator, DATA, weights=DATA["w"] * scale, groups="row")
        for scale in (1, 1 / 512, 4096)
    )
    assert (first.nobs, first.nevents) == (90, DATA["delta"].sum())
    for other in others:
        pd.testing.assert_frame_equal(other.summary_frame(), first.summary_frame())
        assert str(other.summary()) == str(first.summary())


def test_equal_weights_are_no_weights():
    plain, scaled = (
        fit("aft", "composite", DATA, weights=w, groups="row") for w in (None, [7] * 90)
    )
    close(scaled.summary_frame(), plain.summary_frame())


def test_whole_weights_make_no_ties_under_efron():
    whole, broken = (
        fit("cox", "delayed-entry", DATA, weights=DATA["w"] * scale, groups="row")
        for scale in (1, 0.37)
    )
    close(whole.params, broken.params)


@pytest.mark.parametrize("estimator", ["vardi", "product-limit"])
def test_the_scale_changes_no_curve(estimator):
    with quiet():
        small, large = (
            lbsurv.survfit(
                FORMULA.replace(" + x2", ""),
                DATA,
                estimator,
                weights=DATA["w"] * scale,
                groups="row",
            ).conf_int([50, 100])
            for scale in (0.001, 900)
        )
    close(small, large)
