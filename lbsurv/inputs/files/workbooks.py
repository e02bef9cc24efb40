"""From a workbook to the cells of one sheet."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..messages import listing
from .cells import NUMBER, Sheet, kinds_of

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
# A zip archive, a compound document, and the first records of the oldest Excel files.
_SIGNATURES = (b"PK", b"\xd0\xcf", b"\t\0", b"\t\2", b"\t\4", b"\t\x08")


def _without_mark(number: float) -> str:
    """Write 1.5 as 15e-1, which is exact and says nothing of the decimal mark in text cells."""
    digits, _, exponent = f"{number:.16e}".partition("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 16}" if exponent else digits


def _is_prose(table: pd.DataFrame) -> bool:
    """Recognise a sheet of remarks: one column, with no number in it."""
    used = table.loc[:, (table != "").any()]
    return used.shape[1] == 1 and not (kinds_of(used.map(str).to_numpy(object)) & NUMBER).any()


def _chosen(path: Path, sheet: str | int | None) -> pd.DataFrame:
    with path.open("rb") as file:
        start = file.read(2)
    if start not in _SIGNATURES:
        raise ValueError(
            "it is not a workbook, whatever its suffix says. If it is text, rename it to .csv; "
            "otherwise open it in a spreadsheet and save it again."
            if start
            else "it is empty."
        )
    options = {"header": None, "dtype": object, "keep_default_na": False}
    with warnings.catch_warnings():
        # pandas 3.1 prefers an engine that pandas 2.1 does not have.
        warnings.filterwarnings("ignore", "The xlrd engine is deprecated")
        book = pd.ExcelFile(path)
    with book:
        names = book.sheet_names
        if sheet is not None and sheet not in [*names, *range(-len(names), len(names))]:
            raise ValueError(f"it has no sheet {sheet!r}, only {listing(names, 12)}.")
        tables = {
            name: pd.read_excel(book, name, **options)
            for name in (names if sheet is None else [sheet])
        }
    filled = {name: table for name, table in tables.items() if not table.empty}
    if not filled:
        what = "the workbook" if sheet is None else f"the sheet {sheet!r}"
        raise ValueError(f"{what} is empty: no cell holds a value.")
    filled = {name: table for name, table in filled.items() if not _is_prose(table)} or filled
    if len(filled) > 1:
        raise ValueError(f"it has the sheets {listing(filled, 12)}. Choose one with sheet=.")
    return filled.popitem()[1]


def worksheet(path: Path, sheet: str | int | None) -> Sheet:
    """Read the named sheet, or the only one that holds more than remarks."""
    values = _chosen(path, sheet).to_numpy(dtype=object)
    typed_as_text = np.frompyfunc(lambda value: isinstance(value, str), 1, 1)(values).astype(bool)
    result = Sheet.of(np.frompyfunc(str, 1, 1)(values), np.arange(len(values)) + 1, typed_as_text)
    real = np.frompyfunc(lambda value: isinstance(value, float), 1, 1)(values).astype(bool)
    digits = result.cells.copy()
    digits[real] = [_without_mark(number) for number in values[real]]
    return replace(result, digits=digits, kinds=kinds_of(digits))
