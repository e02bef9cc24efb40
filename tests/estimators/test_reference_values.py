"""Numbers from R, from the papers and from independent dense programs, on the real data."""

import numpy as np
import pytest

import lbsurv

from ..helpers import close, fit, quiet

# It fails the checks of stationarity, which are tested elsewhere and so skipped here.
CHANNING = lbsurv.datasets.load_channing()
STANFORD = lbsurv.datasets.load_stanford()
SEX, NULL = "Surv(y, a, delta) ~ C(sex)", "Surv(y, a, delta) ~ 1"
AGE = "Surv(time, status) ~ age + I(age**2)"


def waiting(days):
    return 1 - np.exp(-0.027 * days**0.925)


def test_the_data_sets():
    assert (len(CHANNING), CHANNING["delta"].sum(), (CHANNING["a"] == CHANNING["y"]).sum()) == (
        450,
        172,
        4,
    )
    assert (len(STANFORD), STANFORD["status"].sum()) == (152, 97)
    assert len(lbsurv.datasets.load_channing(all_ages=True)) == 462
    assert len(lbsurv.datasets.load_stanford(all_rows=True)) == 184


@pytest.mark.parametrize(
    ("estimator", "ties", "cov_type", "coef", "se"),
    [
        # The first three, and the coefficients of "weighted", are those of R's coxph.
        ("delayed-entry", "breslow", None, -0.267021, 0.176123),
        ("delayed-entry", "breslow", "robust", -0.267021, 0.174365),
        ("delayed-entry", "efron", None, -0.267497, 0.176116),
        ("weighted", "breslow", None, -0.115751, 0.163344),
        ("weighted", "efron", None, -0.116453, None),
        ("composite", "breslow", None, -0.194478, 0.136885),
        ("pseudo-profile", "breslow", None, -0.064331, None),
        ("mle", "breslow", None, -0.053807, 0.135197),
    ],
)
@pytest.mark.parametrize("unit", [1, 12])
def test_cox_on_channing_house(estimator, ties, cov_type, coef, se, unit):
    data = CHANNING.assign(y=CHANNING["y"] * unit, a=CHANNING["a"] * unit)
    results = lbsurv.cox(SEX, data, estimator=estimator, ties=ties).fit(cov_type, check=False)
    close(results.params, coef, atol=5e-7)
    if se is not None:
        close(results.bse, se, atol=5e-7)


def test_likelihoods_on_channing_house():
    uniform = lbsurv.cox(SEX, CHANNING, ties="breslow").fit(check=False)
    exponential = lbsurv.cox(SEX, CHANNING, ties="breslow", truncation="exponential").fit(
        check=False
    )
    close(uniform.llf, -2338.25024, atol=5e-6)
    close(exponential.llf, -2338.1412, atol=5e-5)
    close(exponential.params[["C(sex)[T.Female]", "truncation:rate"]], [-0.0569, 0.0036], atol=5e-5)
    close(exponential.compare_lr_test(uniform), [0.218, 0.6406, 1], atol=5e-4)


def test_vardi_and_addona_wolfson_on_channing_house():
    # From R's lbiassurv.
    expected = [0.8928543, 0.7500334, 0.4642296, 0.1952771]
    close(
        lbsurv.survfit(NULL, CHANNING, check=False).at([10, 15, 20, 25])["all"], expected, atol=1e-7
    )
    close(lbsurv.stationarity_test(NULL, CHANNING).statistic, 0.3068, atol=1e-4)


@pytest.mark.parametrize(
    ("estimator", "coef", "se"),
    [
        ("composite", 0.076, 0.051),
        ("delayed-entry", 0.108, 0.067),
        ("modified-risk-set", 0.063, 0.056),
        ("weighted-rank", 0.044, 0.064),
    ],
)
def test_aft_rank_equations_on_channing_house(estimator, coef, se):
    results = lbsurv.aft(SEX, CHANNING, estimator=estimator).fit(check=False)
    # The root of a step function depends on the solver, by up to a tenth of a standard error.
    close([results.params.item(), results.bse.item()], [coef, se], atol=se / 10)


def test_smooth_aft_estimators_on_channing_house():
    close(
        lbsurv.aft(SEX, CHANNING, estimator="mle").fit(check=False).params,
        [2.879801, 0.030011, -0.981693],
    )
    # Subtracting in years breaks ties in y - a, and would give 2.792734 and 0.002475.
    close(
        lbsurv.aft(SEX, CHANNING, estimator="least-squares").fit(check=False).params,
        [2.792725, 0.002463],
    )


@pytest.mark.parametrize(
    ("increments", "r", "coefs", "errors"),
    [
        ("linear", 0, [-0.13753592, 0.00188671], [0.05254707, 0.00069721]),
        ("linear", 1, [-0.25408654, 0.00350755], [0.10395727, 0.00138920]),
        ("linear", 2, [-0.41317929, 0.00571532], [0.17330424, 0.00234857]),
        ("exact", 0, [-0.13753592, 0.00188671], [0.05254707, 0.00069721]),
        ("exact", 1, [-0.25125902, 0.00346892], [0.10341992, 0.00138376]),
        ("exact", 2, [-0.40772282, 0.00563955], [0.17218643, 0.00233753]),
    ],
)
def test_transformation_on_stanford(increments, r, coefs, errors):
    model = lbsurv.transformation(
        AGE, STANFORD, r=r, increments=increments, sampling_weight=waiting
    )
    with pytest.warns(lbsurv.AssumptionWarning, match="Follow-up ends before"):
        results = model.fit()
    close(results.params, coefs)
    close(results.bse, errors)
    if increments == "linear":
        table_7 = [[-0.1368, 0.0019], [-0.2533, 0.0035], [-0.4124, 0.0057]]
        close(results.params, table_7[r], atol=1e-3)


def test_rank_correlation_on_stanford():
    results = lbsurv.rank_correlation(AGE, STANFORD).fit(n_boot=2000, rng=0)
    assert (results.concordant_pairs, results.comparable_pairs) == (2567, 4644)
    assert results.params["age"] == 1 and -1 / 65 < results.params.iloc[1] < -1 / 66
    close(results.interval, (-1 / 65, -1 / 66), atol=1e-12)
    close(results.bse.iloc[1], 0.003, atol=6e-4)
    assert (results.draws["age"].dropna() == 1).all() and results.draws["age"].isna().any()
    assert "fixed" in str(results.summary().tables[1])
    close(fit("rank_correlation", "censored-pairs", STANFORD, AGE, "none").params["age"], 1)


def test_channing_men_of_all_ages_need_conditioning():
    data = lbsurv.datasets.load_channing(all_ages=True)
    with pytest.warns(lbsurv.AssumptionWarning) as caught:
        curves = lbsurv.survfit(SEX, data, "product-limit")
    caught = [str(warning.message) for warning in caught if "Male" in str(warning.message)]
    assert any("tiny early risk set" in text for text in caught)
    assert any("before the first entry, at time 62.58" in text for text in caught)
    with quiet():
        assert curves.at([70])["sex=Male"].item() == 0
    # Klein and Moeschberger's remedy: start at 68, when both sexes have many at risk.
    assert lbsurv.survfit(SEX, data, "product-limit", given=68).at([80])["sex=Male"].item() > 0.5
