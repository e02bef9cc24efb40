"""Short seeded simulations of every estimator. The long ones are in the benchmarks."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import lbsurv
from benchmarks import designs, evidence
from benchmarks.designs import PREVALENT, Design, fits
from lbsurv.fitting.families import SETUPS

from ..helpers import COX, WITH_CURVES, close, fit

REPLICATES = 150
# Long follow-up, which "ipcw" needs.
POPULATIONS = {
    "cox": designs.liu(designs.uniform_follow_up(4)),
    "aft": designs.ning("normal", designs.uniform_follow_up(13.3)),
    "transformation": designs.odds_family(1, designs.uniform_follow_up(2.5)),
}


def run(design, models, n=200, truth=None, replicates=REPLICATES):
    truth = truth or design.truth
    return lbsurv.simulation_study(design, models, truth, n, n_replicates=replicates, rng=0)


def assert_sound(study, widest=1.3):
    """Check the project's standard for bias and coverage, allowing three Monte Carlo errors."""
    assert (study["failed"] == 0).all()
    assert (study["bias"].abs() < study["sd"] / 4 + 3 * study["bias_mcse"]).all()
    assert (study["coverage"] > 0.925 - 3 * np.sqrt(0.925 * 0.075 / study["replicates"])).all()
    assert (study["mean_se"] / study["sd"]).between(0.75, widest).all()


@pytest.mark.parametrize(("family", "estimator"), WITH_CURVES)
def test_every_regression(family, estimator):
    assert_sound(run(POPULATIONS[family], fits(family, [estimator])))


@pytest.mark.parametrize("estimator", SETUPS["rank_correlation"].estimators)
def test_rank_correlation(estimator):
    design = Design({"x1": -1.0, "x2": -0.5}, {"baseline": np.sqrt, "censoring": 0.2})

    def model(data, rng):
        return lbsurv.rank_correlation(PREVALENT, data, estimator=estimator).fit(
            n_boot=100, rng=rng
        )

    # Random weighting overstates the spread of a step function's maximum, by about a quarter here.
    assert_sound(run(design, {estimator: model}, 100, {"x2": 0.5}, 80), widest=1.6)


@pytest.mark.parametrize("scheme", [1, 2, 3, 4])
def test_rank_correlation_under_sampling_on_the_response(scheme):
    data = designs.chen(scheme, 10_000, 0)
    results = lbsurv.rank_correlation("y ~ z + x1 + x2", data).fit("none")
    # The SD is under 0.2 at n = 200, and so under 0.03 here.
    close(results.params, [1, 1, -1], atol=0.09)


def test_the_likelihood_beats_delayed_entry():
    study = run(designs.liu(0.5), fits("cox", ["mle", "delayed-entry"]))
    assert (study.query("fit == 'mle'")["relative_efficiency"] > 1.5).all()


def test_estimated_truncation_is_not_shrunk_at_half_censored():
    design = designs.liu(0.5).but(truncation=stats.expon())
    truth = {**design.truth, "truncation:rate": 1.0}
    study = run(design, fits("cox", ["mle"], truncation="exponential"), 400, truth)
    assert_sound(study)
    assert (study["bias"] / study["truth"] > -0.05).all()


@pytest.mark.parametrize(
    ("family", "estimator"),
    [("cox", "mle"), ("cox", "pseudo-profile"), ("cox", "weighted"), ("aft", "gehan")],
)
def test_a_known_truncation_law(family, estimator):
    law = stats.expon(scale=1 if family == "cox" else 5)
    assert_sound(
        run(POPULATIONS[family].but(truncation=law), fits(family, [estimator], truncation=law))
    )


def errors_from_truth(design, n, model):
    results = model(design(n, 0)).fit(check=False)
    return ((results.params - list(design.truth.values())) / results.bse).abs().max()


@pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
@pytest.mark.parametrize(
    ("censoring", "stated"), [(evidence.by_group, "~ C(x1)"), (evidence.by_covariate, "~ x2")]
)
def test_dependent_censoring_biases_weighted_fits_until_it_is_named(censoring, stated):
    distance = partial(errors_from_truth, designs.liu(censoring), 40_000)
    weighted = partial(lbsurv.cox, PREVALENT, estimator="weighted")
    assert distance(weighted) > 4
    assert distance(partial(weighted, censoring=stated)) < 3
    assert distance(partial(weighted, estimator="pseudo-profile")) < 3
    design = designs.odds_family(1, censoring, 6).but(sampling_weight="length")
    odds = partial(lbsurv.transformation, designs.TOTAL, sampling_weight="length")
    assert errors_from_truth(design, 8000, odds) > 4
    assert errors_from_truth(design, 8000, partial(odds, censoring=stated)) < 3


def test_a_weight_that_depends_on_the_covariates():
    design = designs.odds_family(1, 0.2, 6).but(sampling_weight=evidence.by_row)
    odds = partial(lbsurv.transformation, designs.TOTAL)
    assert errors_from_truth(design, 3000, partial(odds, sampling_weight="length")) > 4
    assert errors_from_truth(design, 3000, partial(odds, sampling_weight=evidence.by_row)) < 3


@pytest.mark.filterwarnings("ignore:The events' weights are uneven")
@pytest.mark.parametrize("estimator", ["modified-risk-set", "weighted-rank"])
def test_the_printed_aft_equations_hold_only_under_accelerated_censoring(estimator):
    corrected = partial(lbsurv.aft, PREVALENT, estimator=estimator)
    printed = partial(corrected, censoring="accelerated")
    independent = designs.ning("exponential", designs.uniform_follow_up(22))
    accelerated = independent.but(
        censoring=lambda data, rng: rng.uniform(0, 10 * np.exp(data["x1"] / 2 + data["x2"]))
    )
    assert errors_from_truth(independent, 20_000, corrected) < 3
    assert errors_from_truth(independent, 20_000, printed) > 5
    assert errors_from_truth(accelerated, 20_000, printed) < 3


def test_rounding_to_thirty_values_moves_the_likelihood_under_two_percent():
    data = designs.liu(0.3)(20_000, 0)
    exact, rounded = (fit("cox", "mle", frame) for frame in (data, evidence.coarsen(data, 30)))
    close(rounded.params, exact.params, atol=0, rtol=0.02)
    assert not rounded.notes


@pytest.mark.parametrize(("design", "n"), evidence.HARD_SAMPLES.values(), ids=evidence.HARD_SAMPLES)
def test_the_likelihood_converges_on_hard_samples(design, n):
    for seed in range(15):
        data = design(n, seed)
        model = lbsurv.cox("Surv(y, a, delta) ~ " + " + ".join(design.truth), data)
        solution = model._setup.problem.solve()
        assert solution.converged
        assert np.abs(solution.point.score).max() < 1e-4


@pytest.mark.filterwarnings("ignore:The curve falls")
@pytest.mark.parametrize("estimator", COX)
def test_cox_curves_cover(estimator):
    origin, time = {"x1": [0], "x2": [0.0]}, np.sqrt(np.log(2))
    limits = np.array(
        [
            fit("cox", estimator, POPULATIONS["cox"](300, seed))
            .survfit(origin)
            .conf_int(time)
            .iloc[0]
            for seed in range(REPLICATES)
        ]
    )
    assert 0.895 < ((limits[:, 0] < 0.5) & (limits[:, 1] > 0.5)).mean() < 1
