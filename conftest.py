"""Settings for the tests, and for the examples in docstrings."""

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import lbsurv

matplotlib.use("Agg")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _namespace_and_figures(doctest_namespace):
    from matplotlib import pyplot

    doctest_namespace["lbsurv"] = lbsurv
    yield
    pyplot.close("all")
