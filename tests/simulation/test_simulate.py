"""The simulator against known laws and against plain rejection sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import lbsurv
from benchmarks import designs

from ..helpers import close, cohort

N = 20_000


def assert_law(values, law):
    assert stats.kstest(values, law).pvalue > 0.001


def test_length_bias_tilts_the_times_and_the_covariates():
    data = lbsurv.simulate(N, {"x": 0.7}, rng=0)
    assert_law(data["y"] * np.exp(0.7 * data["x"]), stats.gamma(2).cdf)
    assert_law(data["x"], stats.norm(-0.7).cdf)
    assert_law(data["a"] / data["y"], "uniform")


def test_against_plain_rejection():
    ours, plain = designs.liu(stats.uniform(0, 2.5))(N, 0), cohort(N)
    for column in ("y", "a", "x2"):
        assert_law(ours[column], plain[column])
    close(ours[["delta", "x1"]].mean(), plain[["delta", "x1"]].mean(), atol=0.015)


@pytest.mark.parametrize(
    ("options", "survival"),
    [
        ({"model": "cox"}, lambda base, risk: base**risk),
        ({"model": "aft"}, lambda base, risk: base ** (risk**-2)),
        ({"model": "transformation"}, lambda base, risk: 1 / (1 + (1 / base - 1) * risk)),
        (
            {"model": "transformation", "errors": "normal"},
            lambda base, risk: special.ndtr(special.ndtri(base) - np.log(risk)),
        ),
    ],
)
def test_each_model_without_selection(options, survival):
    law = stats.weibull_min(2, scale=3)
    data = lbsurv.simulate(N, {"x": 0.5}, baseline=law, truncation=None, rng=0, **options)
    assert "a" not in data
    assert_law(survival(law.sf(data["y"]), np.exp(0.5 * data["x"])), "uniform")


def test_when_almost_nobody_survives_to_enrolment():
    # One onset in e**200 is sampled.
    data = lbsurv.simulate(N, truncation=stats.uniform(200, 1), rng=0)
    assert_law(data["y"] - data["a"], "expon")
    assert_law(data["a"] - 200, stats.truncexpon(1).cdf)


def test_far_into_a_baselines_tail():
    covariates = pd.DataFrame({"x": [-20.0]})
    data = lbsurv.simulate(2000, {"x": 1}, covariates, baseline=stats.expon(), rng=0)
    assert_law(data["y"] * np.exp(-20), stats.gamma(2).cdf)


def test_weights_that_fall_and_that_depend_on_the_covariates():
    assert_law(lbsurv.simulate(N, sampling_weight=lambda t: np.exp(-t), rng=0)["y"] * 2, "expon")
    band = lbsurv.simulate(N, sampling_weight=lambda t: (t > 3) & (t < 3.5), rng=0)
    assert_law(band["y"] - 3, stats.truncexpon(0.5).cdf)
    groups = pd.DataFrame({"g": [0, 1]})
    data = lbsurv.simulate(
        N, {}, groups, sampling_weight=lambda t, data: t ** (1 + data["g"]), rng=0
    )
    close(data["g"].mean(), 2 / 3, atol=0.01)
    assert_law(special.gammainc(2 + data["g"], data["y"]), "uniform")


@pytest.mark.parametrize("options", [{}, {"sampling_weight": "length"}])
@pytest.mark.parametrize("proportion", [0.1, 0.85])
def test_a_target_proportion_censored(options, proportion):
    data = lbsurv.simulate(N, censoring=proportion, rng=0, **options)
    close(1 - data["delta"].mean(), proportion, atol=0.015)


def test_coefficients_take_the_names_that_a_fit_gives():
    truth = {"C(g)[T.b]": 0.5, "x": -0.3, "C(g)[T.b]:x": 0.4, "I(x ** 2)": 0.2}

    def covariates(size, rng):
        return pd.DataFrame({"g": rng.choice(["a", "b"], size), "x": rng.normal(size=size)})

    data = lbsurv.simulate(5000, truth, covariates, rng=0)
    results = lbsurv.cox("Surv(y, a, delta) ~ C(g) * x + I(x**2)", data).fit()
    assert ((results.params - pd.Series(truth)).abs() < 3.5 * results.bse).all()
    assert "simulated" in str(results.summary())


def test_the_population():
    sample, population = lbsurv.simulate(50, population=100_000, rng=0)
    assert sample.equals(lbsurv.simulate(50, rng=0))
    assert_law(population["y"], "expon")
    assert_law(population.loc[population["sampled"], "y"], stats.gamma(2).cdf)
    legend = lbsurv.plot_lexis(population).get_legend()
    assert legend.get_title().get_text() == "Simulated, 80 of 100000 lives"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": stats.fisk(0.8)}, "finite mean"),
        ({"baseline": stats.burr(0.9, 2), "coef": {"x": 0.1}}, "finite mean"),
        ({"baseline": stats.halfcauchy()}, "finite mean"),
        ({"baseline": np.expm1}, "finite mean"),
        ({"baseline": stats.norm()}, "positive times"),
        ({"censoring": 1.5}, "proportion below 1"),
        ({"truncation": "exponential"}, "state the law in full"),
        ({"r": 1}, "transformation"),
        ({"coef": {"agee": 1}, "covariates": {"age": stats.norm()}}, "Did you mean 'age'"),
        ({"coef": {"y": 1}}, "Rename"),
        ({"sampling_weight": lambda t: 1 - t}, "not negative"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        lbsurv.simulate(100, rng=0, **options)


def test_the_dementia_cohort():
    data = lbsurv.datasets.simulate_dementia()
    assert data["dementia"].value_counts().tolist() == [393, 252, 173] and data.attrs["simulated"]
    large = lbsurv.datasets.simulate_dementia(N)
    close(1 - large["delta"].mean(), 0.22, atol=0.02)
    results = lbsurv.cox("Surv(y, a, delta) ~ C(dementia) + age", large).fit()
    assert ((results.params - [0.15, 0.24, 0.04]).abs() < 3.5 * results.bse).all()
