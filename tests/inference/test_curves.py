"""Survival curves, their summaries and their plots."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import lbsurv
from benchmarks import designs

from ..helpers import COX, arrays, close, cohort, fit
from ..literal import likelihoods, risk_sets

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
NULL = "Surv(y, a, delta) ~ 1"
DATA = cohort(200)


@pytest.mark.parametrize("data", [cohort(60), cohort(60, follow_up=0.3), cohort(60, digits=1)])
@pytest.mark.parametrize("truncation", ["uniform", stats.expon(scale=8)])
def test_vardi_against_the_em_algorithm(data, truncation):
    cdf = getattr(truncation, "cdf", lambda t: t)
    times, masses = likelihoods.vardi(data["y"], data["delta"], cdf)
    close(lbsurv.survfit(NULL, data, truncation=truncation).at(times)["all"], 1 - np.cumsum(masses))


def test_without_censoring_the_mean_is_the_harmonic_mean():
    data = cohort(follow_up=1e9)
    for options in ({}, {"sampling_weight": "length"}):
        mean = lbsurv.survfit("Surv(y) ~ 1", data, **options).restricted_mean(99)
        close(mean["restricted_mean"], stats.hmean(data["y"]))
        close(mean["se"], stats.hmean(data["y"]) ** 2 * np.std(1 / data["y"]) / np.sqrt(120))


def test_a_constant_weight_gives_the_kaplan_meier_curve():
    data, times = cohort(digits=1), [4, 8, 12]
    weighted = lbsurv.survfit("Surv(y, delta) ~ 1", data, sampling_weight=np.ones_like)
    curve = risk_sets.kaplan_meier(data["y"], data["delta"])[1]
    close(weighted.at(times)["all"], [curve(t) for t in times])


@pytest.mark.parametrize(
    "estimator", [name for name in COX if name not in ("mle", "pseudo-profile")]
)
def test_cox_curves_are_breslows(estimator):
    y, a, delta, x = arrays(data := cohort(60))
    results = fit("cox", estimator, data)
    times, risk, dies = risk_sets.matrix(estimator, y, a, delta)
    relative = np.exp(x @ results.params)
    expected = np.exp(-relative[0] * np.cumsum(dies.sum(axis=0) / (relative @ risk)))
    close(results.survfit(data[:1]).at(times)[0], expected)


@pytest.mark.parametrize("estimator", ["vardi", "product-limit", "kaplan-meier"])
def test_groups_summaries_and_conditioning(estimator):
    curves = lbsurv.survfit("Surv(y, a, delta) ~ site", DATA, estimator)
    alone = lbsurv.survfit(NULL, DATA[DATA["site"] == "west"], estimator)
    close(curves.conf_int([0.5, 1])["site=west"], alone.conf_int([0.5, 1])["all"])
    table = alone.summary_frame()
    median, lower, upper = alone.median().iloc[0]
    assert lower < median < upper and median == table.query("survival <= 0.5")["time"].min()
    grid = np.arange(0, 1.2, 1e-5)
    close(alone.restricted_mean(1.2)["restricted_mean"], alone.at(grid).sum() * 1e-5, atol=2e-5)
    given = lbsurv.survfit(NULL, DATA[DATA["site"] == "west"], estimator, given=0.5)
    close(given.at([0.2, 1])["all"], [1, alone.at(1).iloc[0, 0] / alone.at(0.5).iloc[0, 0]])
    assert "site=west" in repr(curves)


def test_a_parametric_curve_is_its_distribution():
    results = fit("aft", "mle", DATA)
    law = stats.lognorm(np.exp(results.params["log_scale"]), scale=np.exp(results.predict()[0]))
    curves = results.survfit(DATA[:1])
    close(curves.at([0.3, 1])[0], law.sf([0.3, 1]))
    close(curves.median()["median"], law.median())
    close(curves.restricted_mean(500)["restricted_mean"], law.mean())


@pytest.mark.parametrize(
    ("family", "estimator", "design"),
    [
        ("aft", "composite", designs.liu(0.3).but(model="aft")),
        ("aft", "least-squares", designs.liu(0.3).but(model="aft")),
        ("transformation", "composite", designs.liu(0.3).but(model="transformation")),
        ("cox", "mle", designs.liu(0.3)),
    ],
)
def test_model_curves_are_the_populations(family, estimator, design):
    times = np.array([0.5, 1.0, 1.5])
    curves = fit(family, estimator, design(20_000, 0)).survfit({"x1": [1], "x2": [0.0]})
    truth = {
        "aft": np.exp(-(times**2) / np.e),
        "cox": np.exp(-(times**2) * np.exp(0.5)),
        "transformation": 1 / (1 + np.expm1(times**2) * np.exp(0.5)),
    }[family]
    lower, upper = curves.conf_int(times, alpha=0.001).to_numpy().T
    assert (lower < truth).all() and (truth < upper).all() and (upper - lower < 0.07).all()


def test_a_long_band_is_interpolated_closely():
    curves = lbsurv.survfit(NULL, designs.liu(0.3)(10_000, 0))
    table = curves.summary_frame().iloc[50:-50:200]
    close(table[["lower", "upper"]], curves.conf_int(table["time"]), atol=2e-4)


def test_warnings():
    short = DATA.copy()
    short.loc[0, ["y", "a", "delta"]] = 0.002, 0.001, 1
    with pytest.warns(lbsurv.AssumptionWarning, match=r"one short time.*given="):
        lbsurv.survfit(NULL, short)
    ended = DATA.assign(delta=DATA["delta"] * (DATA["y"] < 0.8))
    with pytest.warns(lbsurv.AssumptionWarning, match="Follow-up ends at"):
        lbsurv.survfit(NULL, ended, "product-limit").restricted_mean(50)
    with pytest.raises(ValueError, match="groups, and the limit"):
        lbsurv.survfit("Surv(y, a, delta) ~ x2", DATA)


def test_the_at_risk_table_counts_entry_before_and_exit_at_or_after():
    data = pd.DataFrame({"a": [0, 2, 2, 4, 1], "y": [2, 4, 6, 10, 8], "delta": 1})
    ax = lbsurv.survfit(NULL, data, "product-limit").plot(at_risk=True)
    assert [tick for tick in ax.get_xticks() if tick <= ax.get_xlim()[1]] == [0, 2, 4, 6, 8, 10]
    assert [text.get_text() for text in ax.texts] == [
        "At risk",
        "all",
        "1",
        "2",
        "3",
        "3",
        "2",
        "1",
    ]


def test_curves_on_one_axes_differ_without_colour():
    ax = pyplot.subplots()[1]
    for estimator in ("vardi", "product-limit", "kaplan-meier"):
        assert lbsurv.survfit(NULL, DATA, estimator).plot(ax, label=estimator) is ax
    assert len({line.get_linestyle() for line in ax.lines}) == len(ax.collections) == 3


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: fit("cox", "mle", DATA).plot(ax=ax),
        lambda ax: fit("cox", "mle", DATA, truncation="weibull").plot_truncation(ax=ax),
        lambda ax: fit("aft", "gehan", DATA).plot_qq(ax=ax),
        lambda ax: fit("aft", "mle", DATA, distribution="weibull").plot_qq("x1", ax=ax),
        lambda ax: fit("aft", "mle", DATA).survfit(DATA[:2], given=0.3).plot(ax=ax),
        lambda ax: fit("transformation", "composite", DATA).plot_transformation(ax=ax),
        lambda ax: lbsurv.stationarity_test(NULL, DATA).plot(ax=ax),
        lambda ax: lbsurv.stationarity_test(NULL, DATA, "likelihood-ratio").plot(ax=ax),
        lambda ax: fit("cox", "mle", DATA).test_functional_form("x2").plot(ax=ax),
        lambda ax: lbsurv.plot_lexis(DATA, ax=ax),
    ],
)
def test_plots_use_and_return_their_axes(draw):
    ax = pyplot.subplots()[1]
    assert draw(ax) is ax and ax.lines and ax.get_xlabel() and len(pyplot.get_fignums()) == 1
    ax.figure.canvas.draw()


def test_the_fitted_truncation_law_follows_the_nonparametric_one():
    data = designs.liu(0.3).but(truncation=stats.expon())(5000, 0)
    steps, fitted = fit("cox", "mle", data, truncation="exponential").plot_truncation().lines
    times, values = fitted.get_data()
    close(values, np.expm1(-times) / np.expm1(-times[-1]), atol=0.03)
    close(values, np.interp(times, *steps.get_data()), atol=0.03)


def test_times_that_differ_only_by_rounding_are_the_same_time():
    """Whole ticks are exact. As tenths, summed from entry and follow-up, they are not."""
    ticks = DATA.assign(y=np.ceil(DATA["y"] * 40), a=np.floor(DATA["a"] * 40))
    ticks["status"] = ticks["delta"] * (1 + np.arange(len(ticks)) % 2)
    tenths = ticks.assign(y=ticks["a"] * 0.1 + (ticks["y"] - ticks["a"]) * 0.1, a=ticks["a"] * 0.1)

    def answers(data, times):
        curves = lbsurv.survfit(NULL, data, "product-limit")
        result = lbsurv.cox("Surv(y, a, delta) ~ x1", data, truncation="free").fit(check=False)
        given = [lbsurv.survfit(NULL, data, "product-limit", given=t) for t in times[:15]]
        assert curves.at(times).index.tolist() == times.tolist()
        return [
            curves.at(times),
            curves.conf_int(times),
            curves.risk_table(times).iloc[:, 2:],
            [each.at(times[-1]).iloc[0, 0] for each in given],
            result.survfit(data[:1]).at(times),
            result.baseline_hazard(times),
            result.truncation_law(times),
            lbsurv.cumulative_incidence("Surv(y, a, status) ~ 1", data).at(times),
        ]

    times = np.arange(1.0, 40)
    for exact, rounded in zip(answers(ticks, times), answers(tenths, times / 10), strict=True):
        close(rounded, exact)
