"""One factor of a formula: its checked values and, if it has levels, their coding."""

from __future__ import annotations

import ast
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy
from patsy.contrasts import code_contrast_matrix

from ..numerics.arrays import Array
from .expression import AS_FIRST_RELEASED, Columns, Expression, evaluate
from .formula import MAX_COLUMNS, quoted_name, tree_of
from .messages import listing, reject, rows
from .response import numbers

__all__ = ["Columns", "Factor", "categorise", "evaluate", "lacks_input", "unboxed", "with_levels"]


def unboxed(value: Any) -> Any:
    """Return the values inside ``C(...)``, or any others as they are."""
    return value.data if type(value).__name__ == "_CategoricalBox" else value


def categorise(values: Any, code: str, index: pd.Index, levels: Any = None) -> pd.Categorical:
    """Code values by the levels that occur in them."""
    return _present(with_levels(values, code, index, levels))


def with_levels(values: Any, code: str, index: pd.Index, levels: Any) -> pd.Categorical:
    """Code values by the given levels, or else by their own, whether or not all occur."""
    if np.shape(values) != (len(index),):
        raise ValueError(f"{code!r} must give one value for each of the {len(index)} rows.")
    try:
        categories = pd.Categorical(values)
        levels = levels if levels is None or isinstance(levels, pd.Index) else list(levels)
        if (categories.codes >= 0).all() and levels is not None:
            categories = recode(categories, levels, code, index)
    except (TypeError, NotImplementedError) as error:
        raise ValueError(f"{code!r} does not give levels that can be compared: {error}") from None
    reject(categories.codes < 0, index, f"{code!r} is missing", "Correct them or use subset=.")
    return categories


def _present(categories: pd.Categorical) -> pd.Categorical:
    used = np.bincount(categories.codes, minlength=len(categories.categories)) > 0
    return categories if used.all() else categories.remove_unused_categories()


def recode(values: pd.Categorical, levels: Any, code: str, index: pd.Index) -> pd.Categorical:
    position = {level: i for i, level in enumerate(levels)}
    codes = np.array([position.get(level, -1) for level in values.categories], int)[values.codes]
    if (codes < 0).any():
        raise ValueError(
            f"{code!r} has the new level {listing(values[codes < 0].unique())} in "
            f"{rows(codes < 0, index)}. The model knows only {listing(levels, 12)}."
        )
    return pd.Categorical.from_codes(codes, levels)


