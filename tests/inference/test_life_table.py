"""The actuarial estimator."""

import numpy as np
import pandas as pd
import pytest

import lbsurv
from benchmarks import designs

from ..helpers import arrays, close, cohort
from ..literal import curves as literal

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
NULL = "Surv(y, a, delta) ~ 1"
EXACT = cohort(200)
YEARS = EXACT.assign(y=np.floor(EXACT["y"] * 7), a=np.floor(EXACT["a"] * 7))


def table(data, formula=NULL, **options):
    return lbsurv.survfit(formula, data, "life-table", **options)


@pytest.mark.parametrize(
    ("data", "width"),
    [(YEARS, 1), (YEARS.assign(y=2 * YEARS["y"], a=2 * YEARS["a"]), 2), (EXACT, 0.25)],
)
def test_against_counting(data, width):
    found = table(data, width=width).summary_frame()[["time", "survival", "se"]]
    expected = literal.life_table(*arrays(data)[:3], width)
    close(found, expected)


def test_with_no_late_entry_it_is_the_classical_table():
    data = pd.DataFrame(
        {"y": [0, 0, 0, 1, 1, 1, 2, 2, 2, 2], "delta": [1, 0, 0, 1, 1, 0, 1, 0, 0, 0]}
    )
    expected = np.cumprod([1 - 1 / 9, 1 - 2 / 6.5, 1 - 1 / 2.5])
    for curves in (table(data, "Surv(y, delta) ~ 1"), table(data.assign(a=0))):
        close(curves.at([1, 2, 3])["all"], expected)
        close(curves.at(1.5)["all"], expected[:2].mean())
        close(curves.median()["median"], 2 + (expected[1] - 0.5) / (expected[1] - expected[2]))
        close(curves.restricted_mean(2)["restricted_mean"], (1 + expected[1]) / 2 + expected[0])


def test_it_mends_the_bias_of_rounded_times():
    data = designs.liu(0.5)(60_000, 0)
    data[["y", "a"]] = np.rint(data[["y", "a"]] / 0.15)
    # The fifth interval ends at 5.5 units, where the population's survival is 0.415.
    close(table(data).at(6)["all"], 0.415, atol=0.012)
    close(lbsurv.survfit(NULL, data, "product-limit").at(5)["all"], 0.375, atol=0.012)


def test_the_unit_of_time_changes_nothing():
    tenths = table(YEARS.assign(y=YEARS["y"] * 0.1, a=YEARS["a"] * 0.1), width=0.1)
    close(tenths.conf_int([0.3, 0.45, 0.7]), table(YEARS).conf_int([3, 4.5, 7]))


def test_influence_terms_and_conditioning():
    times = np.array([3.0, 6.5])

    def curve(weights):
        return table(YEARS, weights=weights, given=1.5)._set.curve(0)

    base = curve(np.ones(200))
    influence = base.influence(times, np.eye(2))
    for row in (20, 90, 150):
        shift = 1e-3 * (np.arange(200) == base.sample.rows[row])
        change = (curve(1 + shift).survival(times) - curve(1 - shift).survival(times)) / 2e-3
        close(influence[:, row], change, atol=1e-8)
    whole = table(YEARS).at([1.5, *times])["all"].to_numpy()
    close(base.survival(times), whole[1:] / whole[0])


@pytest.mark.parametrize("estimator", ["vardi", "product-limit"])
def test_the_warning_about_coarse_times_points_here(estimator):
    coarse = cohort(200, digits=1)
    with pytest.warns(lbsurv.AssumptionWarning, match="coarse.*life-table"):
        lbsurv.survfit(NULL, coarse, estimator)
    assert not table(coarse).notes


@pytest.mark.parametrize("width", [0, -1, np.nan, "1", True, 1e-9])
def test_bad_widths(width):
    with pytest.raises(ValueError, match="width"):
        table(YEARS, width=width)


def test_other_estimators_take_no_width():
    with pytest.raises(ValueError, match="life-table"):
        lbsurv.survfit(NULL, EXACT, width=1)
