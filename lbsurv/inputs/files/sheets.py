"""From a sheet of text cells to a data frame: its header, its rows and the type of each column."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..messages import listing, warn
from .number_text import looks_numeric, typed_columns

MISSING = ["", ".", "NA", "N/A", "n/a", "na", "NaN", "nan", "<NA>", "#N/A", "NULL", "null", "\\N"]
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average):?", re.I)


def _header_position(cells: pd.DataFrame) -> int:
    """Find the widest of the rows of text that stand above the numbers."""
    top = cells.iloc[:200]
    filled, number = (top != "").to_numpy(), top.map(looks_numeric).to_numpy(bool)
    text = ~top.isin(MISSING).to_numpy() & ~number
    lower = slice(len(top) // 2, None)
    numeric = number[lower].sum(axis=0) > text[lower].sum(axis=0)
    counts = filled.sum(axis=1)
    first = int(np.argmax(counts > min(counts.max(), np.median(counts[lower])) / 2))
    if not numeric.any():
        return first
    wordy = text[:, numeric].sum(axis=1) >= np.maximum(number[:, numeric].sum(axis=1), 1)
    if not wordy[first]:
        if text[first, numeric].any() or (first and wordy[first - 1]):
            return first if text[first, numeric].any() else first - 1
        raise ValueError(f"line {top.index[first]} holds data. Add a row of column names above it.")
    # A row of data may hold a stray word, but a further row of names holds no number.
    only_words = wordy & ~number[:, numeric].any(axis=1)
    last = first + int(np.argmin(np.append(only_words[first + 1 :], False)))
    if last > first and counts[last] <= counts[first:last].max():
        raise ValueError(
            f"lines {top.index[last - 1]} and {top.index[last]} both look like column names or "
            "units. Keep one row of names."
        )
    return last


def _check_rows(body: pd.DataFrame, header: pd.Series) -> None:
    repeated = body.index[(body == header).all(axis=1)]
    if len(repeated):
        raise ValueError(f"line {repeated[0]} repeats the column names. Remove it.")
    for column, label in body.iloc[-1].items():
        if len(body) > 2 and _TOTAL.fullmatch(label) and (body[column] == label).sum() == 1:
            raise ValueError(f"line {body.index[-1]} looks like a summary ({label!r}). Remove it.")


def _without_footnotes(body: pd.DataFrame) -> pd.DataFrame:
    note = ((body != "").sum(axis=1) == 1) & body.iloc[:, 0].str.contains(r"^#|[^\W\d].* ")
    count = int(np.argmin(np.append(note.to_numpy(bool)[::-1], False)))
    if body.shape[1] < 3 or count in (0, len(body)):
        return body
    notes = listing(body.iloc[-count:, 0])
    warn(
        f"From line {body.index[-count]} on, the file holds notes, not data: {notes}.", UserWarning
    )
    return body.iloc[:-count]


def _aligned(header: pd.Series, body: pd.DataFrame, widths: pd.Series) -> pd.Series:
    """Refuse ragged rows, and move a header that leaves out the column of row names."""
    own, usual = widths[header.name], int(widths[body.index].mode().iloc[0])
    reach = (body != "").to_numpy()[:, ::-1].argmax(axis=1)
    reach = body.shape[1] - reach
    if own == usual - 1 and reach.max() == usual and body.iloc[:, 0].is_unique:
        header, own = header.shift(1, fill_value=""), usual
    named = int(np.flatnonzero(header != "")[-1]) + 1
    ragged = body.index[(reach > own) | (widths[body.index] < named)]
    if len(ragged):
        raise ValueError(
            f"line {ragged[0]} has {widths[ragged[0]]} fields, but the header has {own} "
            f"({len(ragged)} such lines). Look for a stray or missing separator, or decimal "
            "commas in a comma-separated file."
        )
    return header


def tidy(
    cells: pd.DataFrame, widths: pd.Series | None, decimal: str | None, point_is_usual: bool = True
) -> pd.DataFrame:
    """Make a data frame of cells that are indexed by line. ``widths`` counts each line's fields."""
    cells = cells.map(lambda cell: cell.replace("\u200b", "").strip()).astype(object)
    cells = cells[(cells != "").any(axis=1)]
    if len(cells) < 2:
        raise ValueError("it is empty, or has no rows of data below its header.")
    position = _header_position(cells)
    header, body = cells.iloc[position], cells.iloc[position + 1 :]
    if body.empty:
        raise ValueError("it has no rows of data below its header.")
    body = _without_footnotes(body)
    if widths is not None:
        header = _aligned(header, body, widths)
    _check_rows(body, header)
    used = (header != "") | (body != "").any()
    names, body = header[used].tolist(), body.loc[:, used]
    row_names = names[0] == "" and body.iloc[:, 0].is_unique
    names = [name or f"column_{place}" for place, name in enumerate(names, 1)]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise ValueError(f"several columns are named {listing(twice)}. Rename them.")
    body = body.set_axis(names, axis=1)
    frame = typed_columns(body.mask(body.isin(MISSING)), decimal, point_is_usual)
    if not row_names:
        return frame
    labels = frame.pop(names[0])
    return frame if labels.dtype.kind == "i" else frame.set_axis(pd.Index(labels.tolist()))
