"""Comparisons and studies are data frames, and still draw themselves when filtered."""

import pickle
from functools import partial

import pytest
import statsmodels.formula.api as smf

import lbsurv

from ..helpers import FORMULA, close, cohort, fit


@pytest.fixture(scope="module")
def study():
    fits = {
        "ours": partial(lbsurv.cox, FORMULA, estimator="delayed-entry", ties="breslow"),
        "phreg": lambda data: smf.phreg("y ~ x1 + x2", data, status="delta", entry="a"),
    }
    return lbsurv.simulation_study(
        lambda n, rng: cohort(n, rng),
        fits,
        {"x2": 1},
        [50, 70, 90],
        n_replicates=3,
        alpha=0.1,
        rng=0,
    )


def test_a_study_takes_results_that_are_bare_arrays(study):
    assert not study["failed"].any()
    close(*(study.loc[study["fit"] == name, "bias"] for name in ("ours", "phreg")), atol=1e-4)


def test_a_filtered_study_keeps_its_plot_and_level(study):
    ax = pickle.loads(pickle.dumps(study.query("n > 50").sort_values("fit"))).plot("coverage")
    assert ax.get_xlabel() == "Number of simulated subjects"
    assert list(ax.lines[0].get_xdata()) == [70, 90] and ax.lines[-1].get_ydata()[0] == 0.9


def test_a_filtered_comparison_draws_only_its_rows():
    data = cohort()
    table = lbsurv.compare(*(fit("cox", e, data) for e in ("mle", "delayed-entry")), alpha=0.1)
    ax = table.loc[["x2"]].plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x2"]
    assert "90%" in ax.get_xlabel()


def test_pandas_plots_remain(study):
    ours = study[study["fit"] == "ours"]
    assert ours.plot(x="n", y="bias").get_xlabel() == "n"
    assert len(ours.plot.bar(x="n", y="sd").patches) == 3
    assert [line.get_label() for line in study[["sd", "bias"]].plot().lines] == ["sd", "bias"]
    assert len(study.groupby("fit")["bias"].mean()) == 2
