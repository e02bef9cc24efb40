"""The design matrix of a formula, on the fitted data and on new data."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .expression import Columns, Expression
from .factors import Factor, categorise, lacks_input, unboxed, with_levels
from .formula import Formula, names_in
from .messages import listing, nearest, reject
from .source import aligned, plain_frame
from .terms import Term, code_terms


class Design:
    """A formula's right-hand side, always coded as if it had an intercept, and without one.

    Attributes
    ----------
    matrix
        Shape (p, n), in the order of the data.
    names, terms
        The columns' names, and each term's slice of them.
    term_info
        What each term's columns stand for, by the term's name.
    categories
        The values of each factor that has levels.
    variables
        The columns of the data that the terms and the strata read.
    strata, stratum_labels
        Each row's stratum, if there are any, and their names.
    """

    def __init__(
        self, formula: Formula, frame: pd.DataFrame, namespace: Mapping[str, Any], unquote: bool
    ) -> None:
        self.formula, self.namespace = formula, namespace
        self._fitted = frame
        columns = Columns(frame)
        used = names_in([*formula.factors, *formula.strata])
        self.variables = [name for name in columns if name in used.values]
        self._required = used.required
        self._stratifiers = [Expression(code, columns, namespace) for code in formula.strata]
        self.strata: Array | None = None
        self.stratum_labels = ["all"]
        if formula.strata:
            values = [categorise(unboxed(e.value), e.code, frame.index) for e in self._stratifiers]
            self._stratum_levels = [value.categories for value in values]
            self.strata, self.stratum_labels, self._stratum_keys = _cross(formula.strata, values)
        factors = {
            code: Factor(code, columns, namespace, ast.literal_eval(code[1:]) if unquote else None)
            for code in formula.factors
        }
        self._factors = list(factors.values())
        terms = code_terms([tuple(map(factors.__getitem__, t)) for t in formula.terms], self.strata)
        self.term_info: dict[str, Term] = {term.name: term for term in terms}
        self.terms = {term.name: term.columns for term in terms}
        self.names: list[str] = [name for term in terms for name in term.column_names]
        self.matrix = self._matrix({f: f.values for f in self._factors}, frame.index)
        self.categories: dict[str, pd.Categorical] = {
            factor.label: factor.categories
            for factor in self._factors
            if factor.categories is not None
        }

    def _matrix(self, values: Mapping[Factor, Array], index: pd.Index) -> Array:
        matrix = np.empty((len(self.names), len(index)))
        with np.errstate(all="ignore"):
            for term in self.term_info.values():
                matrix[term.columns] = term.build(values)
        for term in self.term_info.values():
            if len(term.factors) > 1:
                infinite = ~np.isfinite(matrix[term.columns]).all(axis=0)
                reject(infinite, index, f"{term.name!r} is infinite", "Rescale its factors.")
        return matrix

    def terms_of(self, variable: str) -> list[Term]:
        """Return the terms that read a column of the data, such as ``age`` and ``I(age**2)``."""
        self._check_variable(variable)
        return [term for term in self.term_info.values() if variable in term.variables]

    def _check_variable(self, variable: str) -> None:
        if variable not in self.variables:
            raise ValueError(
                f"{variable!r} is not in the formula. {nearest(variable, self.variables)}"
            )

    def _complete(self, data: pd.DataFrame, codes: list[str]) -> tuple[Columns, Array]:
        """Return the columns that some code needs, in the rows where none is missing."""
        used = names_in(codes).values
        variables = [name for name in self.variables if name in used]
        columns, complete = {}, np.ones(len(data), bool)
        for name in variables:
            if name not in data:
                raise ValueError(f"The new data have no column {name!r}. {nearest(name, data)}")
            columns[name] = aligned(name, name, data)
            if name in self._required:
                complete &= ~pd.isna(columns[name])
        return Columns(plain_frame(columns, data.index, complete)), complete

    def transform(self, data: pd.DataFrame) -> Array:
        """Return the design of new data, with NaN in the rows that lack a value."""
        columns, complete = self._complete(data, self.formula.factors)
        matrix = np.full((len(self.names), len(data)), np.nan)
        if complete.any():
            values, lacking = {}, np.zeros(len(columns.index), bool)
            for factor in self._factors:
                values[factor], without = factor.on(columns)
                lacking |= without
            matrix[:, complete] = np.where(lacking, np.nan, self._matrix(values, columns.index))
        return matrix

    def strata_of(self, data: pd.DataFrame) -> Array:
        """Return the stratum of each new row, or -1 where it is missing."""
        if self.strata is None:
            return np.zeros(len(data), dtype=np.intp)
        columns, complete = self._complete(data, list(self.formula.strata))
        strata = np.full(len(data), -1)
        if not complete.any():
            return strata
        values = [pd.Series(unboxed(code.on(columns))).array for code in self._stratifiers]
        known = ~np.any([lacks_input(v, columns, tuple(columns)) for v in values], axis=0)
        index, codes = columns.index[known], []
        for value, code, levels in zip(
            values, self.formula.strata, self._stratum_levels, strict=True
        ):
            codes.append(with_levels(value[known], code, index, levels).codes)
        found = pd.MultiIndex.from_tuples(self._stratum_keys).get_indexer(
            pd.MultiIndex.from_arrays(codes)
        )
        remedy = f"The model knows only {listing(self.stratum_labels, 12)}."
        reject(found < 0, index, "The new data hold a stratum that was not fitted", remedy)
        strata[np.flatnonzero(complete)[known]] = found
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
