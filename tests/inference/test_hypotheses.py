"""Wald and likelihood-ratio tests."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lbsurv

from ..helpers import FORMULA, close, cohort, fit

DATA = cohort(150).assign(noise=np.random.default_rng(1).normal(size=150))
LEFT = "Surv(y, a, delta) ~ "


def cox(terms, data=DATA, estimator="mle", **options):
    return fit("cox", estimator, data, LEFT + terms, **options)


@pytest.mark.parametrize("unit", [1e-6, 1e7])
def test_joint_tests_ignore_units(unit):
    plain, scaled = (cox("x1 + z + I(z**2)", DATA.assign(z=(2 + DATA.x2) * u)) for u in (1, unit))
    literal = plain.params @ np.linalg.solve(plain.cov_params(), plain.params)
    test = scaled.wald_test(np.eye(3), scalar=True)
    close(
        [test.statistic, test.df_denom, 3 * scaled.f_test(np.eye(3)).fvalue], [literal, 3, literal]
    )


def test_a_constraint_keeps_its_constant():
    results = cox("x1 + x2")
    z = (results.params["x2"] - 1) / results.bse["x2"]
    table = results.wald_test_terms(extra_constraints=[("one", "x2 = 1")]).table
    close([results.wald_test("x2 = 1", scalar=True).statistic, table.loc["one", "statistic"]], z**2)


def test_combined_terms_get_a_row_of_their_own():
    results = cox("x1 * x2")
    table = results.wald_test_terms(combine_terms=["x1"]).table
    assert list(table.index) == ["x1", "x2", "x1:x2", "x1 (combined)"]
    assert table["df_constraint"].tolist() == [1, 1, 1, 2]
    with pytest.raises(ValueError, match="No term contains 'age'"):
        results.wald_test_terms(combine_terms=["age"])


def test_the_anchor_has_no_test():
    test = fit("rank_correlation", "complete-cases", DATA).t_test("x2 = 0, x1 = 0")
    assert np.isnan(test.pvalue).tolist() == [True, False]


@pytest.mark.parametrize("term", ["site", "C(site, Sum)", "C(site, Treatment('west'))"])
@pytest.mark.parametrize("family", ["cox", "aft"])
def test_pairs_of_levels_do_not_depend_on_the_coding(family, term):
    plain = fit(family, "mle", DATA, LEFT + "site + x1")
    expected = plain.t_test("site[T.south] = 0, site[T.west] = 0, site[T.west] = site[T.south]")
    table = fit(family, "mle", DATA, f"{LEFT}{term} + x1").t_test_pairwise(term, "bonferroni")
    table = table.result_frame
    assert list(table.index) == ["south-north", "west-north", "west-south"]
    close(table["coef"], expected.effect)
    close(table["pvalue-bonferroni"], np.minimum(3 * expected.pvalue, 1), atol=1e-5)


def test_pairs_need_a_factor():
    assert len(cox("C(x1)").t_test_pairwise("C(x1)").result_frame) == 1
    with pytest.raises(ValueError, match="not a factor"):
        cox("site + x2").t_test_pairwise("x2")


def test_parts_of_the_covariance():
    results = cox("x1 + x2 + noise")
    whole, some = results.cov_params(), ["x1", "noise"]
    assert results.cov_params(column=1) == results.cov_params(column="x2") == whole.loc["x2", "x2"]
    for column in (some, [0, 2]):
        pd.testing.assert_frame_equal(results.cov_params(column=column), whole.loc[some, some])
    close(results.cov_params([[1, 1, 0]]), [[whole.iloc[:2, :2].sum().sum()]])


@pytest.mark.parametrize("relabel", [False, True])
@pytest.mark.parametrize("digits", [None, 1])
def test_nesting_is_judged_in_any_order_of_the_rows(relabel, digits):
    data = cohort(150, digits=digits).assign(noise=DATA["noise"])
    shuffled = data.sample(frac=1, random_state=0, ignore_index=relabel)
    full, small = cox("x1 + x2 + strata(site)", data), cox("I(2 * x2) + strata(site)", shuffled)
    test = full.compare_lr_test(small)
    close([test.statistic, test.df], [2 * (full.llf - small.llf), 1])
    assert pickle.loads(pickle.dumps(test)) == tuple(test) and "<table" in test._repr_html_()
    with pytest.raises(ValueError, match="not nested"):
        full.compare_lr_test(cox("noise + strata(site)", shuffled))


def test_other_strata_are_not_nested():
    data = DATA.assign(other=np.random.default_rng(0).permutation(DATA["site"]))
    with pytest.raises(ValueError, match="same rows, times and strata"):
        cox("x1 + x2 + strata(site)", data).compare_lr_test(cox("x1 + strata(other)", data))


def test_nesting_of_time_varying_covariates():
    def late(cut, terms):
        varying = {"late": lambda t, data: data["x1"] * (t > cut)}
        return cox(terms, estimator="delayed-entry", time_varying=varying)

    assert late(0.8, "x1 + x2").compare_lr_test(late(0.8, "x1")).df == 1
    with pytest.raises(ValueError, match="not nested"):
        late(0.8, "x1 + x2").compare_lr_test(late(1.1, "x1"))


def test_laws_are_compared_by_what_they_are():
    full = cox("x1 + x2", truncation=stats.expon(scale=10))
    assert full.compare_lr_test(cox("x1", truncation=stats.expon(0, 10.0))).df == 1
    with pytest.raises(ValueError, match="special case"):
        full.compare_lr_test(cox("x1", truncation=stats.expon(scale=11)))


@pytest.mark.parametrize("model", [lbsurv.Cox, lbsurv.AFT, lbsurv.Transformation])
@pytest.mark.filterwarnings("ignore")
def test_multiple_imputation_pools_fits(model):
    from statsmodels.imputation import mice

    complete = model.from_formula(FORMULA, DATA).fit()
    data = DATA.drop(columns="site").assign(x2=DATA["x2"].mask(DATA.index < 8))
    # MICE draws from numpy's global stream.
    np.random.seed(0)  # noqa: NPY002
    pooled = mice.MICE(FORMULA, model, mice.MICEData(data)).fit(1, 3)
    assert (abs(pooled.params - complete.params) < complete.bse).all()
    assert "x2" in str(pooled.summary())
