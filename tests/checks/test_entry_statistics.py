"""The statistics behind the checks of the entry times, against literal versions."""

import numpy as np
import pytest
from scipy import stats

import lbsurv
from benchmarks import checks
from lbsurv.checks.entry_shape import entry_counts, step_cuts
from lbsurv.checks.rounding import shared_unit
from lbsurv.checks.wald import by_rows, wald

from ..helpers import FORMULA, arrays, close, cohort, quiet, slope
from ..literal.entry_checks import excess_entries

NULL = "Surv(y, a, delta) ~ 1"
NONE = np.empty(0)


def setup_of(data, formula=NULL, **options):
    return lbsurv.cox(formula, data, **options)._setup


@pytest.mark.parametrize("law", ["uniform", stats.expon(scale=2)])
def test_excess_entries_and_their_influence_against_a_dense_version(law):
    setup = setup_of(cohort(25, follow_up=1.5), truncation=law)
    sample, chance = setup.sample, np.positive if law == "uniform" else law.cdf
    counts = entry_counts(sample, setup.settings.truncation, NONE)

    def literal(weights):
        return excess_entries(sample.time, sample.entry, sample.event, weights, counts.cuts, chance)

    close(counts.excess, literal(sample.weights), atol=1e-4)
    terms = slope(literal, sample.weights, 1e-4)
    close(counts.influence, terms, atol=1e-3)
    expected = counts.excess[1:] @ np.linalg.solve(terms[1:] @ terms[1:].T, counts.excess[1:])
    close(counts.test(sample).statistic, expected, atol=1e-2)


def test_an_estimated_law_need_not_be_estimated_efficiently():
    data = checks.FALLING(5000, 0)
    fitted = lbsurv.cox(NULL, data, truncation="exponential").fit(check=False)._fitted
    sample, law, free = fitted.setup.sample, fitted.setup.settings.truncation, fitted.point.params
    error = np.sqrt(sample.covariance(fitted.point.influence())[0])
    at, beside = (entry_counts(sample, law, free + s * error).test(sample) for s in (0, 2))
    close(beside.statistic, at.statistic, atol=0.3)


def test_cuts_lie_midway_between_distinct_entries():
    close(step_cuts(np.arange(100.0), np.ones(100)), [9.5, 29.5, 59.5, 89.5])
    close(step_cuts(np.array([0.0, 1, 3]), np.array([40.0, 10, 50])), [0.5, 2])


def test_with_few_clusters_the_reference_is_students():
    sample = by_rows(setup_of(cohort(8)).sample)
    terms = np.array([[1.0, -1] * 4])
    test = wald(sample, np.array([6.0]), terms)
    close([test.statistic, test.pvalue], [4.5, 2 * stats.t.sf(np.sqrt(4.5), 7)])


@pytest.mark.parametrize("family", ["cox", "transformation"])
def test_hausman_against_differences_in_the_weights(family):
    data = cohort(30).assign(w=1.0)

    def fits(weights):
        models = (
            getattr(lbsurv, family)(FORMULA, data.assign(w=weights), weights="w", estimator=name)
            for name in ("composite", "delayed-entry")
        )
        with quiet():
            return [model.fit("none", check=False) for model in models]

    def gap(weights):
        own, reference = fits(weights)
        return (own.params - reference.params).to_numpy()

    ones = np.ones(len(data))
    terms = np.array([(gap(ones + step) - gap(ones)) / 1e-3 for step in 1e-3 * np.eye(len(data))])
    table = lbsurv.compare(*fits(ones)).xs("composite", level="fit")
    close(table["hausman_z"], gap(ones) / np.linalg.norm(terms, axis=0), atol=0.01)


def test_the_later_hazard_is_the_robust_test_of_the_entry_as_a_covariate():
    data = cohort(200)
    for family in (lbsurv.cox, lbsurv.transformation):
        wider = family(FORMULA + " + a", data, estimator="delayed-entry").fit("robust")
        table = family(FORMULA, data, estimator="delayed-entry").fit().check_assumptions().table
        assert table.index.tolist() == ["entry and later hazard", "overall"]
        close(table["statistic"], wider.tvalues["a"], atol=1e-3)


def test_the_grid_is_found_only_if_both_times_lie_on_it():
    data = cohort(400)
    y, a, _, _ = arrays(data)
    months = data.assign(y=(np.ceil(y * 24) / 12).round(2), a=(np.floor(a * 24) / 12).round(2))
    close(shared_unit(setup_of(months).sample), 1 / 12, atol=2e-3)
    assert shared_unit(setup_of(data).sample) == 0
    assert shared_unit(setup_of(data.assign(a=np.floor(a * 10) / 10)).sample) == 0


@pytest.mark.parametrize("way", checks.ROUNDINGS[1:])
def test_no_check_takes_rounding_for_a_violation(way):
    data = checks.LIU.but(rounding=way, resolution=0.1)(10_000, 0).query("y > 0")
    with pytest.warns(lbsurv.AssumptionWarning, match="too coarse"):
        test = lbsurv.stationarity_test(NULL, data)
    assert test.pvalue > 0.05 and "no verdict" in repr(test)
    with quiet():
        assert lbsurv.stationarity_test(NULL + " + C(x1)", data).pvalue > 0.05
        fit = lbsurv.cox(FORMULA, data).fit()
    result = fit.check_assumptions()
    assert result.pvalue > 0.05 and not any("fail the checks" in note for note in fit.notes)
    assert {"stationary onsets", "entry and later hazard"} <= set(result.obstacles)
    assert "not judged" in str(fit.summary())


def test_rounding_hides_no_gross_violation():
    design = checks.LIU.but(truncation=stats.uniform(0, 0.6), rounding="nearest", resolution=0.1)
    data = design(1000, 0).query("y > 0")
    assert lbsurv.stationarity_test(NULL, data).pvalue < 0.001
