"""Running a fit, and the plain record of what it found."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimators.base import Fit
from ..inputs.messages import listing
from ..numerics.arrays import Array
from ..numerics.equations import invert
from . import parallel
from .resampling import Resampler

if TYPE_CHECKING:
    from ..models.base import SurvivalModel

RESAMPLED = ("bootstrap", "random-weighting")


@dataclass
class Record:
    """Everything about a fit that is not in its model. This is what a saved file keeps.

    Attributes
    ----------
    undefined
        Marks the parameters that have no standard error.
    failure
        Why the fit did not converge, if it did not.
    draws
        The resampled estimates, with a row of NaN for each draw that was left out.
    """

    params: Array
    covariance: Array
    cov_type: str
    undefined: Array
    iterations: int
    failure: str | None = None
    llf: float | None = None
    draws: Array | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


def record_fit(model: SurvivalModel, fit: Fit, cov_type: str, **resampling: Any) -> Record:
    """Find the covariance of a fit, and say what went wrong with it."""
    point, coordinates, size = fit.point, model._coordinates, len(fit.point.params)
    infinite = coordinates.involved(fit.unbounded, size)
    record = Record(
        coordinates.outward(point.params),
        np.zeros((size, size)),
        cov_type,
        infinite,
        fit.iterations,
    )
    if infinite.any():
        names = listing(np.array(model._param_names)[infinite].tolist(), 12)
        record.failure = (
            f"There is no finite estimate for {names}, so the fit did not converge, and the "
            f"value shown is only where the search stopped. {model._if_infinite}"
        )
    elif not fit.settled:
        record.failure = (
            f"The fit did not converge in {fit.iterations} steps, so its estimates are only where "
            "the search stopped. Try fewer terms or another estimator."
        )
    if fit.settled:
        record.details = dict(point.details())
        record.notes = model._problem.cautions(point) if fit.converged else []
        record.llf = float(point.value) if model._row.likelihood else None
    if not fit.settled or cov_type == "none" or (cov_type in RESAMPLED and not fit.converged):
        record.undefined = np.ones(size, bool)
    elif cov_type in RESAMPLED:
        _resample(model, fit, record, **resampling)
    elif size:
        with np.errstate(all="ignore"):
            _analytic(model, fit, record)
    return record


def _analytic(model: SurvivalModel, fit: Fit, record: Record) -> None:
    point = fit.point
    if record.cov_type == "nonrobust":
        covariance = invert(point.information)
    else:
        covariance = model._sample.covariance(point.influence())
    jacobian = model._coordinates.jacobian(point.params)
    covariance = jacobian @ covariance @ jacobian.T
    usable = np.isfinite(covariance).all() and (covariance.diagonal()[~record.undefined] > 0).all()
    if usable and (not fit.converged or np.linalg.cond(point.information) < 1e13):
        record.covariance = (covariance + covariance.T) / 2
        return
    record.undefined = np.ones(len(covariance), bool)
    record.failure = record.failure or (
        "The fit did not converge to a unique solution: its equations are flat at the estimate. "
        "There are too few events for these terms."
    )


def _resample(model: SurvivalModel, fit: Fit, record: Record, n_boot: int, **running: Any) -> None:
    job = Resampler(
        model._make_problem,
        model._sample,
        model._settings,
        fit.point,
        record.cov_type == "bootstrap",
    )
    results = parallel.run(job, n_boot, label=record.cov_type, **running)
    record.draws = draws = np.array([model._coordinates.outward(params) for params in results])
    failed = int(np.isnan(draws).any(axis=1).sum())
    record.details["failed_draws"] = failed
    if failed:
        record.notes.append(
            f"{failed} of {n_boot} resampled fits did not converge or had no finite solution. "
            "They are left out, which makes the standard errors and intervals too small."
        )
    model._screen_draws(record)
    kept = draws[~np.isnan(draws).any(axis=1)]
    if len(kept) < 2:
        record.undefined = np.ones(len(record.params), bool)
    elif kept.shape[1]:
        record.covariance = np.atleast_2d(np.cov(kept.T))
