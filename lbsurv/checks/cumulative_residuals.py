"""Checks of a Cox model by cumulative sums of martingale residuals (Lee, Ning and Shen).

A path is read at up to ``POINTS`` quantiles. Normal multipliers on its influence terms make it
exactly normal with their covariance, so paths are drawn from that, at no cost in the sample size.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from ..estimators import schemes
from ..estimators.cox.partial_likelihood import PartialLikelihood
from ..estimators.cox.risk_set import RiskSetCox
from ..fitting.fitted import Fitted
from ..fitting.parallel import Seed, progress_bar
from ..inference.pictures import Picture, Series
from ..inputs.messages import nearest, whole_number
from ..numerics.arrays import Array, chunks, weighted_quantiles
from .finding import OVERALL, Finding

POINTS = 50
# A limit on the number of points times the number of columns.
MAX_PATH = 1000
SHOWN = 30

# Takes paths with shape (draws, columns, points), and returns them as (draws, points).
View = Callable[[Array], Array]


def _equation(fitted: Fitted) -> PartialLikelihood:
    """Return the fit's risk-set equation or, for a likelihood, one with the same assumptions."""
    setup, point = fitted.setup, fitted.point
    if setup.settings.time_varying is not None:
        raise ValueError("This test is for fixed covariates. Fit the model without time_varying.")
    if not setup.n_slopes:
        raise ValueError("A null model has no covariates, and so nothing to test.")
    if isinstance(point, PartialLikelihood):
        return point
    scheme = schemes.most_efficient(setup.sample, setup.settings)
    fit = RiskSetCox(setup.sample, setup.settings, scheme).solve()
    if not fit.converged:
        raise ValueError(
            f"This test uses the {scheme.name!r} estimator, which did not converge here."
        )
    assert isinstance(fit.point, PartialLikelihood)
    return fit.point


def _grid(values: Array, weights: Array, size: int) -> Array:
    """Return quantiles below the largest value, at which a path is tied to zero."""
    grid = np.unique(weighted_quantiles(values, weights, np.arange(1, size + 1) / (size + 1)))
    return grid[grid < values.max()]


def _covariance(point: PartialLikelihood, sums: Iterator[tuple[Array, Array]], size: int) -> Array:
    """Return the covariance of some residual sums, allowing for the estimated coefficients."""
    sample, rows = point.sample, None
    first = 0
    with progress_bar(size, "Residuals", None) as bar:
        for influence, gradient in sums:
            terms = sample.independent_terms(influence + gradient @ point.influence())
            rows = np.empty((size, terms.shape[1])) if rows is None else rows
            rows[first : first + len(terms)] = terms
            first += len(terms)
            bar.update(len(terms))
    assert rows is not None
    return rows @ rows.T


def _supremum_test(
    grid: Array,
    observed: Array,
    covariance: Array,
    views: Mapping[str, View],
    across: str,
    rng: Seed,
    n_draws: int,
) -> tuple[dict[str, tuple[float, float]], dict[str, Picture]]:
    """Set the largest size of each view of a path among those of simulated paths."""
    whole_number("n_draws", n_draws, 1)
    generator = np.random.default_rng(rng)
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root is unique, so one seed gives one answer whatever the order of the rows.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    seen = {name: view(observed[None])[0] for name, view in views.items()}
    statistics = np.array([np.abs(path).max() for path in seen.values()])
    beyond, shown = np.zeros(len(views)), None
    for part in chunks(n_draws, 16 * len(root)):
        normal = generator.standard_normal((part.stop - part.start, len(root)))
        paths = (normal @ root).reshape(-1, *observed.shape)
        largest = np.array([np.abs(view(paths)).max(axis=1) for view in views.values()])
        beyond += (largest >= statistics[:, None] - 1e-9).sum(axis=1)
        shown = paths[:SHOWN].copy() if shown is None else shown
    assert shown is not None
    tests, pictures = {}, {}
    for (name, view), statistic, count in zip(views.items(), statistics, beyond, strict=True):
        pvalue = float((count + 1) / (n_draws + 1))
        tests[name] = statistic, pvalue
        series = [
            Series("Simulated under the model", grid, view(shown), "paths"),
            Series("Observed", grid, seen[name], "steps"),
        ]
        up = "Cumulative residual" + ("" if name == OVERALL else f" for {name}")
        pictures[name] = Picture(across, up, series, f"p = {pvalue:.3f}")
    return tests, pictures


