"""The tests of stationarity, proportional hazards and functional form."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import lbsurv
from benchmarks import designs, evidence

from ..helpers import COX, FORMULA, arrays, close, cohort, fit

NULL = "Surv(y, a, delta) ~ 1"
CHECKS = {
    "addona-wolfson": lambda data: lbsurv.stationarity_test(NULL, data),
    "likelihood-ratio": lambda data: lbsurv.stationarity_test(FORMULA, data, "likelihood-ratio"),
    "hazards": lambda data: fit("cox", "mle", data).test_proportional_hazards(1, 200),
    "form": lambda data: fit("cox", "weighted", data).test_functional_form("x2", 1, 200),
}
pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")


@pytest.mark.parametrize("digits", [None, 1])
def test_addona_wolfson_against_all_pairs(digits):
    y, a, delta, _ = arrays(data := cohort(digits=digits))
    scores = delta * (a[:, None] > y - a) - 1.0 * (a[:, None] < y - a)
    scores -= (1 - delta) * (a[:, None] == y - a) / 2
    z = np.sqrt(len(y)) * scores.mean() / (scores.mean(axis=0) + scores.mean(axis=1)).std()
    result = lbsurv.stationarity_test(NULL, data)
    close(result.statistic, z)
    if digits is None:
        close(result.pvalue, 2 * stats.norm.sf(abs(z)))


def test_addona_wolfson_by_group():
    data = cohort(200)
    result = lbsurv.stationarity_test("Surv(y, a, delta) ~ site", data)
    parts = [lbsurv.stationarity_test(NULL, part).statistic for _, part in data.groupby("site")]
    close(result.table["statistic"], [*parts, np.sum(np.square(parts))])
    close(result.pvalue, stats.chi2.sf(result.statistic, 3))
    assert "site=west" in repr(result) and result.plot(term="site=west").lines


def test_the_likelihood_ratio_is_that_of_the_two_fits():
    data = cohort()
    expected = fit("cox", "mle", data, truncation="exponential").compare_lr_test(
        fit("cox", "mle", data)
    )
    result = CHECKS["likelihood-ratio"](data)
    close([result.statistic, result.pvalue], expected[:2])


@pytest.mark.parametrize("check", CHECKS)
def test_p_values_are_uniform_under_the_model(check):
    pvalues = [CHECKS[check](cohort(200, seed)).pvalue for seed in range(150)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.003


@pytest.mark.parametrize(
    ("check", "design"),
    [
        ("addona-wolfson", designs.liu(0.3).but(truncation=stats.expon())),
        ("likelihood-ratio", designs.liu(0.3).but(truncation=stats.expon())),
        ("hazards", evidence.crossing_hazards),
        ("form", designs.Design({"x2": 1.0, "I(x2**2)": 4.0}, designs.liu(0.3).options)),
    ],
)
def test_violations_are_found(check, design):
    result = CHECKS[check](design(1500, 0))
    assert result.pvalue < 0.01 and "is rejected" in repr(result)


@pytest.mark.parametrize("check", CHECKS)
def test_row_order_and_units_change_nothing(check):
    data = cohort(digits=2)
    other = data.sample(frac=1, random_state=0)
    other = other.assign(y=other["y"] / 12, a=other["a"] / 12, x2=other["x2"] * 50 + 1900)
    close(CHECKS[check](other).table, CHECKS[check](data).table)


@pytest.mark.parametrize("estimator", COX)
def test_the_term_that_breaks_proportional_hazards_is_named(estimator):
    data = evidence.crossing_hazards(3000, 0).assign(site=cohort(3000)["site"])
    result = fit("cox", estimator, data, FORMULA + " + site").test_proportional_hazards(rng=0)
    assert result.table.index.tolist() == ["site", "x1", "x2", "overall"]
    assert result.table["pvalue"][:3].idxmin() == "x1" and result.pvalue < 0.05
    assert len(result.plot(term="x1").lines) == 31


def test_what_has_no_form_to_test():
    results = fit("cox", "mle", cohort(), FORMULA + " + site")
    for term, message in (
        ("x1", "three values"),
        ("site", "three values"),
        ("x9", "not in the model"),
    ):
        with pytest.raises(ValueError, match=message):
            results.test_functional_form(term)
    assert (
        0
        < fit("cox", "mle", cohort(), "Surv(y, a, delta) ~ bs(x2, df=4)")
        .test_functional_form("x2", 0)
        .pvalue
        <= 1
    )


def test_memory_does_not_grow_with_the_draws():
    results, peaks = fit("cox", "mle", cohort()), []
    for draws in (2000, 40_000):
        tracemalloc.start()
        results.test_proportional_hazards(0, draws)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