class Factor:
    """What stands between the colons of a term: a number, a basis or something with levels.

    Attributes
    ----------
    label
        As it appears in the names of columns, such as ``C(sex)``.
    variables
        The columns of the data that it reads.
    categories
        Each fitted row's level, or None for numbers.
    values
        Each fitted row's position among the levels, shape (n,); or the numbers, shape (width, n).
    """

    def __init__(
        self, code: str, columns: Columns, namespace: Mapping[str, Any], label: str | None = None
    ) -> None:
        self.code, self.label = code, label or code
        self._expression = Expression(code, columns, namespace)
        self.variables = self._expression.variables
        value, index = self._expression.value, columns.index
        raw = self._by_row(value, index)
        boxed = unboxed(value) is not value
        self.categories: pd.Categorical | None = None
        self.values: Array
        if not boxed and raw.dtype.kind in "fiucmM":
            self.values = self._numbers(raw, index)
            return
        declared = with_levels(raw, self.label, index, value.levels if boxed else None)
        self.categories = _present(declared)
        self.values = self.categories.codes
        self._contrast = value.contrast if boxed else None
        self._declared = self.categories if AS_FIRST_RELEASED in namespace else declared
        self._check_levels(self.categories, index, boxed or raw.dtype == "category")

    @cached_property
    def title(self) -> str:
        """The label for a reader: ``sex`` for ``C(sex, Treatment("m"))``."""
        node = tree_of(self.code)
        while (
            isinstance(node, ast.Call)
            and getattr(node.func, "id", "") in ("C", "factor", "I", "strata")
            and node.args
            and (len(node.args) == 1 or getattr(node.func, "id", "") != "strata")
        ):
            node = node.args[0]
        return quoted_name(node) or ast.get_source_segment(self.code, node) or self.label

    @property
    def levels(self) -> list[Any]:
        """The levels that occur, in order. A number has none."""
        return [] if self.categories is None else self.categories.categories.tolist()

    @property
    def width(self) -> int:
        """The number of levels, or of columns of numbers."""
        return len(self.values if self.categories is None else self.categories.categories)

    def on(self, columns: Columns) -> tuple[Array, Array]:
        """Return `values` for new rows, and the rows that a missing input leaves without any."""
        raw = self._by_row(self._expression.on(columns), columns.index)
        lacking = lacks_input(raw, columns, self.variables)
        index = columns.index
        if lacking.any():
            raw, index = raw[~lacking], index[~lacking]
        if self.categories is None:
            found = self._numbers(raw, index) if len(index) else self.values[:, :0]
            if len(found) != self.width:
                raise ValueError(f"{self.label!r} has {len(found)} columns, not {self.width}.")
        else:
            levels = self.categories.categories
            found = with_levels(raw, self.label, index, levels).codes
        values = np.zeros((*found.shape[:-1], len(lacking)), found.dtype)
        values[..., ~lacking] = found
        return values, lacking

    def coding(self, full: bool) -> patsy.ContrastMatrix:
        """Return the columns for the levels: one for each if ``full``, and otherwise one fewer."""
        try:
            contrast = self._for_present_levels(self._contrast)
            coding = code_contrast_matrix(full, self.levels, contrast, default=patsy.Treatment)
        except (patsy.PatsyError, TypeError, AttributeError, IndexError) as error:
            raise ValueError(
                f"Cannot code {self.label!r}, whose levels are {listing(self.levels, 12)}: {error}"
            ) from error
        if len(coding.matrix) != self.width:
            raise ValueError(
                f"The contrast in {self.label!r} has {len(coding.matrix)} rows for the "
                f"{self.width} levels {listing(self.levels, 12)}."
            )
        return coding

    def _for_present_levels(self, contrast: Any) -> Any:
        """Keep a contrast's meaning when some of the declared levels do not occur."""
        declared, present = self._declared.categories.tolist(), self.levels
        if contrast is None or len(declared) == len(present):
            return contrast
        contrast = contrast() if callable(contrast) else contrast
        places = [declared.index(level) for level in present]
        if isinstance(contrast, patsy.Poly):
            scores = np.arange(len(declared)) if contrast.scores is None else contrast.scores
            if len(scores) == len(declared):
                return patsy.Poly(np.asarray(scores)[places])
        elif isinstance(contrast, patsy.Treatment) and contrast.reference in declared:
            if contrast.reference not in present:
                raise ValueError(
                    f"The reference level {contrast.reference!r} of {self.label!r} is in none of "
                    f"the rows used. Choose from {listing(present, 12)}."
                )
        elif isinstance(contrast, list | np.ndarray) and len(contrast) == len(declared):
            return np.asarray(contrast)[places]
        return contrast

    def _by_row(self, value: Any, index: pd.Index) -> Any:
        raw = unboxed(value)
        if isinstance(raw, pd.Series):
            raw = raw.values
        if not isinstance(raw, pd.api.extensions.ExtensionArray):
            raw = np.asarray(raw)
        if raw.ndim == 0 or len(raw) != len(index) or raw.size == 0:
            raise ValueError(
                f"{self.label!r} does not give one value for each row. Is it a column of the data?"
            )
        return raw

    def _numbers(self, raw: Any, index: pd.Index) -> Array:
        table = np.asarray(raw).reshape(len(index), -1)
        if table.dtype.kind == "c":
            raise ValueError(f"{self.label!r} holds complex numbers.")
        if table.dtype.kind in "fiub" and np.isfinite(table).all():
            return table.T.astype(float)
        return np.array([numbers(column, repr(self.label), index) for column in table.T])

    def _check_levels(self, values: pd.Categorical, index: pd.Index, declared: bool) -> None:
        levels = values.categories
        if not declared and levels.inferred_type != "boolean":
            text = [re.sub(r"[,$%\s]", "", str(level)) for level in levels[:1000]]
            unread = pd.isna(pd.to_numeric(np.array(text, dtype=object), errors="coerce"))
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


def lacks_input(values: Any, columns: Columns, variables: tuple[str, ...]) -> Array:
    """Mark the rows in which some code gave no value because one of its inputs is missing."""
    lacking: Any = np.asarray(pd.isna(values)).reshape(len(columns.index), -1).any(axis=1)
    if lacking.any():
        lacking &= np.any([columns[name].isna() for name in variables], axis=0)
    return lacking
