"""Tests of equal survival between groups."""

import pickle

import numpy as np
import pytest
from scipy import stats

import lbsurv
from benchmarks import designs

from ..helpers import arrays, close, cohort, fit, quiet
from ..literal import curves as literal

LEFT = "Surv(y, a, delta) ~ "
DATA = cohort(150)
BOTH = ["mle", "delayed-entry"]


def survdiff(terms, data=DATA, estimator="mle", **options):
    with quiet():
        return lbsurv.survdiff(LEFT + terms, data, estimator, **options)


@pytest.mark.parametrize("data", [DATA, cohort(digits=1), DATA.round(1).query("y > 0")])
def test_log_rank_against_counting(data):
    expected = literal.log_rank(*arrays(data)[:3], data["site"].to_numpy(), data["x1"].to_numpy())
    test = survdiff("site + strata(x1)", data, "delayed-entry")
    close([test.statistic, test.pvalue], [expected, stats.chi2.sf(expected, 2)])
    assert test.table["n"].tolist() == data.groupby("site").size().tolist()


@pytest.mark.parametrize("truncation", ["uniform", "exponential", "free", "~ C(x1)"])
def test_the_full_likelihood_is_a_ratio_of_cox_fits(truncation):
    full, null = (
        fit("cox", "mle", DATA, LEFT + terms, truncation=truncation)
        for terms in ("site + strata(x1)", "strata(x1)")
    )
    test = survdiff("site + strata(x1)", truncation=truncation)
    close([test.statistic, test.pvalue, test.df], full.compare_lr_test(null))
    close(test.table["hazard_ratio"][1:], np.exp(full.params[:2]))


def test_with_clusters_it_is_walds():
    families = np.arange(150) // 3
    results = fit("cox", "mle", DATA, LEFT + "x1", groups=families)
    close(survdiff("x1", groups=families).pvalue, results.pvalues["x1"])


@pytest.mark.parametrize("estimator", BOTH)
def test_weights(estimator):
    data = DATA.assign(w=1 + np.arange(150) % 3, id=np.arange(150))
    repeated = survdiff("site", data.loc[data.index.repeat(data["w"])], estimator)
    weighted = survdiff("site", data, estimator, weights="w")
    close(weighted.statistic, repeated.statistic)
    close(weighted.table, repeated.table)
    small, large = (
        survdiff("site", data, estimator, weights=data["w"] * scale, groups="id")
        for scale in (1e-3, 500)
    )
    assert repr(small) == repr(large) and small.table["n"].sum() == 150


@pytest.mark.parametrize("estimator", BOTH)
def test_factors_are_crossed_and_numbers_are_levels(estimator):
    data = DATA.assign(group=DATA["x1"] * 7 + DATA["site"].str.len() + (DATA["site"] == "north"))
    crossed, coded = survdiff("x1 + site", data, estimator), survdiff("group", data, estimator)
    assert crossed.df == coded.df == 5 and crossed.table.index[0] == "x1=0, site=north"
    close(crossed.statistic, coded.statistic)
    assert repr(pickle.loads(pickle.dumps(crossed))) == repr(crossed)


def test_the_full_likelihood_checks_its_assumption():
    data = designs.liu(0.3).but(truncation=stats.expon(scale=0.4))(500, 0)
    with pytest.warns(lbsurv.AssumptionWarning, match="delayed-entry"):
        assert lbsurv.survdiff(LEFT + "x1", data).notes
    assert not lbsurv.survdiff(LEFT + "x1", data, check=False).notes
    assert not lbsurv.survdiff(LEFT + "x1", data, "delayed-entry").notes


def test_groups_that_never_meet_give_no_test():
    with pytest.warns(lbsurv.AssumptionWarning, match="never at risk together"):
        test = lbsurv.survdiff(LEFT + "site + strata(site)", DATA, "delayed-entry")
    assert np.isnan(test.pvalue)


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        ("1", {}, "groups to compare"),
        ("strata(site)", {}, "groups to compare"),
        ("x2", {}, "limit is 50"),
        ("x1", {"subset": DATA["x1"] == 1}, "only one group"),
        ("x1", {"estimator": "composite"}, "'mle', 'delayed-entry'"),
        ("x1", {"estimator": "delayed-entry", "truncation": "free"}, "no truncation law"),
    ],
)
def test_refusals(terms, options, message):
    with pytest.raises(ValueError, match=message):
        survdiff(terms, **options)


def test_size_and_power():
    def statistics(effect):
        design = designs.Design({"x1": effect, "x2": 0.0}, designs.liu(0.3).options)
        cohorts = [design(150, seed) for seed in range(40)]
        return np.array(
            [[survdiff("x1", d, e, check=False).statistic for e in BOTH] for d in cohorts]
        )

    assert all(stats.kstest(values, "chi2", (1,)).pvalue > 0.01 for values in statistics(0.0).T)
    full, ranks = statistics(0.5).mean(axis=0)
    assert full > 1.3 * ranks > 6
