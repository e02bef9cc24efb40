"""What must hold for every estimator of every family."""

import copy
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import summary_col

import lbsurv
from lbsurv.models.families import FAMILIES

from ..helpers import EVERY, WITH_CURVES, build, close, cohort, fit, quiet

every = pytest.mark.parametrize(("family", "estimator"), EVERY)
with_curves = pytest.mark.parametrize(("family", "estimator"), WITH_CURVES)
few = settings(max_examples=4)
SLOPES = ["x1", "x2"]


def data():
    """Tied times, and two subjects who leave on the day of entry."""
    frame = cohort(110, seed=5, digits=2)
    for died in (0, 1):
        row = frame.index[frame["delta"] == died][0]
        frame.loc[row, "a"] = frame.loc[row, "y"]
    return frame


@cache
def base(family, estimator):
    return fit(family, estimator, data())


def same_slopes(results, expected, factors=1.0):
    close(results.params[SLOPES] * factors, expected.params[SLOPES])
    close(results.bse[SLOPES] * factors, expected.bse[SLOPES])


@every
@few
@given(seed=st.integers(0, 1000))
def test_row_order_changes_nothing(family, estimator, seed):
    same_slopes(
        fit(family, estimator, data().sample(frac=1, random_state=seed)), base(family, estimator)
    )


@every
@few
@given(unit=st.sampled_from([1 / 12, 365.25, 1e-7, 3e7]))
def test_the_unit_of_time_changes_nothing(family, estimator, unit):
    frame = data()
    frame[["y", "a"]] *= unit
    same_slopes(fit(family, estimator, frame), base(family, estimator))


@every
@few
@given(shift=st.floats(-2000, 2000), scale=st.sampled_from([1e-4, 0.3, 7.0, 1e5]))
def test_a_covariates_origin_and_scale_change_nothing(family, estimator, shift, scale):
    frame = data()
    frame["x1"] = (frame["x1"] + shift) * scale
    frame["x2"] += shift
    same_slopes(fit(family, estimator, frame), base(family, estimator), np.array([scale, 1]))


@every
@few
@given(seed=st.integers(0, 1000))
def test_a_weight_of_two_is_a_repeated_row(family, estimator, seed):
    frame = data().assign(count=np.random.default_rng(seed).integers(0, 3, 110))
    weighted = fit(family, estimator, frame, weights="count")
    repeated = fit(family, estimator, frame.loc[frame.index.repeat(frame["count"])])
    close(weighted.params, repeated.params)
    assert (weighted.nobs, weighted.nevents) == (repeated.nobs, repeated.nevents)
    if family != "rank_correlation":
        close(weighted.bse, repeated.bse)


@every
def test_arrays_give_the_fit_of_the_formula(family, estimator):
    frame, expected = data(), base(family, estimator)
    x = frame[SLOPES].to_numpy()
    for response in (
        lbsurv.Surv(frame["y"], frame["a"], frame["delta"]),
        frame.iloc[:, :3].to_numpy(),
    ):
        with quiet():
            results = FAMILIES[family](response, x, estimator=estimator).fit("none")
        close(results.params, expected.params)
        close(results.predict(x[:3]), expected.predict(frame[:3]))


