"""The transformation estimators against a dense version, and against their Cox twins."""

import numpy as np
import pytest

from ..helpers import FORMULA, TOTAL, arrays, close, cohort, fit
from ..literal import risk_sets, transformation

CASES = [
    ("composite", FORMULA, {}),
    ("delayed-entry", FORMULA, {}),
    ("weighted", FORMULA, {}),
    ("weighted", TOTAL, {"sampling_weight": lambda t, data: t ** (1 + data.index.to_numpy() % 2)}),
]


@pytest.mark.parametrize(("scheme", "formula", "options"), CASES)
@pytest.mark.parametrize("r", [0, 0.5, 2, None])
@pytest.mark.parametrize("increments", ["exact", "linear"])
def test_estimates_and_transformation(scheme, formula, options, r, increments):
    y, a, delta, x = arrays(data := cohort(70, digits=1))
    weight = (lambda t, row: t ** (1 + row % 2)) if options else None
    _, risk, dies = risk_sets.matrix(scheme, y, a, delta, weight)
    errors = {"errors": "normal"} if r is None else {"r": r}
    results = fit(
        "transformation", scheme, data, formula, increments=increments, **errors, **options
    )

    def equations(b):
        return transformation.equations(b, x, risk, dies, r, increments)

    root = risk_sets.root(lambda b: equations(b)[0], results.params.round(1))
    close(results.params, root)
    close(results.transformation()["H"], equations(root)[1], rtol=1e-6)


@pytest.mark.parametrize(
    ("scheme", "formula", "options"), [*CASES, ("weighted", FORMULA, {"censoring": "~ x2"})]
)
def test_r_of_zero_is_the_cox_estimator(scheme, formula, options):
    data = cohort(digits=2)
    twin = fit("cox", scheme, data, formula, "robust", ties="breslow", **options)
    results = fit("transformation", scheme, data, formula, r=0, **options)
    close(results.params, twin.params)
    close(results.bse, twin.bse)
    close(results.survfit(data[:2]).conf_int([80]), twin.survfit(data[:2]).conf_int([80]))


def test_a_wide_predictor_is_interpolated_finely_enough():
    data = cohort(150)
    data["x2"] = 0.2 * data["x2"] - np.log(data["y"])
    y, a, delta, x = arrays(data)
    results = fit("transformation", "composite", data)
    assert np.ptp(results.predict()) > 25
    _, risk, dies = risk_sets.matrix("composite", y, a, delta)
    score = transformation.equations(results.params.to_numpy(), x, risk, dies, 1, "exact")[0]
    close(np.linalg.solve(results.model.hessian(results.params), score) / results.bse, 0, atol=1e-5)
