"""The survey of growth keeps up with the public names."""

import inspect
import re

import pytest

import lbsurv
from benchmarks import survey
from lbsurv.models.results.aft import AFTResults
from lbsurv.models.results.cox import CoxResults
from lbsurv.models.results.transformation import TransformationResults

CALLED = set(re.findall(r"\w+", " ".join(survey.CALLS.values())))


def test_every_public_function_is_surveyed():
    functions = {name for name, value in survey.PUBLIC.items() if inspect.isfunction(value)}
    assert functions - CALLED == set()


@pytest.mark.parametrize(
    "kind",
    [
        CoxResults,
        AFTResults,
        TransformationResults,
        lbsurv.SurvivalCurves,
        lbsurv.CumulativeIncidence,
        lbsurv.CheckResult,
    ],
)
def test_every_public_method_is_surveyed(kind):
    methods = {
        name
        for name, method in inspect.getmembers(kind, inspect.isfunction)
        if method.__module__.startswith("lbsurv") and not name.startswith("_")
    }
    # remove_data only refuses.
    assert methods - CALLED <= {"remove_data"}


def test_a_call_grows_in_the_directions_of_the_objects_that_it_names():
    assert survey.directions("curves.at(1)") == {"rows", "groups"}
    assert survey.directions("predicted.at(1)") == set(survey.Size._fields)
