"""A fit, as it passes between the rooms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..estimators.base import Point
from ..estimators.curves.base import Curve
from ..inputs.cohort import Cohort
from ..inputs.messages import choose
from ..numerics.arrays import Array
from .blocks import Blocks
from .covariance import record_fit
from .families import SETUPS
from .record import Record
from .resampling import Resampling
from .setup import Setup
from .spec import Spec


@dataclass(frozen=True, eq=False)
class Fitted:
    """A setup with what was found for it. ``solution`` is None in a fit that was loaded."""

    setup: Setup
    record: Record
    solution: Point | None = None

    @property
    def spec(self) -> Spec:
        return self.setup.spec

    @property
    def cohort(self) -> Cohort:
        return self.setup.cohort

    @property
    def blocks(self) -> Blocks:
        return self.setup.blocks

    @property
    def converged(self) -> bool:
        return self.record.failure is None

    @property
    def notes(self) -> list[str]:
        """Any failure, then the cautions."""
        return [note for note in (self.record.failure, *self.record.notes) if note is not None]

    @property
    def errors(self) -> Array:
        """The standard errors, with NaN where there are none."""
        record = self.record
        return np.where(record.undefined, np.nan, np.sqrt(np.abs(record.covariance.diagonal())))

    @cached_property
    def point(self) -> Point:
        """The solution in the solver's coordinates. A loaded fit finds it again."""
        if not self.converged:
            raise ValueError(f"This needs a fit that converged. {self.record.failure}")
        if self.solution is not None:
            return self.solution
        saved = self.setup.coordinates.inward(self.record.params)
        point = self.setup.problem.solve().point
        same = np.allclose(point.params, saved, rtol=1e-9, atol=1e-10)
        return point if same else self.setup.problem.at(saved)

    def influence(self) -> Array:
        """Return each row's pull on the user's parameters: shape (parameters, n), in data order."""
        jacobian = self.setup.coordinates.jacobian(self.point.params)
        return self.cohort.in_data_order(jacobian @ self.point.influence())

    def curves(self, rows: pd.DataFrame) -> list[Curve | None]:
        """Return the curve of each row of new data, or None where a value is missing."""
        design = self.cohort.design
        matrix, strata = design.transform(rows), design.strata_of(rows)
        curves: list[Curve | None] = []
        for place, stratum in enumerate(strata.tolist()):
            missing = stratum < 0 or np.isnan(matrix[:, place]).any()
            curves.append(
                None if missing else self.curve_at(matrix[:, place], stratum, rows.iloc[[place]])
            )
        return curves

    def baselines(self) -> list[Curve]:
        """Return the curve of each stratum of a model with no covariates."""
        strata = range(len(self.cohort.design.stratum_labels))
        return [self.curve_at(np.empty(0), stratum, pd.DataFrame()) for stratum in strata]

    def curve(self, row: pd.DataFrame) -> Curve:
        """Return the curve of one complete row."""
        (curve,) = self.curves(row)
        if curve is None:
            raise ValueError("The row has a missing value, and so no curve.")
        return curve

    def curve_at(self, covariates: Array, stratum: int, row: pd.DataFrame) -> Curve:
        """Return the curve at a column of the design. Time-varying covariates read ``row``."""
        self.setup.check_curves()
        sample = self.setup.sample
        if sample.strata is not None and not sample.event[sample.strata == stratum].any():
            label = self.cohort.design.stratum_labels[stratum]
            raise ValueError(f"The stratum {label!r} has no events, and so no curve.")
        return self.setup.curve(self.point, covariates, stratum, row)

    def refit(self, spec: Spec, cov_type: str | None = None) -> Fitted:
        """Fit another spec to the same cohort and formula. It runs no checks, and never warns."""
        return fit(SETUPS[spec.family](spec, self.cohort), cov_type)


def fit(
    setup: Setup,
    cov_type: str | None = None,
    resampling: Resampling | None = None,
    start: Array | None = None,
    limit: int | None = None,
) -> Fitted:
    """Solve a setup, from the user's parameters ``start`` and in at most ``limit`` steps."""
    choose("cov_type", cov_type, [None, *setup.cov_types])
    cautions, problem = list(setup.cautions()), setup.problem
    if start is not None or limit is not None:
        guess = None if start is None else setup.coordinates.inward(start)
        settings = replace(setup.settings, first_guess=guess, max_iterations=limit)
        problem = setup.make_problem(setup.sample, settings)
    solution = problem.solve()
    cov_type = cov_type or setup.cov_types[0]
    record = record_fit(setup, solution, cov_type, resampling or Resampling(), limit)
    record.notes[:0] = cautions
    return Fitted(setup, record, solution.point)