@every
def test_one_mask_serves_subset_missing_values_and_weights(family, estimator):
    frame = data().set_axis(np.arange(110) // 2).astype({"x1": "Int64", "x2": "Float64"})
    frame.iloc[[3, 40], 3], frame.iloc[7, 0], frame.iloc[100, 4] = pd.NA, np.nan, pd.NA
    weights, before = 1.0 + np.arange(110) % 2, frame.copy()
    weights[9] = np.nan
    results = fit(family, estimator, frame, subset=np.arange(110) < 95, weights=weights)
    kept = np.setdiff1d(np.arange(95), [3, 7, 9, 40])
    same_slopes(results, fit(family, estimator, data().iloc[kept], weights=weights[kept]))
    assert "4 with missing values" in str(results.summary())
    pd.testing.assert_frame_equal(frame, before)


@every
def test_the_statsmodels_interface(family, estimator):
    results = base(family, estimator)
    assert isinstance(results.model, LikelihoodModel)
    assert isinstance(results._results, LikelihoodModelResults)
    assert results.converged and (results.nobs, results.nevents) == (110, data()["delta"].sum())
    assert results.conf_int().index.equals(results.params.index)
    assert results.cov_params().columns.equals(results.params.index)
    z = results.params["x1"] / results.bse["x1"]
    close(results.t_test("x1 = 0").tvalue, z)
    close(results.wald_test("x1 = 0", scalar=True).statistic, z**2)
    close(results.wald_test_terms().table.loc["x1", "pvalue"], results.pvalues["x1"])
    close(results.summary_frame().loc["x1", "z"], z)
    assert "x2" in summary_col([results]).as_text()
    summary = results.summary()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        for words in (estimator, "Assumes", "positive coefficient", "2 with entry equal to exit"):
            assert words in text
    assert results.plot().get_xlabel()


@every
def test_copies_and_saved_files_give_the_same_fit(family, estimator, tmp_path):
    results = base(family, estimator)
    results.save(tmp_path / "fit")
    for twin in (
        lbsurv.load(tmp_path / "fit"),
        pickle.loads(pickle.dumps(results)),
        copy.deepcopy(results),
    ):
        assert str(twin.summary()) == str(results.summary())
        close(twin.predict(data()), results.predict())
        if family != "rank_correlation":
            with quiet():
                close(*(one.survfit(data()[:2]).conf_int([70]) for one in (twin, results)))


@every
def test_estimates_alone(family, estimator):
    results = fit(family, estimator, data(), cov_type="none")
    close(results.params, base(family, estimator).params)
    assert results.bse.isna().all() and results.conf_int().isna().all(axis=None)
    assert "not computed" in str(results.summary())


@with_curves
def test_the_bootstrap_agrees_with_the_analytic_errors(family, estimator):
    frame = cohort(300)
    with quiet():
        results = build(family, estimator, frame).fit("bootstrap", n_boot=100, rng=1)
    ratio = results.bse / fit(family, estimator, frame, cov_type="robust").bse
    # An SD from 100 draws has a relative error of 7%, or more if they are heavy-tailed.
    assert ratio.between(0.7, 1.4).all()
    close(results.conf_int(0.2), results.draws.quantile([0.1, 0.9]).T)


@with_curves
def test_a_cluster_of_copies_carries_half_the_information(family, estimator):
    frame = cohort(200).assign(person=np.arange(200))
    unrelated = fit(family, estimator, pd.concat([frame, frame]), cov_type="robust")
    doubled = fit(family, estimator, pd.concat([frame, frame]), groups="person")
    close(doubled.bse, unrelated.bse * np.sqrt(2))
    assert "200 clusters" in str(doubled.summary())


@with_curves
def test_a_null_model_has_a_curve(family, estimator):
    results = fit(family, estimator, cohort(2000), "Surv(y, a, delta) ~ 1")
    assert results.converged and "null model" in str(results.summary())
    with quiet():
        curves = results.survfit()
    lower, upper = pickle.loads(pickle.dumps(curves)).conf_int([1.0]).iloc[0]
    assert lower < curves.at([1.0]).iloc[0, 0] < upper
    # The population's survival at 1, averaged over its covariates, is 0.283.
    close(curves.at([1.0]), 0.283, atol=0.05)


@every
def test_everyone_may_have_the_event(family, estimator):
    assert fit(family, estimator, cohort(80, follow_up=1e9)).converged


@with_curves
def test_a_level_with_no_events_is_named(family, estimator):
    frame = data()
    frame.loc[frame.index[frame["delta"] == 0][:6], "site"] = "island"
    model = build(family, estimator, frame, "Surv(y, a, delta) ~ x2 + C(site, Treatment('north'))")
    with pytest.warns(Warning) as caught:
        results = model.fit()
    assert any("site" in str(w.message) and "island" in str(w.message) for w in caught)
    assert not any(issubclass(w.category, RuntimeWarning) for w in caught)
    assert results.converged or np.isnan(results.pvalues.filter(like="island")).all()
