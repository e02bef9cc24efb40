"""Files whose columns have types: Stata, SPSS, SAS and Parquet."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from . import program_files, stored_dates
from .cells import cleaned
from .value_labels import apply_labels

_DATES = {
    ".dta": stored_dates.from_stata,
    ".sav": stored_dates.from_spss,
    ".zsav": stored_dates.from_spss,
    ".sas7bdat": stored_dates.from_sas,
    ".xpt": stored_dates.from_sas,
}
SUFFIXES = (*_DATES, ".parquet")


def _from_single(values: Array) -> Array:
    """Give the decimal that was typed: single precision stores 0.2 as 0.200000003."""
    distinct, places = np.unique(values.astype(np.float32), return_inverse=True)
    typed = distinct.astype(str).astype(float)[places]
    return np.where(values == np.round(values), values, typed)


def _was_single(values: Array) -> bool:
    """Recognise typed decimals that passed through single precision on their way to double."""
    values = values[np.abs(values) > np.floor(np.abs(values))]
    if not len(values) or (values.astype(np.float32) != values).any():
        return False
    return all(float(f"{value:.6g}") == value for value in _from_single(np.unique(values)))


def _from_truncated(values: Array, length: int, transport: bool) -> Array:
    """Give the shortest decimal that SAS would cut down to each value, in so many bytes."""
    size, exponent = np.abs(values), np.frexp(values)[1]
    # A transport file holds IBM floats, whose exponent is in base 16.
    step = np.ldexp(
        1.0, -(-exponent // 4) * 4 - 8 * (length - 1) if transport else exponent - 8 * length + 11
    )
    result, open_ = size.copy(), size > np.floor(size)
    for decimals in range(1, 16):
        near = np.round(size + step / 2, decimals)
        found = open_ & (near >= size) & (near < size + step)
        result[found], open_ = near[found], open_ & ~found
    return np.copysign(result, values)


def _clean_text(values: pd.Series) -> pd.Series:
    """Clean text as in any other file. These formats write missing text as empty text."""
    categorical = values.dtype == "category"
    if pd.api.types.infer_dtype(values.cat.categories if categorical else values) != "string":
        return values
    distinct = list(values.cat.categories if categorical else values.dropna().unique())
    clean = [text or np.nan for text in cleaned(distinct)]
    if clean == distinct:
        return values
    result = values.astype(object).map(dict(zip(distinct, clean, strict=True)))
    if not categorical:
        return result
    levels = pd.Index(clean).dropna().unique()
    return result.astype(pd.CategoricalDtype(levels, values.cat.ordered))


def _from_program(path: Path, encoding: str | None) -> pd.DataFrame:
    suffix = path.suffix.lower()
    frame, about = program_files.load(path, encoding)
    if not frame.shape[1]:
        raise ValueError("it is empty, or not what its suffix says.")
    as_dates, columns, labels = _DATES[suffix], {}, {}
    for name, values in frame.items():
        stored, length = about.readstat_variable_types[name], about.variable_storage_width[name]
        if stored == "string":
            columns[name] = _clean_text(values)
        else:
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
            if as_dates is stored_dates.from_sas and 2 <= length < 8:
                numbers = _from_truncated(numbers, length, suffix == ".xpt")
            elif stored == "float" or _was_single(numbers):
                numbers = _from_single(numbers)
            dates = as_dates(numbers, about.original_variable_types.get(name) or "")
            if dates is not None:
                columns[name] = pd.Series(dates)
                continue
            whole = stored.startswith("int") and not np.isnan(numbers).any()
            columns[name] = pd.Series(numbers.astype(np.int64) if whole else numbers)
        if given := about.variable_value_labels.get(name):
            labels[cleaned([name])[0]] = given
    return apply_labels(pd.DataFrame(columns).set_axis(cleaned(list(columns)), axis=1), labels)


def _from_parquet(path: Path) -> pd.DataFrame:
    frame = pd.read_parquet(path)
    for place, (_, values) in enumerate(list(frame.items())):
        if str(values.dtype).lower() == "float32":
            frame.isetitem(place, _from_single(values.to_numpy(dtype=float, na_value=np.nan)))
        elif values.dtype.kind == "O":
            frame.isetitem(place, _clean_text(values).array)
    return frame.set_axis(cleaned([str(name) for name in frame.columns]), axis=1)


def read(path: Path, encoding: str | None) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        return (
            _from_program(path, encoding) if path.suffix.lower() in _DATES else _from_parquet(path)
        )
