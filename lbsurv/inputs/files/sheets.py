"""From a sheet of text cells to a data frame: its header, its rows and the type of each column."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..messages import listing, warn
from .cells import ABSENT, NUMBER, Sheet
from .number_text import quotes_mean_text, typed_columns

TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.I)
_NOTE = re.compile(r"^#|[^\W\d].* ")


def header_position(sheet: Sheet) -> int:
    """Find the widest of the rows of text that stand above the numbers."""
    top = sheet.part(slice(sheet.top))
    number, text = top.kinds & NUMBER > 0, top.kinds & (NUMBER | ABSENT) == 0
    lower = slice(len(top) // 2, None)
    numeric = number[lower].sum(axis=0) > text[lower].sum(axis=0)
    counts = top.filled.sum(axis=1)
    first = int(np.argmax(counts > min(counts.max(), np.median(counts[lower])) / 2))
    if not numeric.any():
        return first
    wordy = text[:, numeric].sum(axis=1) >= np.maximum(number[:, numeric].sum(axis=1), 1)
    if not wordy[first]:
        if text[first, numeric].any() or (first and wordy[first - 1]):
            return first if text[first, numeric].any() else first - 1
        raise ValueError(f"line {top.lines[first]} holds data. Add a row of column names above it.")
    # A row of data may hold a stray word, but a further row of names holds no number.
    only_words = wordy & ~number[:, numeric].any(axis=1)
    last = first + int(np.argmin(np.append(only_words[first + 1 :], False)))
    if last > first and counts[last] <= counts[first:last].max():
        raise ValueError(
            f"lines {top.lines[last - 1]} and {top.lines[last]} both look like column names or "
            "units. Keep one row of names."
        )
    return last


def _check_rows(body: Sheet, header: Array) -> None:
    alike = np.flatnonzero(body.cells[:, -1] == header[-1])
    for row in alike[(body.cells[alike] == header).all(axis=1)][:1]:
        raise ValueError(f"line {body.lines[row]} repeats the column names. Remove it.")
    for column, label in enumerate(body.cells[-1]):
        if len(body) > 2 and TOTAL.fullmatch(label) and (body.cells[:, column] == label).sum() == 1:
            raise ValueError(f"line {body.lines[-1]} looks like a summary ({label!r}). Remove it.")


def _without_footnotes(body: Sheet) -> Sheet:
    alone, end = body.filled.sum(axis=1) == 1, len(body)
    while end and alone[end - 1] and _NOTE.search(body.cells[end - 1, 0]):
        end -= 1
    if body.cells.shape[1] < 3 or end in (0, len(body)):
        return body
    notes = listing(body.cells[end:, 0])
    warn(f"From line {body.lines[end]} on, the file holds notes, not data: {notes}.", UserWarning)
    return body.part(slice(end))


def _labels_rows(body: Sheet) -> bool:
    return len(set(body.cells[:, 0])) == len(body)


def aligned(header: Array, own: int, body: Sheet, widths: Array) -> Array:
    """Refuse ragged rows, and move a header that leaves out the column of row names."""
    usual = np.bincount(widths).argmax()
    reach = len(header) - body.filled[:, ::-1].argmax(axis=1)
    if own == usual - 1 and reach.max() == usual and _labels_rows(body):
        header, own = np.insert(header[:-1], 0, ""), int(usual)
    named = int(np.flatnonzero(header != "")[-1]) + 1
    ragged = np.flatnonzero((reach > own) | (widths < named))
    if len(ragged):
        raise ValueError(
            f"line {body.lines[ragged[0]]} has {widths[ragged[0]]} fields, but the header has "
            f"{own} ({len(ragged)} such lines). Look for a stray or missing separator, or decimal "
            "commas in a comma-separated file."
        )
    return header


def column_names(header: Array) -> list[str]:
    return [name or f"column_{place}" for place, name in enumerate(header, 1)]


def assemble(columns: Sequence[Array], names: Sequence[str], row_names: bool) -> pd.DataFrame:
    """Make the frame. A repeated name stays, so that using it is an error and never a guess."""
    frame = pd.DataFrame(dict(enumerate(columns[row_names:])), pd.RangeIndex(len(columns[0])))
    frame.columns = pd.Index(names[row_names:])
    if row_names and columns[0].dtype.kind != "i":
        frame.index = pd.Index(columns[0].tolist())
    return frame


def tidy(sheet: Sheet, decimal: str | None, point_is_usual: bool = True) -> pd.DataFrame:
    """Make a data frame of a sheet."""
    sheet = sheet.without_empty_rows()
    if len(sheet) < 2:
        raise ValueError("it is empty, or has no rows of data below its header.")
    position = header_position(sheet)
    header, body = sheet.cells[position], sheet.part(slice(position + 1, None))
    if not len(body):
        raise ValueError("it has no rows of data below its header.")
    body = _without_footnotes(body)
    if sheet.widths is not None and body.widths is not None:
        header = aligned(header, sheet.widths[position], body, body.widths)
    _check_rows(body, header)
    used = (header != "") | body.filled.any(axis=0)
    if not used.all():
        header, body = header[used], body.part(columns=used)
    names = column_names(header)
    columns = typed_columns(body, names, decimal, point_is_usual, set(), quotes_mean_text(body))
    return assemble(columns, names, header[0] == "" and _labels_rows(body))
