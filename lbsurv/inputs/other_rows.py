"""Giving new rows the values that they would have had in the fit.

Code may read a row's neighbours, as a rank or a z-score does. Run on new data it would then mean
something else, so it is tried on the fitted rows first.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .summaries import with_summaries_of


class DependsOnOtherRows(Exception):
    """New rows cannot be given the meaning that some code had in the fit."""


def take(values: Any, rows: Array) -> Any:
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.iloc[rows]
    return [values[row] for row in rows] if isinstance(values, list) else values[rows]


def _join(first: Any, second: Any) -> Any:
    if isinstance(first, pd.Series | pd.DataFrame):
        with warnings.catch_warnings():
            # pandas warns of how it will type a column that is missing throughout.
            warnings.simplefilter("ignore", FutureWarning)
            return pd.concat([first, second])
    if isinstance(first, pd.Categorical):
        return pd.concat([pd.Series(first), pd.Series(second)]).array
    return [*first, *second] if isinstance(first, list) else np.concatenate([first, second])


def same(first: Any, second: Any) -> bool:
    """Whether two sets of rows hold the same values, up to rounding."""
    first, second = np.asarray(first), np.asarray(second)
    if first.shape != second.shape:
        return False
    if first.dtype.kind in "fiub" and second.dtype.kind in "fiub":
        finite = np.abs(first[np.isfinite(first)].astype(float))
        return np.allclose(first, second, 1e-9, 1e-12 * finite.max(initial=0), equal_nan=True)
    missing = pd.isna(first)
    if (missing != pd.isna(second)).any():
        return False
    return bool((first[~missing].astype(object) == second[~missing].astype(object)).all())


def _keys(inputs: Sequence[Any]) -> Array:
    """Number the distinct rows of some inputs."""
    keys = np.zeros(len(inputs[0]), dtype=np.intp)
    for values in inputs:
        for column in np.asarray(values).reshape(len(keys), -1).T:
            codes = pd.factorize(column, use_na_sentinel=False)[0]
            keys = pd.factorize(keys * (codes.max() + 1) + codes)[0]
    return keys


def find_rows(fitted: Sequence[Any], new: Sequence[Any]) -> Array | None:
    """Return the first fitted row that equals each new one, unless there is none for some."""
    keys, wanted = np.split(_keys(list(map(_join, fitted, new))), [len(fitted[0])])
    firsts = np.unique(keys, return_index=True)[1]
    return firsts[wanted] if wanted.max() < len(firsts) else None


def _numbers(values: Any) -> Array | None:
    array = np.asarray(values)
    return array.astype(float) if array.ndim == 1 and array.dtype.kind in "fiu" else None


def _line(inputs: Array, outputs: Array | None) -> Callable[[Array], Array] | None:
    """Return the straight line through some points, if they all lie on one."""
    if outputs is None or len(np.unique(inputs)) < 4:
        return None
    low, high = inputs.argmin(), inputs.argmax()
    slope = (outputs[high] - outputs[low]) / (inputs[high] - inputs[low])

    def line(values: Array) -> Array:
        return outputs[low] + slope * (values - inputs[low])

    return line if same(outputs, line(inputs)) else None


class AsFitted:
    """A function of rows, with what it was given and what it gave in the fit.

    Parameters
    ----------
    name
        What the function is called. A rank lies between those of its fitted neighbours, and a
        ``transform`` by groups is that of the fitted group.
    """

    def __init__(
        self, function: Callable[..., Any], inputs: Sequence[Any], output: Any, name: str = ""
    ) -> None:
        self.function, self.inputs, self.output, self.name = function, inputs, output, name
        self.size = len(output)
        self._verdicts: dict[Callable[..., Any], bool] = {}

    def __call__(self, *new: Any) -> Any:
        if (function := self.row_by_row) is not None:
            alone = function(*new)
            if self.ignores_company(function, new, alone):
                return alone
        rows = self.matching_rows(new)
        values: Any = self._between(new) if rows is None else take(self.output, rows)
        index = next((v.index for v in new if isinstance(v, pd.Series | pd.DataFrame)), None)
        if isinstance(self.output, pd.Series | pd.DataFrame) and index is not None:
            return pd.Series(values, index) if rows is None else values.set_axis(index)
        return values

    @cached_property
    def row_by_row(self) -> Callable[..., Any] | None:
        """The function in a form that gives a fitted row its value even when it is alone."""
        if self.works_alone(self.function):
            return self.function
        with suppress(Exception):
            if self.works_alone(fixed := with_summaries_of(self.function, self.inputs)):
                return fixed
        return None

    def works_alone(self, function: Callable[..., Any]) -> bool:
        """Whether some fitted rows keep their values when each is taken alone."""
        if function not in self._verdicts:
            trials = (self.repeats(function, np.array([row, row])) for row in self._telling_rows())
            self._verdicts[function] = all(trials)
        return self._verdicts[function]

    def _telling_rows(self) -> set[int]:
        # A threshold or a cap may move only the rows at the extremes.
        rows = {0, self.size // 2, self.size - 1}
        for values in map(_numbers, (self.output, *self.inputs)):
            if values is not None:
                rows |= {int(values.argmin()), int(values.argmax())}
        return rows | {int(np.argmax(_keys([self.output]) > 0))}

    def repeats(self, function: Callable[..., Any], rows: Array) -> bool:
        try:
            return same(take(self.output, rows), function(*(take(v, rows) for v in self.inputs)))
        except Exception:
            return False

    def ignores_company(self, function: Callable[..., Any], new: Sequence[Any], alone: Any) -> bool:
        """Whether the fitted and the new rows keep their values when they are put together."""
        try:
            together = function(*map(_join, self.inputs, new))
            old, added = np.split(np.arange(len(together)), [self.size])
            return same(self.output, take(together, old)) and same(alone, take(together, added))
        except Exception:
            return False

    def matching_rows(self, new: Sequence[Any]) -> Array | None:
        """Find a fitted row with each new row's inputs, if the inputs settle the value."""
        if all(map(same, self.inputs, new)):
            return np.arange(self.size)
        by_group = self.name == "transform" and len(new) > 1 and self.settled_by(self.inputs[1:])
        if by_group:
            return find_rows(self.inputs[1:], new[1:])
        return find_rows(self.inputs, new) if self.settled_by(self.inputs) else None

    def settled_by(self, inputs: Sequence[Any]) -> bool:
        """Whether fitted rows that agree in these inputs have the same value, and not by chance."""
        _, firsts, keys = np.unique(_keys(inputs), return_index=True, return_inverse=True)
        # Distinct rows settle any values at all, even a lag or a running total.
        telling = 2 * len(firsts) <= self.size or self._ignores_order
        return telling and same(self.output, take(self.output, firsts[keys]))

    @cached_property
    def _ignores_order(self) -> bool:
        return self.repeats(self.function, np.roll(np.arange(self.size)[::-1], 1))

    def _between(self, new: Sequence[Any]) -> Array:
        """Extend a rank, or a change of origin and scale, to values that were not fitted."""
        given, values, gave = _numbers(self.inputs[0]), _numbers(new[0]), _numbers(self.output)
        if len(new) > 1 or given is None or values is None or gave is None:
            raise DependsOnOtherRows
        if self.name in ("rank", "rankdata") and self._ignores_order:
            order = np.argsort(given)[: np.count_nonzero(~np.isnan(given))]
            return np.interp(values, given[order], gave[order])
        line = _line(given, gave)
        if line is not None and self._ignores_order:
            with suppress(Exception):
                together = self.function(_join(self.inputs[0], new[0]))
                if _line(np.append(given, values), _numbers(together)) is not None:
                    return line(values)
        raise DependsOnOtherRows


class Bands:
    """``pd.qcut``, or ``pd.cut`` into a number of bands, with the fitted cut points.

    The outer bands have no ends: a value above every fitted one is in the top quartile.
    """

    def __init__(self, cut: Callable[..., Any], *args: Any, **kwargs: Any) -> None:
        self.fitted, edges = cut(*args, **kwargs, retbins=True)
        right = cut is pd.qcut or kwargs.get("right", args[2] if len(args) > 2 else True)
        self.inner, self.side = pd.Index(edges)[1:-1], "left" if right else "right"

    def __call__(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        codes = np.where(pd.isna(x), -1, self.inner.searchsorted(x, self.side))
        if isinstance(self.fitted.dtype, pd.CategoricalDtype):
            bands = pd.Categorical.from_codes(codes, dtype=self.fitted.dtype)
        else:
            bands = np.where(codes < 0, np.nan, codes) if (codes < 0).any() else codes
        return pd.Series(bands, x.index) if isinstance(x, pd.Series) else bands
