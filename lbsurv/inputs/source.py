"""Choosing the rows, columns and outside names that a model uses. One mask serves them all."""

from __future__ import annotations

import builtins
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .expression import Columns, evaluate
from .factors import lacks_input, unboxed
from .formula import BUILT_IN, Formula, names_in, parse, remedy_for_function
from .messages import choose, nearest, reject, rows
from .response import Surv, numbers
from .snapshot import snapshot

WEIGHTS, GROUPS = "(weights)", "(groups)"
_PYTHON_VALUES = ("int", "float", "str", "bool", "object", "abs", "len", "round")
_FEW_COLUMNS = 20
_READY = tuple(np.dtype(kind) for kind in (np.float64, np.int64, np.bool_))


@dataclass(frozen=True)
class Source:
    """A formula with its data.

    Attributes
    ----------
    namespace
        The caller's names that the formula may use.
    arrays
        For a model built from arrays, whether they were "numpy" or "pandas".
    selected
        Whether `select` has cut the frame and the namespace down to what is used.
    weights_count_people
        Whether weights are frequencies even with clusters, as in fits saved in format 1.
    """

    formula: str
    frame: pd.DataFrame
    namespace: Mapping[str, Any]
    arrays: str | None = None
    selected: bool = False
    n_missing: int = 0
    n_weightless: int = 0
    simulated: bool = False
    weights_count_people: bool = False


def as_frame(data: Any, argument: str = "data") -> pd.DataFrame:
    if isinstance(data, pd.Series):
        data = pd.DataFrame([data.to_dict()], index=[0 if data.name is None else data.name])
    elif isinstance(data, Mapping):
        scalars = all(np.ndim(values) == 0 for values in data.values())
        data = pd.DataFrame(dict(data), index=[0] if scalars else None)
    if not isinstance(data, pd.DataFrame):
        raise ValueError(f"{argument} must be a pandas DataFrame, not {type(data).__name__}.")
    return data


def from_arrays(endog: Any, exog: Any) -> Source:
    """Describe arrays by a formula, so that they take the same path as any other input."""
    if isinstance(endog, Surv):
        parts = endog.parts()
    elif np.ndim(endog) == 2:
        table = pd.DataFrame(endog)
        columns = [table.iloc[:, i] for i in range(table.shape[1])]
        parts = Surv(
            *(c if isinstance(endog, pd.DataFrame) else c.to_numpy() for c in columns)
        ).parts()
    else:
        parts = {"time": endog}
    labelled = [v for v in (exog, *parts.values()) if isinstance(v, pd.Series | pd.DataFrame)]
    index = labelled[0].index if labelled else pd.RangeIndex(len(np.atleast_1d(parts["time"])))
    frame = pd.DataFrame(index=index) if exog is None else covariate_frame(exog)
    if len(frame) != len(index):
        raise ValueError(f"exog has {len(frame)} rows, but the response has {len(index)}.")
    frame = frame.set_axis(index)
    terms = [f"Q({name!r})" for name in frame.columns]
    names = {role: role if role not in frame else f"{role}_" for role in parts}
    frame = frame.assign(**{names[role]: aligned(v, role, frame) for role, v in parts.items()})
    response = ", ".join(f"{role}={name}" for role, name in names.items())
    formula = f"Surv({response}) ~ {' + '.join(terms) or 1}"
    return Source(formula, frame, {}, "pandas" if labelled else "numpy")


def covariate_frame(exog: Any) -> pd.DataFrame:
    """Name the columns of an array of covariates as statsmodels does."""
    if isinstance(exog, pd.DataFrame) or getattr(exog, "name", None) is not None:
        return pd.DataFrame(exog).rename(columns=str)
    return pd.DataFrame(exog).rename(columns=lambda position: f"x{position + 1}")


