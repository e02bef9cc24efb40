"""Contrasts, quantiles, bands and counts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lbsurv
from benchmarks import designs

from ..helpers import FORMULA, arrays, close, cohort, fit
from ..literal import curves as literal

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
LEFT = "Surv(y, a, delta) ~ "
DATA = cohort(90).assign(family=np.arange(90) % 15, w=1 + np.arange(90) % 4 / 3)
NEW = pd.DataFrame({"x1": [0, 1], "x2": [-0.2, 0.3], "site": ["west", "south"]})
STRATA = FORMULA + " + strata(site)"
MAKERS = {
    "vardi": lambda **options: lbsurv.survfit(LEFT + "x1", DATA, given=0.3, **options),
    "product-limit": lambda **options: lbsurv.survfit(
        LEFT + "x1", DATA, "product-limit", **options
    ),
    "cox": lambda **options: fit("cox", "composite", DATA, STRATA, **options).survfit(NEW),
    "aft": lambda **options: fit("aft", "mle", DATA, **options).survfit(NEW, given=0.3),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_contrasts_error_is_its_response_to_the_clusters(kind):
    def contrasts(shift):
        curves = MAKERS[kind](weights=DATA["w"] * (1 + shift), groups="family")
        return pd.concat([curves.contrast(0.9, name) for name in ("survival", "restricted_mean")])

    base = contrasts(0)
    moves = [contrasts(1e-3 * (DATA["family"] == k))["estimate"] for k in range(15)]
    terms = (np.array(moves) - base["estimate"].to_numpy()) / 1e-3
    close(base["se"], np.linalg.norm(terms, axis=0), atol=0, rtol=2e-3)


@pytest.mark.parametrize("kind", MAKERS)
def test_the_scale_of_survey_weights_changes_nothing(kind):
    small, large = (MAKERS[kind](weights=DATA["w"] * k, groups="family") for k in (1e-3, 600))
    close(small.median(), large.median())
    close(small.contrast(0.9), large.contrast(0.9))
    assert small.risk_table([0.5]).equals(large.risk_table([0.5])) and small.notes == large.notes
    assert small.risk_table(99)["entries"].sum() == 90


def test_a_cox_contrast_allows_for_the_shared_baseline():
    results = fit("cox", "delayed-entry", DATA, LEFT + "x2")
    curves = results.survfit({"x2": [0.0, 0.0, 1e-6]})
    table = curves.contrast(0.8)
    close(table.loc[1, ["estimate", "se"]], 0, atol=1e-15)
    alone = curves.restricted_mean(0.8)["se"]
    assert np.isnan(table.loc[1, "pvalue"]) and 0 < table.loc[2, "se"] < 1e-5 * alone[2]
    # Where the cumulative hazard is one, the contrast's slope in that hazard vanishes.
    steps = curves.summary_frame().query("curve == 0")
    time = steps["time"].iloc[np.argmin(np.abs(steps["survival"] - np.exp(-1)))]
    close(curves.contrast(time).loc[2, "pvalue"], results.pvalues["x2"], atol=0.01)


def test_references_and_several_times():
    curves = lbsurv.survfit(LEFT + "site", DATA)
    table, values = curves.contrast([0.5, 1], reference="site=south"), curves.at([0.5, 1])
    close(table.loc["site=west", "estimate"], values["site=west"] - values["site=south"])
    close(table["pvalue"], 2 * stats.norm.sf(np.abs(table["estimate"] / table["se"])))
    assert table.equals(curves.contrast([0.5, 1], reference="south")) and len(table) == 4


def test_a_row_with_a_missing_value_has_no_contrast():
    curves = fit("cox", "mle", DATA).survfit({"x1": [0, np.nan, 1], "x2": 0})
    assert curves.contrast(1)["estimate"].isna().tolist() == [True, False]
    with pytest.raises(ValueError, match="missing value"):
        curves.contrast(1, reference=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda curves: curves.contrast(1, "median"), "restricted_mean"),
        (lambda curves: curves.contrast(1, reference="east"), "site=north"),
        (lambda curves: curves.contrast(-1), "positive"),
        (lambda curves: curves.contrast("soon"), "positive"),
        (lambda curves: curves.quantile(50), "between 0 and 1"),
        (lambda curves: curves.risk_table([np.nan]), "missing"),
        (lambda curves: curves.summary_frame(simultaneous=(2, 1)), "increasing"),
        (lambda curves: lbsurv.survfit(LEFT + "1", DATA).contrast(1), "two curves"),
        (lambda curves: lbsurv.survfit(LEFT + "1", DATA, given=[1, 2]), "one time"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(lbsurv.survfit(LEFT + "site", DATA))


@pytest.mark.parametrize("given", [None, 0.5])
def test_a_parametric_quantile_inverts_the_curve_and_its_limits(given):
    curves = fit("aft", "mle", DATA, distribution="weibull").survfit(NEW[:1], given=given)
    for share in (0.001, 0.3, 0.9999):
        estimate, lower, upper = curves.quantile(share).iloc[0]
        limits = curves.conf_int([lower, upper]).to_numpy().diagonal()
        close([curves.at(estimate).iloc[0, 0], *limits], 1 - share, atol=1e-9)


def test_a_band_that_collapses_at_zero_gives_no_upper_limit():
    data = pd.DataFrame({"y": [3, 5, 6, 11]})
    median = lbsurv.survfit("Surv(y) ~ 1", data, "product-limit").median()
    close(median, [[5, 3, np.nan]])


@pytest.mark.parametrize("n", [300, 5000])
def test_the_band_is_nairs_where_his_theory_holds(n):
    data = pd.DataFrame({"y": (np.arange(n) + 1) / n})
    curves = lbsurv.survfit("Surv(y) ~ 1", data, "kaplan-meier")
    times = [0.1, 0.5, 0.9]
    wide, narrow = (curves.conf_int(times, simultaneous=flag).iloc[1] for flag in (True, False))
    critical = 1.959964 * np.divide(*(np.ptp(np.log(-np.log(v))) for v in (wide, narrow)))
    # Miller and Siegmund's approximation, for the span from 0.1 to 0.9.
    close(critical, 3.054, atol=0.04)
    close(curves.conf_int(0.5, simultaneous=True), narrow.to_numpy()[None])


def test_a_band_is_blank_outside_its_span():
    curves = fit("cox", "mle", DATA).survfit(NEW)
    band, points = curves.summary_frame(simultaneous=(0.5, 1.2)), curves.summary_frame()
    inside = band["time"].between(0.5, 1.2)
    assert band["lower"].notna().equals(inside) and (band["upper"] > points["upper"])[inside].all()
    assert len(curves.plot(simultaneous=True).collections) == 2


def test_bands_and_contrasts_cover():
    design = designs.Design({"x1": 0.5, "x2": 0.0}, designs.liu(0.3).options)
    times, scores, holds = np.linspace(0.5, 1.2, 15), [], []
    truth = np.exp(-np.outer(times**2, np.exp([0, 0.5])))
    for seed in range(40):
        curves = lbsurv.survfit(LEFT + "x1", design(200, seed), check=False)
        limits = curves.conf_int(times, simultaneous=True).to_numpy()
        holds += list(((limits[:, ::2] <= truth) & (truth <= limits[:, 1::2])).all(axis=0))
        estimate, error = curves.contrast(times[6]).iloc[0, :2]
        scores.append((estimate - np.diff(truth[6])[0]) / error)
    assert np.mean(holds) > 0.87 and stats.kstest(scores, "norm").pvalue > 0.01


def test_the_risk_table_counts_people_in_each_group_or_stratum():
    data, times = cohort(digits=1).assign(w=lambda d: 1 + d.index % 3), [0, 3, 8, 15, 99]
    people = data.loc[data.index.repeat(data["w"])]
    expected = [literal.risk_table(*arrays(part)[:3], times) for _, part in people.groupby("site")]
    for curves in (
        lbsurv.survfit(LEFT + "site", data, weights="w"),
        fit("cox", "mle", data, STRATA, weights="w").survfit(NEW),
    ):
        table = curves.risk_table(times[::-1])
        assert table["group"].unique().tolist() == ["site=north", "site=south", "site=west"]
        close(table[["at_risk", "events", "censored", "entries"]], np.vstack(expected))


def test_split_rows_are_one_person():
    whole = DATA.assign(id=range(90))
    middle = (whole["a"] + whole["y"]) / 2
    split = pd.concat([whole.assign(y=middle, delta=0), whole.assign(a=middle)])
    tables = [
        lbsurv.survfit(LEFT + "1", data, "product-limit", groups="id").risk_table([0.5, 1, 2])
        for data in (whole, split)
    ]
    assert tables[0].equals(tables[1])
