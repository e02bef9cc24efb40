"""A start and a cap on the steps."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ..helpers import EVERY, build, close, cohort, quiet

DATA = cohort()


@pytest.mark.parametrize(("family", "estimator"), EVERY)
def test_a_start_does_not_change_the_answer(family, estimator):
    model = build(family, estimator, DATA)
    with quiet():
        plain = model.fit("none", check=False)
        for start in (plain.params[::-1], plain.params.to_numpy() + 0.3):
            again = model.fit("none", check=False, start_params=start)
            close(again.params, plain.params, atol=1e-5)


@pytest.mark.parametrize("family", ["cox", "aft", "transformation"])
def test_a_fit_that_runs_out_of_steps_says_so(family):
    with pytest.warns(ConvergenceWarning, match="converge in 1 step,.*Raise maxiter"), quiet():
        results = build(family, None, DATA).fit(maxiter=1)
    assert not results.converged and np.isnan(results.bse).all()


def test_the_solution_is_a_quick_start():
    model = build("cox", "delayed-entry", DATA)
    plain = model.fit()
    again = model.fit(start_params=plain.params)
    close(again.params, plain.params)
    assert again.mle_retvals["iterations"] < plain.mle_retvals["iterations"]


@pytest.mark.parametrize(
    "options", [{"start_params": [0]}, {"start_params": [0, np.nan]}, {"maxiter": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        build("cox", "mle", DATA).fit(**options)