def aligned(values: Any, name: str, data: pd.DataFrame) -> Any:
    """Return a column by name, or line an outside array up with the data's rows."""
    if isinstance(values, str):
        if values not in data:
            raise ValueError(f"{name}={values!r} is not a column. {nearest(values, data.columns)}")
        if isinstance(column := data[values], pd.DataFrame):
            raise ValueError(f"The data have several columns named {values!r}. Rename them.")
        return _values(column)
    if isinstance(values, pd.Series) and not values.index.equals(data.index):
        if not values.index.is_unique or not data.index.isin(values.index).all():
            raise ValueError(
                f"The index of {name} does not match the data's. Give it the same index, or pass "
                "a plain array in the order of the rows."
            )
        values = values.reindex(data.index)
    if np.shape(values) != (len(data),):
        raise ValueError(
            f"{name} has shape {np.shape(values)}, but the data have {len(data)} rows."
        )
    return _values(pd.Series(values))


def _values(column: pd.Series) -> Any:
    # pandas is slow to take its own wrapper of a numpy array apart again.
    return column.to_numpy() if column.dtype in _READY else column.array


def _subset_mask(subset: Any, data: pd.DataFrame) -> Any:
    if isinstance(subset, str):
        raise ValueError('subset takes a mask or row labels, as in subset=data["age"] > 70.')
    if isinstance(subset, slice):
        subset = data.loc[subset].index
    if pd.api.types.infer_dtype(subset, skipna=True) == "boolean":
        return pd.array(aligned(subset, "subset", data), "boolean").to_numpy(bool, na_value=False)
    labels = pd.Index(subset)
    remedy = "subset takes a boolean mask, or labels of the data's index that appear once each."
    reject(~labels.isin(data.index), labels, "The data have no such label as subset names", remedy)
    reject(labels.duplicated(), labels, "subset repeats itself", remedy)
    return data.index.isin(labels)


def _resolve(source: Source, formulas: Sequence[Formula]) -> tuple[dict, dict, frozenset[str]]:
    """Sort the formulas' names into columns and other values, and say which must be present."""
    data, outside = source.frame, source.namespace
    codes = [code for formula in formulas for code in formula.codes]
    names = names_in(codes)
    columns, namespace = {}, {}
    for name in sorted(names.values):
        value = None if name in data else outside.get(name)
        if name in data:
            columns[name] = aligned(name, name, data)
        elif isinstance(value, pd.DataFrame):
            raise ValueError(f"Write a column's name alone in the formula, without {name!r}.")
        elif isinstance(value, pd.Series | np.ndarray | list) and len(value) == len(data):
            columns[name] = aligned(value, name, data)
        elif name in outside:
            namespace[name] = value
        elif name not in BUILT_IN and name not in _PYTHON_VALUES:
            raise ValueError(f"{name!r} is not a column of the data. {nearest(name, data.columns)}")
    for name in sorted(names.functions):
        function = outside.get(name)
        # The functions of the math module do not take arrays.
        if callable(function) and getattr(function, "__module__", None) != "math":
            namespace[name] = function
        elif name not in BUILT_IN and not hasattr(builtins, name):
            raise ValueError(f"{name}() is not known. {remedy_for_function(name)}")
    namespace = {
        name: value for name, value in namespace.items() if BUILT_IN.get(name) is not value
    }
    return columns, snapshot(namespace, codes) if namespace else {}, names.required


def _unfilled(formulas: Sequence[Formula], frame: pd.DataFrame, namespace: dict) -> Any:
    """Mark the rows that code such as ``x.fillna(z)`` still leaves without a value."""
    columns, lacking = Columns(frame), np.zeros(len(frame), bool)
    for formula in formulas:
        for code in (*formula.factors, *formula.strata):
            variables = tuple(names_in([code]).values & columns.keys())
            if any(columns[name].hasnans for name in variables):
                values = unboxed(evaluate(code, columns, namespace))
                if np.shape(values)[:1] == lacking.shape:
                    lacking |= lacks_input(values, columns, variables)
    return lacking


