"""Combinations of options, comparisons between fits, and the warnings of each family."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lbsurv
from benchmarks import designs

from ..helpers import FORMULA, TOTAL, build, close, cohort, fit, quiet

DATA = cohort(150)
LAW = stats.expon(scale=3)


@pytest.mark.parametrize(
    ("family", "estimator", "options", "message"),
    [
        ("cox", "efficient", {}, "Choose from 'mle', 'pseudo-profile'"),
        ("cox", "composite", {"truncation": LAW}, "here: 'mle', 'pseudo-profile', 'weighted'"),
        ("cox", "weighted", {"truncation": "exponential"}, "here: 'mle'"),
        ("cox", "mle", {"truncation": None}, "here: 'delayed-entry'"),
        ("cox", "mle", {"truncation": "gamma"}, "not valid"),
        ("cox", "mle", {"truncation": stats.uniform(0, 0.5)}, "impossible under"),
        ("cox", "mle", {"censoring": "~ x1"}, "here: 'weighted', 'ipcw'"),
        ("cox", "weighted", {"censoring": "accelerated"}, "cannot use this censoring"),
        ("cox", "weighted", {"sampling_weight": "length"}, "no entry time"),
        ("cox", "mle", {"time_varying": {"z": lambda t, data: t}}, "'pseudo-profile', 'delayed"),
        ("cox", "mle", {"ties": "exact"}, "'efron', 'breslow'"),
        ("aft", "gehan", {"censoring": "accelerated"}, "'modified-risk-set', 'weighted-rank'"),
        ("aft", "composite", {"distribution": "weibull"}, "mle"),
        ("transformation", "composite", {"r": -1}, "r=-1"),
        ("transformation", "composite", {"r": 1, "errors": "normal"}, "either"),
        ("rank_correlation", "smoothed", {"anchor": "x3"}, "anchor='x3'"),
    ],
)
def test_invalid_combinations_list_the_valid_ones(family, estimator, options, message):
    with pytest.raises(ValueError, match=message):
        build(family, estimator, DATA, **options)


def test_a_sampling_weight_makes_weighted_the_default():
    assert lbsurv.cox(TOTAL, DATA, sampling_weight="length").estimator == "weighted"
    assert lbsurv.transformation(TOTAL, DATA, sampling_weight=np.sqrt).estimator == "weighted"
    with pytest.raises(ValueError, match="sampling_weight is not a positive number"):
        lbsurv.cox(TOTAL, DATA, sampling_weight=lambda t: t - 1)


def test_size_limits_refuse_before_the_work():
    large = designs.liu(0.2)(30_000, 0)
    varying = {"z": lambda t, data: t * data["x1"]}
    with pytest.raises(ValueError, match="limit on their product"):
        lbsurv.cox(FORMULA, large, estimator="delayed-entry", time_varying=varying).fit()
    with pytest.raises(ValueError, match="limit on their product"):
        lbsurv.cox(TOTAL, large, sampling_weight=lambda t, data: t).fit()
    with pytest.raises(ValueError, match="limit of 200,000 rows"):
        lbsurv.rank_correlation("y ~ x1 + x2", pd.concat([large] * 7))


class Decay(lbsurv.TruncationFamily):
    names = ("decay",)

    def start(self, entry):
        return [0.3]

    def log_density(self, times, params):
        return -params[0] * times

    def cumulative(self, times, params):
        return -np.expm1(-params[0] * times) / params[0]


def test_a_users_own_truncation_family(tmp_path):
    own, built_in = (fit("cox", "mle", DATA, truncation=law) for law in (Decay(), "exponential"))
    assert own.params.index[-1] == "truncation:decay"
    close(own.params, built_in.params)
    close(own.bse, built_in.bse, atol=1e-5)
    own.save(tmp_path / "fit")
    close(lbsurv.load(tmp_path / "fit").model.loglike(own.params), own.llf)


def test_likelihood_ratio_tests():
    full, small = (fit("cox", "mle", DATA, formula) for formula in (FORMULA, FORMULA[:-5]))
    statistic, pvalue, df = full.compare_lr_test(small)
    close([statistic, pvalue, df], [2 * (full.llf - small.llf), stats.chi2.sf(statistic, 1), 1])
    close(full.model.score(full.params), 0, atol=1e-5)
    close(np.linalg.inv(-full.model.hessian(full.params)), full.cov_params())
    for other, message in [
        (fit("cox", "mle", DATA[1:], FORMULA[:-5]), "same rows"),
        (fit("cox", "mle", DATA, "Surv(y, a, delta) ~ I(x2**2)"), "not nested"),
        (fit("cox", "composite", DATA, FORMULA[:-5]), "maximise a likelihood"),
        (fit("cox", "delayed-entry", DATA, FORMULA[:-5]), "same model"),
        (full, "smaller model"),
    ]:
        with pytest.raises(ValueError, match=message):
            full.compare_lr_test(other)
    assert not hasattr(fit("cox", "weighted", DATA), "llf")


def test_a_factor_is_tested_as_a_whole():
    results = fit("aft", "mle", DATA, FORMULA + " + site")
    joint = results.wald_test("site[T.south] = 0, site[T.west] = 0", scalar=True)
    close(results.wald_test_terms().table.loc["site"], [joint.statistic, joint.pvalue, 2])


@pytest.mark.parametrize(
    ("family", "column"),
    [("cox", "hazard_ratio"), ("aft", "time_ratio"), ("transformation", "odds_ratio")],
)
def test_ratios(family, column):
    table = fit(family, "composite", DATA).summary_frame(0.1)
    close(table[[column, f"{column}_lower"]], np.exp(table[["coef", "lower"]]))
    close(table["upper"], table["coef"] + 1.644854 * table["se"])


def test_compare():
    mle, usual, aft = (
        fit("cox", "mle", DATA),
        fit("cox", "delayed-entry", DATA),
        fit("aft", "mle", DATA),
    )
    table = lbsurv.compare(mle, usual, aft)
    efficiency = table["relative_efficiency"].unstack()
    close(efficiency.loc[["x1", "x2"], "cox mle"], (usual.bse / mle.bse) ** 2)
    assert efficiency["aft mle"].isna().all()
    assert len(table.plot().get_legend().get_texts()) == 3
    assert lbsurv.compare(mle, mle).index.unique("fit").tolist() == ["fit 1", "fit 2"]
    with pytest.warns(lbsurv.AssumptionWarning, match="same subjects"):
        lbsurv.compare({"all": mle, "some": fit("cox", "mle", DATA[:100])})


def test_martingale_residuals():
    data = DATA.set_axis([f"id{i}" for i in range(150)])
    results = fit("cox", "delayed-entry", data)
    with quiet():
        curve = results.survfit(data.loc[["id4"]]).at(data.loc["id4", ["a", "y"]].to_numpy(float))
    close(
        results.martingale_residuals["id4"],
        data.loc["id4", "delta"] + np.diff(np.log(curve["id4"])),
    )
    close(results.martingale_residuals @ data[["x1", "x2", "delta"]].assign(delta=1), 0)


@pytest.mark.parametrize("estimator", ["least-squares", "buckley-james"])
def test_short_times_warn(estimator):
    with pytest.warns(lbsurv.AssumptionWarning, match="Short survival times"):
        build("aft", estimator, designs.ning("exponential", 0.3)(1000, 0)).fit()
    assert not build("aft", estimator, designs.ning("normal", 0.3)(1000, 0)).fit().notes


def test_buckley_james_finds_its_root_when_one_time_is_very_short():
    design = designs.ning("exponential", designs.uniform_follow_up(22))
    # The one sample of the validation study in which a search with the true slope runs away.
    results = fit("aft", "buckley-james", design(200, [3468912557553185574, 749]))
    assert results.converged and "Short survival times" in results.notes[0]
    close(results.model.score(results.params), 0, atol=1e-3)


def test_a_false_root_is_not_reported_as_an_estimate():
    # With 11 events, the search once ended at slopes of 11 and 23, with errors near 1.
    with quiet(), pytest.warns(ConvergenceWarning, match="did not converge"):
        results = build("aft", "delayed-entry", designs.ning("normal", 0.8)(60, 50)).fit()
    assert results.pvalues.isna().all()


def test_a_mean_that_does_not_exist_is_reported():
    data = lbsurv.simulate(400, model="aft", baseline=stats.fisk(0.7), truncation=None, rng=0)
    model = build("aft", "mle", data, "Surv(y) ~ 1", distribution="loglogistic", truncation=None)
    with pytest.warns(lbsurv.AssumptionWarning, match="mean survival time does not exist"):
        model.fit()


def test_short_follow_up_warns_ipcw():
    with pytest.warns(lbsurv.AssumptionWarning, match="Follow-up ends before"):
        build("cox", "ipcw", cohort(400, follow_up=0.5)).fit()


def test_late_entry_warns_a_transformation_model():
    late = cohort(600).query("a > 0.4")
    with pytest.warns(lbsurv.AssumptionWarning, match="Nobody enters near time 0"):
        build("transformation", "delayed-entry", late).fit()
    assert not build("transformation", "delayed-entry", late, r=0).fit().notes


@pytest.mark.parametrize("truth", [0, 2])
def test_the_partial_log_likelihood_prefers_the_true_r(truth):
    design = designs.Design({"x1": 3.0, "x2": -3.0}, designs.odds_family(truth, 0.2).options)
    data = design(3000, 0)
    values = {r: fit("transformation", "composite", data, r=r).partial_loglike for r in (0, 2)}
    assert max(values, key=values.get) == truth


def test_few_events_and_uneven_weights_warn():
    with pytest.warns(lbsurv.AssumptionWarning, match=r"only \d+ events"):
        build("cox", "composite", DATA[:30]).fit()
    assert not build("cox", "mle", DATA[:30]).fit().notes
    law = stats.uniform(0, 0.3)
    data = designs.liu(designs.uniform_follow_up(0.9)).but(truncation=law)(2000, 0)
    notes = " ".join(fit("aft", "gehan", data, truncation=law).notes)
    assert "Follow-up ends before" in notes and "uneven" in notes
