"""Evaluating one factor of a formula, strictly and without patsy's loops over rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..numerics.arrays import Array
from .formula import BUILT_IN
from .messages import listing, reject, rows
from .response import numbers

MAX_COLUMNS = 200


class Columns(dict):
    """A frame's columns as a namespace, with room to remember evaluated factors."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(frame.items())
        self.index = frame.index
        self.evaluated: dict[str, Any] = {}

    def as_floats(self) -> dict[str, Any]:
        return {name: v.astype(float) if v.dtype.kind == "i" else v for name, v in self.items()}


def environment(namespace: Mapping[str, Any]) -> patsy.EvalEnvironment:
    return patsy.EvalEnvironment([dict(namespace), BUILT_IN])


def evaluate(code: str, columns: Columns, namespace: Mapping[str, Any]) -> Any:
    """Evaluate code that holds no stateful transform, such as the response."""
    try:
        with np.errstate(all="ignore"):
            return environment(namespace).eval(code, inner_namespace=columns)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"Cannot evaluate {code!r}: {type(error).__name__}: {error}") from error


def categorise(values: Any, code: str, index: pd.Index, levels: Any = None) -> pd.Categorical:
    """Code values by the levels that occur in them."""
    if np.shape(values) != (len(index),):
        raise ValueError(f"{code!r} must give one value for each of the {len(index)} rows.")
    categories = pd.Categorical(values)
    reject(categories.codes < 0, index, f"{code!r} is missing", "Correct them or use subset=.")
    if levels is not None:
        categories = recode(categories, list(levels), code, index)
    used = np.bincount(categories.codes, minlength=len(categories.categories)) > 0
    return categories if used.all() else categories.remove_unused_categories()


def recode(values: pd.Categorical, levels: Any, code: str, index: pd.Index) -> pd.Categorical:
    position = {level: i for i, level in enumerate(levels)}
    codes = np.array([position.get(level, -1) for level in values.categories])[values.codes]
    if (codes < 0).any():
        raise ValueError(
            f"{code!r} has the new level {listing(values[codes < 0].unique())} in "
            f"{rows(codes < 0, index)}. The model knows only {listing(levels, 12)}."
        )
    return pd.Categorical.from_codes(codes, levels)


class Factor(patsy.EvalFactor):
    """A patsy factor that checks its values and remembers its levels."""

    def __init__(self, code: str, label: str | None = None) -> None:
        super().__init__(code)
        self.label = label or self.code
        self.levels: pd.Index | None = None
        self.fitted = False

    def name(self) -> str:
        return self.label

    def eval(self, state: dict, data: Columns) -> Any:
        if self.code not in data.evaluated:
            # Powers and products of integers would overflow without a word.
            arithmetic = "*" in self.code and not self.code.startswith(("C(", "factor("))
            value = super().eval(state, data.as_floats() if arithmetic else data)
            data.evaluated[self.code] = self._check(value, data.index)
            self.fitted = True
        return data.evaluated[self.code]

    def _check(self, value: Any, index: pd.Index) -> Array | pd.Categorical:
        declared = hasattr(value, "contrast")
        raw = value.data if declared else value
        if np.ndim(raw) == 0 or len(raw) != len(index):
            raise ValueError(
                f"{self.label!r} does not give one value for each row. Is it a column of the data?"
            )
        if not hasattr(raw, "dtype"):
            raw = np.asarray(raw)
        numeric = not declared and raw.dtype != "category" and raw.dtype.kind in "fiucmM"
        if self.fitted:
            numeric = self.levels is None
        if numeric:
            table = np.asarray(raw).reshape(len(index), -1)
            return np.column_stack([numbers(v, repr(self.label), index) for v in table.T])
        categories = categorise(raw, self.label, index, value.levels if declared else None)
        if self.fitted:
            categories = recode(categories, self.levels, self.label, index)
        else:
            self.levels = categories.categories
            self._check_levels(categories, index, declared or raw.dtype == "category")
        categories.contrast = value.contrast if declared else None
        return categories

    def _check_levels(self, values: pd.Categorical, index: pd.Index, declared: bool) -> None:
        levels = values.categories
        if not declared and levels.inferred_type != "boolean":
            text = pd.Series(levels[:1000].astype(str)).str.replace(r"[,$%\s]", "", regex=True)
            unread = pd.to_numeric(text, errors="coerce").isna().to_numpy()
            if unread.mean() < 0.5:
                odd = np.isin(values.codes, np.flatnonzero(unread))
                cause = f", with {listing(levels[:1000][unread])} in {rows(odd, index)}"
                raise ValueError(
                    f"{self.label!r} holds numbers stored as text ({listing(levels)}"
                    f"{cause if odd.any() else ''}). Convert it with pd.to_numeric or, if these "
                    f"are categories, write C({self.code})."
                )
        if len(levels) > MAX_COLUMNS or len(levels) > max(len(index) / 2, 10):
            raise ValueError(
                f"{self.label!r} has {len(levels)} levels in {len(index)} rows, like an identifier "
                f"({listing(levels)}); a design may have {MAX_COLUMNS} columns. For clusters use "
                "groups=, for separate baselines strata(), and for a number leave out C()."
            )
        if len(levels) == 1:
            raise ValueError(
                f"{self.label!r} is constant: it is {listing(levels)} in all {len(index)} rows "
                "used. Remove it from the formula."
            )
