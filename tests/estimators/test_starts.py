"""A search from the user's start, and under a cap on its steps."""

from dataclasses import replace

import numpy as np
import pytest

from ..helpers import EVERY, build, close, cohort

FORMULA = "Surv(y, a, delta) ~ x1 + x2 + x3"
DATA = cohort(150).assign(x3=np.random.default_rng(1).normal(size=150))
SEARCHED = [pair for pair in EVERY if pair != ("aft", "least-squares")]


def solver(family, estimator):
    options = {"anchor": "x2"} if family == "rank_correlation" else {}
    problem = build(family, estimator, DATA, FORMULA, **options)._setup.problem

    def solve(**changes):
        settings, problem.settings = problem.settings, replace(problem.settings, **changes)
        fit, problem.settings = problem.solve(), settings
        return fit

    return solve


@pytest.mark.parametrize(("family", "estimator"), SEARCHED)
def test_no_start_spoils_the_answer(family, estimator):
    solve = solver(family, estimator)
    best = solve().point
    for value in (3.0, -40.0, 1e4):
        fit = solve(first_guess=np.full(len(best.params), value))
        assert fit.converged
        close(fit.point.params, best.params)


@pytest.mark.parametrize(("family", "estimator"), SEARCHED)
def test_a_cap_stops_the_search_and_says_so(family, estimator):
    solve = solver(family, estimator)
    free = solve()
    capped = solve(max_iterations=1)
    assert (capped.settled, capped.iterations, len(capped.unbounded)) == (False, 1, 0)
    enough = solve(max_iterations=free.iterations)
    assert enough.converged
    close(enough.point.params, free.point.params)


@pytest.mark.parametrize(("family", "estimator"), SEARCHED)
def test_the_search_begins_at_the_start(family, estimator):
    solve = solver(family, estimator)
    best = solve().point
    guess = best.params * np.linspace(0.8, 1.2, len(best.params))
    options = {"anchor": "x2"} if family == "rank_correlation" else {}
    problem = build(family, estimator, DATA, FORMULA, **options)._setup.problem
    stopped = problem.search(guess, 0).point.params
    close(stopped / stopped[1], guess / guess[1])