def plain_frame(columns: Mapping[str, Any], index: pd.Index, keep: Any) -> pd.DataFrame:
    """Make a frame of the rows marked in ``keep``, with the types of `plain_columns`."""
    if not keep.all():
        columns, index = {name: values[keep] for name, values in columns.items()}, index[keep]
    plain = {name: _plain(values) for name, values in columns.items()}
    if len(plain) > _FEW_COLUMNS:
        return pd.DataFrame(plain, index=index)
    # pandas' own copy gathers the columns by type, which for a few costs more than it saves.
    return pd.DataFrame({name: values.copy() for name, values in plain.items()}, index, copy=False)


def select(
    source: Source,
    *,
    extra: Sequence[str] = (),
    skip: Sequence[str] = (),
    every_column: bool = False,
    weights: Any = None,
    groups: Any = None,
    subset: Any = None,
    missing: str = "drop",
) -> Source:
    """Cut a source down to the rows and columns used by its formula and any ``extra`` ones."""
    if source.selected:
        return source
    choose("missing", missing, ["drop", "raise", "none"])
    data = source.frame
    formulas = [parse(text, data.columns, skip) for text in (source.formula, *extra)]
    columns, namespace, required = _resolve(source, formulas)
    for key, values in ((WEIGHTS, weights), (GROUPS, groups)):
        if values is not None:
            columns[key] = aligned(values, key[1:-1], data)
    keep = np.ones(len(data), bool) if subset is None else _subset_mask(subset, data)
    complete, filled = keep.copy(), False
    for name, values in columns.items():
        lacking = np.isnan(values) if values.dtype in _READY else pd.isna(values)
        if not (absent := keep & lacking).any():
            continue
        if name not in required and name not in (WEIGHTS, GROUPS):
            filled = True
        elif missing != "drop" or not (complete := complete & ~absent).any():
            raise ValueError(
                f"{name!r} is missing in {rows(absent, data.index)}. "
                + ("No complete row is left." if missing == "drop" else 'Use missing="drop".')
            )
    if filled and missing == "drop":
        complete[complete] = ~_unfilled(
            formulas, plain_frame(columns, data.index, complete), namespace
        )
    n_missing, n_complete = int(keep.sum() - complete.sum()), int(complete.sum())
    if weights is not None:
        index = data.index[complete]
        counts = numbers(columns[WEIGHTS][complete], "weights", index)
        reject(counts < 0, index, "weights is negative", "Weights count people.")
        complete[complete] = counts > 0
    if not complete.any():
        raise ValueError("No rows are left to analyse. Check the data, subset= and weights=.")
    if every_column:
        single = data.loc[:, ~data.columns.duplicated(keep=False)]
        columns = {**{name: _values(values) for name, values in single.items()}, **columns}
    return replace(
        source,
        frame=plain_frame(columns, data.index, complete),
        namespace=namespace,
        selected=True,
        simulated=bool(data.attrs.get("simulated")),
        n_missing=n_missing,
        n_weightless=n_complete - int(complete.sum()),
    )


def _plain(values: Any) -> Any:
    dtype = values.dtype
    if isinstance(values, np.ndarray) and dtype in _READY:
        return values
    if dtype.kind == "O" and dtype != "category":
        objects = np.asarray(values, dtype=object)
        inferred, absent = pd.api.types.infer_dtype(objects), pd.isna(objects)
        objects = np.where(absent, np.nan, objects)
        numeric = inferred in ("integer", "floating", "mixed-integer-float", "decimal")
        if numeric or (inferred == "boolean" and not absent.any()):
            return pd.to_numeric(objects)
        return objects
    if dtype.kind not in "fiub":
        return values
    column = pd.Series(values)
    beyond = dtype.kind == "u" and not column.hasnans and column.max() > np.iinfo(np.int64).max
    wide = float if column.hasnans or beyond else {"f": float, "b": bool}.get(dtype.kind, np.int64)
    return column.astype(wide).to_numpy()


def plain_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Replace nullable types, which numpy cannot read, and narrow ones, which overflow."""
    columns = {name: _plain(_values(values)) for name, values in frame.items()}
    return pd.DataFrame(columns, index=frame.index)
