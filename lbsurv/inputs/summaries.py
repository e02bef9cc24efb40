"""Making a user's function see the fitted rows' mean or median when it is given new rows.

The function is run on the fitted rows, and each summary that it takes is written on a tape. Run on
new rows, it is handed those summaries in the same order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

_METHODS = ("mean", "median", "std", "var", "min", "max", "sum", "quantile", "mode", "count")
_FUNCTIONS = {
    getattr(np, prefix + name)
    for prefix in ("", "nan")
    for name in ("mean", "median", "std", "var", "min", "max", "sum", "quantile", "percentile")
} | {np.ptp, np.average}
_LISTENER: ContextVar[Callable[[Callable[[], Any]], Any] | None] = ContextVar("tape", default=None)


def _summarise(compute: Callable[[], Any]) -> Any:
    listener = _LISTENER.get()
    return compute() if listener is None else listener(compute)


class _Column(pd.Series):
    @property
    def _constructor(self) -> type:
        return _Column

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        def compute() -> Any:
            return function(*_plain(args), **{key: _plain(v) for key, v in kwargs.items()})

        return _summarise(compute) if function in _FUNCTIONS else compute()


def _taped_method(name: str) -> Callable[..., Any]:
    def method(self: _Column, *args: Any, **kwargs: Any) -> Any:
        return _summarise(lambda: getattr(pd.Series(self), name)(*args, **kwargs))

    return method


for _name in _METHODS:
    setattr(_Column, _name, _taped_method(_name))


class _Frame(pd.DataFrame):
    _constructor_sliced = _Column

    @property
    def _constructor(self) -> type:
        return _Frame


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, _Frame):
        return pd.DataFrame(value)
    return pd.Series(value) if isinstance(value, _Column) else value


def _watched(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _Frame(value.copy())
    return _Column(value.copy()) if isinstance(value, pd.Series) else value


def _run(function: Callable[..., Any], inputs: Sequence[Any], listener: Any) -> Any:
    token = _LISTENER.set(listener)
    try:
        return _plain(function(*map(_watched, inputs)))
    finally:
        _LISTENER.reset(token)


def with_summaries_of(function: Callable[..., Any], fitted: Sequence[Any]) -> Callable[..., Any]:
    """Return ``function``, with the summaries that it takes fixed at those of ``fitted``."""
    tape: list[Any] = []

    def record(compute: Callable[[], Any]) -> Any:
        tape.append(compute())
        return tape[-1]

    def replay(*inputs: Any) -> Any:
        remaining = tape[::-1]
        return _run(function, inputs, lambda compute: remaining.pop())

    _run(function, fitted, record)
    return replay
