"""From where a solver stopped to a record: the covariance, and what went wrong."""

from __future__ import annotations

import numpy as np

from ..estimators.base import Fit
from ..inputs.messages import listing
from ..numerics.equations import invert, well_conditioned
from . import cautions, parallel
from .record import Record
from .resampling import Resampler, Resampling
from .setup import Setup

RESAMPLED = ("bootstrap", "random-weighting")


def record_fit(
    setup: Setup, fit: Fit, cov_type: str, resampling: Resampling, limit: int | None
) -> Record:
    """Find the covariance of a fit, and say what went wrong. ``limit`` is the user's on steps."""
    point, coordinates, size = fit.point, setup.coordinates, len(fit.point.params)
    infinite = coordinates.involved(fit.unbounded, size)
    record = Record(
        coordinates.outward(point.params),
        np.zeros((size, size)),
        cov_type,
        infinite,
        fit.iterations,
    )
    if infinite.any():
        names = listing(np.array(setup.blocks.names)[infinite].tolist(), 12)
        record.failure = (
            f"There is no finite estimate for {names}, so the fit did not converge, and the "
            f"value shown is only where the search stopped. {setup.if_infinite}"
        )
    elif not fit.settled:
        cut_short = limit is not None and fit.iterations >= limit
        record.failure = (
            f"The fit did not converge in {fit.iterations} step{'s' * (fit.iterations != 1)}, so "
            "its estimates are only where the search stopped. "
            + ("Raise maxiter." if cut_short else "Try fewer terms or another estimator.")
        )
    if fit.settled:
        record.details = dict(point.details())
        record.notes = setup.problem.cautions(point) if fit.converged else []
        record.llf = float(point.value) if setup.row.likelihood else None
    if not fit.settled or cov_type == "none" or (cov_type in RESAMPLED and not fit.converged):
        record.undefined = np.ones(size, bool)
    elif cov_type in RESAMPLED:
        _resample(setup, fit, record, resampling)
    elif size:
        with np.errstate(all="ignore"):
            _analytic(setup, fit, record)
        if record.failure is None:
            errors = np.sqrt(record.covariance.diagonal())[int(setup.row.intercept) :]
            record.notes += cautions.decided_by_extremes(setup.cohort, setup.whitening, errors)
    return record


def _analytic(setup: Setup, fit: Fit, record: Record) -> None:
    point = fit.point
    if record.cov_type == "nonrobust":
        covariance = invert(point.information)
    else:
        covariance = setup.sample.covariance(point.influence())
    jacobian = setup.coordinates.jacobian(point.params)
    covariance = jacobian @ covariance @ jacobian.T
    usable = np.isfinite(covariance).all() and (covariance.diagonal()[~record.undefined] > 0).all()
    if usable and (not fit.converged or well_conditioned(point.information)):
        record.covariance = (covariance + covariance.T) / 2
        return
    record.undefined = np.ones(len(covariance), bool)
    record.failure = record.failure or (
        "The fit did not converge to a unique solution: its equations are flat at the estimate. "
        "There are too few events for these terms."
    )


def _resample(setup: Setup, fit: Fit, record: Record, plan: Resampling) -> None:
    job = Resampler(
        setup.make_problem,
        setup.sample,
        setup.settings,
        fit.point,
        record.cov_type == "bootstrap",
    )
    results = parallel.run(job, plan.count, plan.rng, plan.n_jobs, plan.progress, record.cov_type)
    record.draws = draws = np.array([setup.coordinates.outward(params) for params in results])
    failed = int(np.isnan(draws).any(axis=1).sum())
    record.details["failed_draws"] = failed
    if failed:
        record.notes.append(
            f"{failed} of {plan.count} resampled fits did not converge or had no finite solution. "
            "They are left out, which makes the standard errors and intervals too small."
        )
    setup.screen_draws(record)
    kept = draws[~np.isnan(draws).any(axis=1)]
    if len(kept) < 2:
        record.undefined = np.ones(len(record.params), bool)
    elif kept.shape[1]:
        record.covariance = np.atleast_2d(np.cov(kept.T))