def _standardised(contrast: Array, covariance: Array, paths: Array) -> Array:
    """Scale the paths of a term's scores by their covariance. For several, take their length."""
    factor = np.linalg.cholesky(contrast @ covariance @ contrast.T)
    scaled = np.linalg.solve(factor, contrast) @ paths
    return scaled[:, 0] if len(contrast) == 1 else np.linalg.norm(scaled, axis=1)


def proportional_hazards(fitted: Fitted, rng: Seed, n_draws: int) -> Finding:
    point, setup = _equation(fitted), fitted.setup
    risk, x = point.risk, point.sample.covariates
    grid = _grid(risk.times, risk.deaths, int(np.clip(MAX_PATH // len(x), 5, POINTS)))
    if len(grid) == 0:
        raise ValueError("The events fall at one time, so a change over time cannot be tested.")
    early = (risk.times <= grid[:, None]).astype(float)
    observed = (risk.death_sums(x) - point.mean * risk.deaths) @ early.T
    sums = (
        point.residual_sums(column[None], early[part], mean[None])
        for column, mean in zip(x, point.mean, strict=True)
        for part in chunks(len(grid), 4 * x.shape[1])
    )
    covariance = _covariance(point, sums, observed.size)
    # This turns the scores of the whitened columns into those of the user's.
    scores = np.linalg.inv(setup.whitening.back).T
    parts = {**setup.cohort.design.terms, OVERALL: slice(None)}
    views: dict[str, View] = {
        name: partial(_standardised, scores[columns], point.information)
        for name, columns in parts.items()
    }
    tests, pictures = _supremum_test(
        grid, observed, covariance, views, "Time since onset", rng, n_draws
    )
    if len(views) > 2:
        pictures = {OVERALL: pictures[OVERALL], **pictures}
    remedy = "Try strata(), time_varying=, or an AFT or proportional odds model."
    name = f"Test of proportional hazards, by cumulative residuals ({n_draws} draws)"
    return Finding("proportional-hazards", name, *tests.pop(OVERALL), remedy, tests, pictures)


def _values_of(fitted: Fitted, term: str) -> Array:
    cohort = fitted.cohort
    design, frame = cohort.design, cohort.source.frame
    columns = dict(zip(design.names, design.matrix, strict=True))
    columns.update({name: frame[name].to_numpy() for name in design.variables})
    if term not in columns and term not in design.terms:
        raise ValueError(f"{term!r} is not in the model. {nearest(term, columns)}")
    values = columns.get(term)
    if values is None or values.dtype.kind not in "fiu" or len(np.unique(values)) < 3:
        raise ValueError(
            f"{term!r} is not one number with at least three values, so it has no functional "
            "form to test. Name a continuous covariate; for a spline, its variable."
        )
    return values[cohort.sample.rows].astype(float)


def functional_form(fitted: Fitted, term: str, rng: Seed, n_draws: int) -> Finding:
    point, values = _equation(fitted), _values_of(fitted, term)
    weights, always = point.sample.weights, np.ones(len(point.total))
    grid = _grid(values, weights, POINTS)
    scale = 1 / np.sqrt(fitted.cohort.n_events)
    observed = np.array([[(weights * point.residuals) @ (values <= edge) * scale for edge in grid]])
    sums = (
        point.residual_sums((values <= grid[part, None]) * scale, always)
        for part in chunks(len(grid), 4 * len(values))
    )
    covariance = _covariance(point, sums, len(grid)) if len(grid) else np.zeros((1, 1))
    if covariance.max() < 1e-12:
        raise ValueError(
            f"The model fits each value of {term!r} freely, so there is no form to test."
        )
    views: dict[str, View] = {term: lambda paths: paths[:, 0]}
    tests, pictures = _supremum_test(grid, observed, covariance, views, term, rng, n_draws)
    remedy = f"Try a transformation of {term}, or a spline such as bs({term}, df=4)."
    name = f"Test of functional form, by cumulative residuals ({n_draws} draws)"
    return Finding("functional-form", name, *tests[term], remedy, {}, pictures, term)
