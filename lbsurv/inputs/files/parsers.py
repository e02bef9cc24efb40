"""The compiled parsers of delimited text, used so that every number is the nearest float."""

from __future__ import annotations

import io
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from .cells import MISSING

# Before pandas 3.1, its quick conversion is exact only for at most 15 digits and a power of ten
# within 22, since both are then floats. Otherwise it is often wrong in the last digit.
_DIGITS, _SMALLEST = 15, 1e-7
_ALWAYS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


def _by_pandas(raw: bytes, sep: str, wordy: Array, **options: Any) -> list[Array]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        table = pd.read_csv(
            io.BytesIO(raw),
            sep=sep,
            header=None,
            dtype=dict.fromkeys(wordy.tolist(), object) or None,
            na_values=MISSING,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=raw.count(sep.encode(), 0, raw.find(b"\n")) < 100,
            **options,
        )
    return [values.to_numpy() for _, values in table.items()]


def _by_arrow(raw: bytes, sep: str, mark: str, rough: dict[int, Array]) -> list[Array] | None:
    """Read columns exactly, several times as fast as pandas can, if the two parsers agree."""
    try:
        import pyarrow
        from pyarrow import csv
    except ImportError:
        return None

    types = {f"f{place}": pyarrow.float64() for place in rough}
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(raw),
            csv.ReadOptions(use_threads=False, block_size=2**26, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=sep),
            csv.ConvertOptions(
                column_types=types,
                include_columns=[*types],
                null_values=MISSING,
                decimal_point=mark,
            ),
        )
    except pyarrow.ArrowException:
        return None
    exact, near = np.array([values.to_numpy() for values in table]), np.array([*rough.values()])
    same = exact.shape == near.shape and np.allclose(exact, near, equal_nan=True)
    return list(exact) if same else None


def _has_long_numbers(raw: bytes, mark: str) -> bool:
    ones = bytes.maketrans(f"0123456789{mark}".encode(), b"1" * 11)
    return b"1" * (_DIGITS + 2) in raw.translate(ones)


def columns(raw: bytes, sep: str, mark: str, wordy: Array, long: bool) -> list[Array]:
    """Read all columns, the ``wordy`` ones as text. ``long`` says that long numbers were seen."""
    if _ALWAYS_EXACT:
        return _by_pandas(raw, sep, wordy, decimal=mark)
    if long and find_spec("pyarrow") is None:
        return _by_pandas(raw, sep, wordy, decimal=mark, float_precision="round_trip")
    found = _by_pandas(raw, sep, wordy, decimal=mark)
    rough = {place: values for place, values in enumerate(found) if values.dtype.kind == "f"}
    if rough and not (long or _has_long_numbers(raw, mark)):
        rough = {p: v for p, v in rough.items() if v[np.abs(v) < _SMALLEST].any()}
    if rough:
        exact = _by_arrow(raw, sep, mark, rough) or _by_pandas(
            raw, sep, wordy[:0], decimal=mark, float_precision="round_trip", usecols=[*rough]
        )
        for place, values in zip(rough, exact, strict=True):
            found[place] = values
    return found


def texts(raw: bytes, sep: str, places: Array) -> list[Array]:
    """Read some columns as text."""
    return _by_pandas(raw, sep, places, usecols=places)
