"""The columns of the data behind a formula: their levels, and rows in which some are set."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import weighted_quantiles
from .cohort import Cohort
from .factors import Factor
from .messages import listing, nearest

# A number with no more distinct values than this can stand for groups.
FEW_VALUES = 10


def factors_with_levels(cohort: Cohort) -> dict[str, Factor]:
    """Return the terms' factors that have levels, by their titles."""
    factors = (factor for term in cohort.design.term_info.values() for factor in term.factors)
    return {factor.title: factor for factor in factors if factor.categories is not None}


def _bare(code: str) -> str:
    return re.sub(r"""^(?:C|factor|strata|Q)\(["']?(.+?)["']?\)$""", r"\1", code)


def variable_named(cohort: Cohort, name: Any, argument: str) -> str:
    """Return the column that a user means by ``sex`` or by ``C(sex)``."""
    known = cohort.design.variables
    for candidate in (name, _bare(name)) if isinstance(name, str) else (str(name),):
        if candidate in known:
            return candidate
    hint = nearest(name, known) if known else "It has none."
    raise ValueError(f"{argument} must name a column that the formula uses, not {name!r}. {hint}")


def levels_of(cohort: Cohort, variable: str) -> list[Any] | None:
    """Return a column's levels in order, or None if the formula takes it as a number."""
    if variable in (factors := factors_with_levels(cohort)):
        return factors[variable].levels
    values = cohort.source.frame[variable]
    if values.dtype.kind in "fiumM" and variable not in map(_bare, cohort.formula.strata):
        return None
    return pd.Categorical(values).remove_unused_categories().categories.tolist()


def few_values(cohort: Cohort, variable: str, most: int = FEW_VALUES) -> list[Any] | None:
    """Return a column's levels, or its distinct numbers if they are few."""
    if (levels := levels_of(cohort, variable)) is not None:
        return levels
    distinct = cohort.source.frame[variable].dropna().drop_duplicates()
    return distinct.sort_values().tolist() if len(distinct) <= most else None


def median_of(cohort: Cohort, variable: str) -> Any:
    """Return the middle one of a column's values."""
    values = cohort.source.frame[variable]
    known = np.flatnonzero(values.notna())
    middle = weighted_quantiles(values.to_numpy()[known], cohort.weights[known], np.array([0.5]))
    return pd.Series(middle).tolist()[0]


def checked_values(cohort: Cohort, variable: str, values: Any, argument: str) -> list[Any]:
    """Read one value or several that a user gives to a column."""
    given = pd.Series(list(values) if pd.api.types.is_list_like(values) else [values]).tolist()
    levels, dated = levels_of(cohort, variable), cohort.source.frame[variable].dtype.kind in "mM"
    for value in given:
        if levels is not None and value not in levels:
            raise ValueError(
                f"{argument}: {variable!r} has no level {value!r}. "
                f"Choose from {listing(levels, 12)}."
            )
        if (
            levels is None
            and not dated
            and not (isinstance(value, Real) and np.isfinite(float(value)))
        ):
            raise ValueError(f"{argument}: {variable!r} takes finite numbers, not {value!r}.")
    if not given or len(set(given)) < len(given):
        raise ValueError(f"{argument} must give {variable!r} at least one value, and none twice.")
    return given if levels is None else [levels[levels.index(value)] for value in given]


def combinations(values: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """List every way to give each column one of its values."""
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def describe(setting: Mapping[str, Any]) -> str:
    """Write ``sex=Male, age=70``, as groups are named everywhere."""
    return ", ".join(f"{name}={value}" for name, value in setting.items())


def rows_with(frame: pd.DataFrame, setting: Mapping[str, Any]) -> pd.DataFrame:
    """Return a copy with some columns set, each to one value or to a value for each row."""
    frame = frame.copy()
    for name, value in setting.items():
        dtype, several = frame[name].dtype, pd.api.types.is_list_like(value)
        # The order of a categorical's levels may matter to the formula.
        kept = dtype if isinstance(dtype, pd.CategoricalDtype) else None
        column = pd.Series(list(value) if several else [value], dtype=kept).array
        frame[name] = column if several else column.take(np.zeros(len(frame), np.intp))
    return frame
