"""The covariates of the cohort, beside those of the population."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..fitting.fitted import Fitted
from ..inputs import variables
from ..inputs.cohort import Cohort
from ..inputs.messages import check_alpha
from ..numerics.arrays import Array, chunks
from .population import Mix

# Text with more levels than this, which the formula only computes with, is not tabulated.
MAX_LEVELS = 50


class Row(NamedTuple):
    """A line of the table. ``values`` are in the order of the data, with NaN for any missing."""

    variable: str
    level: object
    share: bool
    values: Array

    @property
    def name(self) -> str:
        return self.variable if self.level is None else f"{self.variable}={self.level}"


def _shares(name: str, levels: list[object], codes: Array) -> Iterator[Row]:
    for code, level in enumerate(levels):
        yield Row(name, level, True, np.where(codes < 0, np.nan, codes == code))


def _rows(cohort: Cohort) -> Iterator[Row]:
    """List the columns that the formula reads, in its order, then the factors that it makes."""
    design, factors = cohort.design, variables.factors_with_levels(cohort)
    in_terms = [name for term in design.term_info.values() for name in term.variables]
    for name in dict.fromkeys([*in_terms, *design.variables]):
        column, levels = cohort.source.frame[name], variables.levels_of(cohort, name)
        if name in factors:
            yield from _shares(name, factors[name].levels, factors.pop(name).values)
        elif levels is not None and (len(levels) <= MAX_LEVELS or name not in in_terms):
            yield from _shares(name, levels, pd.Index(levels).get_indexer(column))
        elif column.dtype.kind in "fiu":
            values = column.to_numpy(float)
            known = values[~np.isnan(values)]
            yield Row(name, None, bool(((known == 0) | (known == 1)).all()), values)
    for title, factor in factors.items():
        yield from _shares(title, factor.levels, factor.values)


def case_mix(fitted: Fitted, mix: Mix, alpha: float) -> pd.DataFrame:
    """Tabulate each mean or share. The limits of a share are symmetric in its log odds."""
    check_alpha(alpha)
    rows, sample = list(_rows(fitted.cohort)), fitted.setup.sample
    if not rows:
        raise ValueError(
            "The model has no covariates, and so no case mix. Add some to the formula."
        )
    cohort, means, errors = np.empty((3, len(rows)))
    for part in chunks(len(rows), len(sample)):
        values = np.array([row.values[sample.rows] for row in rows[part]])
        cohort[part] = np.nansum(values * sample.weights, axis=1) / (
            ~np.isnan(values) @ sample.weights
        )
        means[part], influence = mix.standard.means(values)
        errors[part] = np.linalg.norm(sample.independent_terms(influence), axis=1)
    half = special.ndtri(1 - alpha / 2) * np.array([-errors, errors])
    limits = means + half
    odds = np.array([row.share for row in rows]) & (means > 0) & (means < 1)
    share = means[odds]
    limits[:, odds] = special.expit(special.logit(share) + half[:, odds] / (share * (1 - share)))
    columns = {"cohort": cohort, "population": means, "lower": limits[0], "upper": limits[1]}
    table = pd.DataFrame(columns, [row.name for row in rows])
    table.attrs = {
        "rows": [(row.variable, row.level, "share" if row.share else "mean") for row in rows],
        "alpha": alpha,
        "subjects": fitted.cohort.n_subjects,
        "effective_size": mix.effective_size,
        "description": mix.description,
    }
    return table
