"""The design matrix of a formula, on the fitted data and on new data."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..numerics.arrays import Array
from .factors import MAX_COLUMNS, Columns, Factor, categorise, environment, evaluate, recode
from .formula import Formula, names_in
from .messages import listing, nearest
from .source import plain_columns

_KEEP_MISSING = patsy.NAAction(NA_types=[])


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except patsy.PatsyError as error:
        message = str(error)
        if "outside the outermost knots" in message:
            message += (
                "\nA B-spline does not reach beyond the data. Set lower_bound= and upper_bound= "
                "in bs(), or use cr(x, df=4, constraints='center')."
            )
        raise ValueError(message) from error


class Design:
    """A formula's right-hand side, always coded as if it had an intercept, and without one.

    Attributes
    ----------
    matrix
        Shape (p, n).
    names, terms
        The columns' names, and each term's slice of them.
    categories
        The values of each factor that has levels.
    strata, stratum_labels
        Each row's stratum, if there are any, and their names.
    """

    def __init__(
        self, formula: Formula, frame: pd.DataFrame, namespace: Mapping[str, Any], unquote: bool
    ) -> None:
        self.formula, self.namespace = formula, namespace
        columns = Columns(frame)
        factors = {
            code: Factor(code, ast.literal_eval(code[1:]) if unquote else None)
            for code in formula.factors
        }
        terms = [patsy.Term([factors[code] for code in term]) for term in formula.terms]
        with _as_value_error():
            # The factors alone first: naming the columns of a huge interaction takes minutes.
            if any(len(term) > 1 for term in formula.terms):
                self._build([patsy.Term([factor]) for factor in factors.values()], columns)
                for term in terms:
                    _check_width(term.name(), math.prod(_width(f, columns) for f in term.factors))
            self.info = self._build(terms, columns)
            _check_width("The design", len(self.info.column_names) - 1)
            self.matrix = self._matrix(columns)
        self.names: list[str] = self.info.column_names[1:]
        self.terms = {
            name: slice(part.start - 1, part.stop - 1)
            for name, part in list(self.info.term_name_slices.items())[1:]
        }
        self.categories: dict[str, pd.Categorical] = {
            factor.label: columns.evaluated[factor.code]
            for factor in factors.values()
            if factor.levels is not None
        }
        used = names_in([*formula.factors, *formula.strata])
        self.variables = [name for name in frame.columns if name in used.values]
        self._required = [name for name in self.variables if name in used.required]
        self._fitted = frame
        self._stratum_levels: list[pd.Index] = []
        self.strata: Array | None = None
        self.stratum_labels = ["all"]
        if formula.strata:
            values = self._stratum_values(columns)
            self._stratum_levels = [value.categories for value in values]
            self.strata, self.stratum_labels, self._stratum_keys = _cross(formula.strata, values)

    def _build(self, terms: list[patsy.Term], columns: Columns) -> patsy.DesignInfo:
        return patsy.design_matrix_builders(
            [[patsy.INTERCEPT, *terms]],
            lambda: [columns],
            environment(self.namespace),
            _KEEP_MISSING,
        )[0]

    def _matrix(self, columns: Columns) -> Array:
        if not self.formula.terms:
            return np.empty((0, len(columns.index)))
        matrix = patsy.build_design_matrices([self.info], columns, _KEEP_MISSING)[0]
        return np.ascontiguousarray(np.asarray(matrix)[:, 1:].T)

    def _stratum_values(self, columns: Columns) -> list[pd.Categorical]:
        values = {code: evaluate(code, columns, self.namespace) for code in self.formula.strata}
        return [
            categorise(value.data if hasattr(value, "contrast") else value, code, columns.index)
            for code, value in values.items()
        ]

    def _complete(self, data: pd.DataFrame, codes: list[str]) -> tuple[pd.DataFrame, Array]:
        """Return the columns that some code needs, in the rows where none is missing."""
        used = names_in(codes).values
        variables = [name for name in self.variables if name in used]
        for name in variables:
            if name not in data:
                raise ValueError(f"The new data have no column {name!r}. {nearest(name, data)}")
        required = [name for name in variables if name in self._required]
        complete = data[required].notna().all(axis=1).to_numpy()
        return plain_columns(data.loc[complete, variables]), complete

    def transform(self, data: pd.DataFrame) -> Array:
        """Return the design of new data, with NaN in the rows that lack a value."""
        frame, complete = self._complete(data, self.formula.factors)
        matrix = np.full((len(self.names), len(data)), np.nan)
        if not complete.any():
            return matrix
        # Code such as x - x.mean() gives a row different values in different company.
        witnesses = np.linspace(0, len(self._fitted) - 1, 5).astype(int)
        with _as_value_error():
            matrix[:, complete] = self._matrix(Columns(frame))
            joined = pd.concat([self._fitted[frame.columns].iloc[witnesses], frame])
            together = self._matrix(Columns(plain_columns(joined)))
        expected = np.hstack([self.matrix[:, witnesses], matrix[:, complete]])
        moved = ~np.isclose(together, expected, rtol=1e-9, atol=1e-12).all(axis=1)
        if moved.any():
            raise ValueError(
                f"{listing(np.array(self.names)[moved].tolist())} depends on the other rows, so it "
                "would mean something else in new data. Use center() or standardize(), which "
                "remember the fitted data, or compute the column beforehand."
            )
        return matrix

    def strata_of(self, data: pd.DataFrame) -> Array:
        """Return the stratum of each new row, or -1 where it is missing."""
        if self.strata is None:
            return np.zeros(len(data), dtype=np.intp)
        frame, complete = self._complete(data, list(self.formula.strata))
        values = self._stratum_values(Columns(frame))
        codes = [
            recode(value, levels, code, frame.index).codes.tolist()
            for value, levels, code in zip(
                values, self._stratum_levels, self.formula.strata, strict=True
            )
        ]
        known = {key: code for code, key in enumerate(self._stratum_keys)}
        if any(key not in known for key in zip(*codes, strict=True)):
            raise ValueError(
                f"The new data hold a stratum that was not fitted: {listing(self.stratum_labels)}."
            )
        strata = np.full(len(data), -1)
        strata[complete] = [known[key] for key in zip(*codes, strict=True)]
        return strata


def _cross(
    names: Any, factors: list[pd.Categorical]
) -> tuple[Array, list[str], list[tuple[int, ...]]]:
    """Code the combinations of some factors that occur, and return their labels and levels."""
    codes = np.zeros(len(factors[0]), dtype=np.intp)
    for factor in factors:
        combined = codes * len(factor.categories) + factor.codes
        _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    keys = list(zip(*(factor.codes[firsts].tolist() for factor in factors), strict=True))
    levels = [factor.categories.tolist() for factor in factors]
    names = [re.sub(r"^(?:C|factor)\((\w+)\)$", r"\1", name) for name in names]
    labels = [
        ", ".join(f"{name}={level[i]}" for name, level, i in zip(names, levels, key, strict=True))
        for key in keys
    ]
    return codes, labels, keys


def _width(factor: Factor, columns: Columns) -> int:
    if factor.levels is not None:
        return len(factor.levels) - 1
    return columns.evaluated[factor.code].shape[1]


def _check_width(name: str, width: int) -> None:
    if width > MAX_COLUMNS:
        raise ValueError(
            f"{name} has {width} columns, and the limit is {MAX_COLUMNS}. Use fewer terms or "
            "levels, or move a factor into strata()."
        )
