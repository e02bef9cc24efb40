"""Arithmetic on whole numbers, which numpy lets wrap around without a word."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

_WRAPS = 2.0**62


def _kind(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return "i" if any(dtype.kind in "iu" for dtype in value.dtypes) else "O"
    return value.dtype.kind if isinstance(value, pd.Series | np.ndarray | np.generic) else "O"


def widened(value: Any) -> Any:
    """Give narrow integers, such as the year of a date, 64 bits."""
    narrow = isinstance(value, pd.Series | np.ndarray) and isinstance(value.dtype, np.dtype)
    if narrow and value.dtype.kind in "iu" and value.dtype.itemsize < 8:
        return value.astype(np.int64)
    return value


def counted(operands: Sequence[Any]) -> list[Any]:
    """Make truth values add up as 0 and 1. In numpy, True + True is True."""
    if all(_kind(value) == "b" for value in operands):
        return [value.astype(np.int64) for value in operands]
    return list(operands)


def _recast(value: Any, dtype: type) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.astype({name: dtype for name, own in value.dtypes.items() if own.kind in "iu"})
    return value.astype(dtype) if _kind(value) in "iu" else value


def _as_floats(compute: Callable[..., Any], operands: Sequence[Any], dtype: type) -> Any:
    """Compute with the integers recast, or give None if that yields no numbers."""
    try:
        result = compute(*(_recast(value, dtype) for value in operands))
        return result, np.asarray(result, dtype=float)
    except Exception:
        return None


def _agree(first: Any, second: Any) -> bool:
    if first.shape != second.shape:
        return False
    return bool((first == second).all()) or np.allclose(first, second, 1e-9, 0, equal_nan=True)


def without_overflow(compute: Callable[..., Any], operands: Sequence[Any]) -> Any:
    """Compute with integers where they give the right answer, and otherwise with floats.

    Integers stay integers where they can, since they may name levels or index a table.
    """
    if not any(_kind(value) in "iu" for value in operands):
        return compute(*operands)
    try:
        result = compute(*operands)
    except (ValueError, OverflowError, TypeError):
        # Such as a negative power.
        if (rounded := _as_floats(compute, operands, float)) is None:
            raise
        return rounded[0]
    values = np.asarray(result) if isinstance(result, list | pd.DataFrame) else result
    if _kind(values) not in "fiub" or (rounded := _as_floats(compute, operands, float)) is None:
        return result
    values = np.asarray(values, dtype=float)
    if values.shape != rounded[1].shape or _agree(values, rounded[1]):
        return result
    if (np.abs(rounded[1]) > _WRAPS).any():
        return rounded[0]
    # Either a step on the way wrapped, or the code reads digits. Python's integers tell which.
    exact = _as_floats(compute, operands, object)
    return result if exact is not None and _agree(values, exact[1]) else rounded[0]
