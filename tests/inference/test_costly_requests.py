"""Requests whose work would outgrow their answer take a short cut, or are refused."""

import numpy as np
import pytest
from matplotlib import pyplot as plt

import lbsurv
from lbsurv.inference import curve_limits

from ..helpers import FORMULA, close, cohort

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")


@pytest.mark.parametrize("estimator", ["composite", "weighted", "delayed-entry"])
@pytest.mark.parametrize("groups", [None, np.arange(150) % 40], ids=["rows", "clusters"])
def test_the_transformations_errors_are_those_of_its_influence_terms(estimator, groups):
    data = cohort(150).eval("x2 = x2 + 30")
    results = lbsurv.transformation(FORMULA, data, estimator=estimator, groups=groups).fit()
    point, setup = results._fitted.point, results._fitted.setup
    origin, size = setup.whitening.apply(np.zeros((2, 1))).T, len(point.levels)
    influence = point.level_influence(np.eye(size), np.repeat(origin, size, axis=0))
    close(results.transformation()["se"] ** 2, setup.sample.covariance(influence).diagonal())


def test_a_standardised_band_is_interpolated_sooner_and_stays_near_the_exact_one():
    curves = lbsurv.cox(FORMULA, cohort(1500)).fit(check=False).marginal_survival()
    assert curve_limits.interpolates(curves._set.batches[0])
    band = curves.summary_frame()[::40]
    exact = curves.conf_int(band["time"].to_numpy())
    close(band[["lower", "upper"]].to_numpy(), exact.to_numpy(), atol=5e-4)


def test_free_laws_at_too_many_times_are_refused_at_once(monkeypatch):
    results = lbsurv.cox(FORMULA, cohort(200), truncation="~ C(x1)").fit(check=False)
    monkeypatch.setattr(curve_limits, "MAX_WORK", 200 * 2 * 5)
    assert len(results.truncation_law(np.linspace(0.1, 0.5, 5))) == 10
    with pytest.raises(ValueError, match="Ask for fewer times"):
        results.truncation_law(np.linspace(0.1, 0.5, 6))


@pytest.mark.parametrize(("count", "legend"), [(50, True), (51, False)])
def test_a_plot_of_very_many_curves_has_no_legend(count, legend):
    data = cohort(60)
    ax = lbsurv.cox(FORMULA, data).fit(check=False).survfit(data[:count]).plot(bands=False)
    plt.close(ax.figure)
    assert len(ax.lines) == count and (ax.get_legend() is not None) == legend
