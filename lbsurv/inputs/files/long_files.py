"""A short cut through pandas' parser, for long delimited files with regular rows.

It gives exactly what `sheets.tidy` would, or nothing. Every doubt, and so every error about the
file, is left to that function.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from . import parsers, sheets, text_files
from .cells import ABSENT, LONG, MARKS, MISSING, NUMBER, Sheet, cleaned, top_rows
from .number_text import (
    FEW,
    as_text,
    marks_shown,
    quoted_numbers,
    quotes_mean_text,
    shared_kinds,
    typed_columns,
)


class _Irregular(Exception):
    """The short cut cannot vouch for its result."""


def _insist(condition: Any) -> None:
    if not condition:
        raise _Irregular


def _is_settled(values: Array, shows_mark: bool, quoted: bool, meant: bool, zeros: bool) -> bool:
    """Say whether pandas' numbers are what the column's text would give."""
    if values.dtype.kind not in "if" or not np.fmax.reduce(np.abs(values), initial=0) < 1e15:
        return False
    if values.dtype.kind == "i":
        return not (quoted and zeros)
    return shows_mark and not (quoted and (meant or len(pd.unique(values)) <= FEW + 1))


def _layout(text: str, sep: str, head: int) -> tuple[Array, Sheet, bool]:
    """Return the header, the first rows of data, and whether the header left out row names."""
    top = text_files.split(text, sep, head).without_empty_rows()
    position = sheets.header_position(top)
    body, width = top.part(slice(position + 1, None)), top.cells.shape[1]
    assert top.widths is not None and body.widths is not None
    _insist(len(body) >= body.top and width > 1 and (body.widths == width).all())
    header = sheets.aligned(top.cells[position], top.widths[position], body, body.widths)
    moved = top.widths[position] < width
    _insist(not moved or (header[0] == "" and header[-1] != ""))
    _insist(((header != "") | body.filled.any(axis=0)).all())
    return header, body, moved


def _check_rows(header: Array, columns: list[Array], settled: Array, raw: bytes, sep: str) -> None:
    """Insist that no row is short, empty, a note, a total or the header again."""
    # A heading that is text, over settled numbers, shows that no row repeats the header.
    _insist(any(re.match(r"[^\W\d_]", name) and name not in MISSING for name in header[settled]))
    # A row with a number is neither empty nor a note.
    numbered = np.any([~np.isnan(columns[place]) for place in np.flatnonzero(settled)], axis=0)
    _insist(numbered[-1])
    inside, blank = 0, np.flatnonzero(~numbered)
    for place in np.flatnonzero(~settled):
        texts = columns[place].tolist()
        joined = "".join(texts)
        _insist("\n" not in joined and not sheets.TOTAL.fullmatch(cleaned(texts[-1:])[0]))
        inside += joined.count(sep)
        blank = blank[np.array(cleaned(columns[place][blank].tolist()), dtype=object) == ""]
    # pandas refuses a long row but pads a short one, which then leaves too few separators.
    _insist(
        raw.count(sep.encode()) - inside == len(numbered) * (len(header) - 1) and not len(blank)
    )


def _parsed(
    raw: bytes, sep: str, mark: str, decided: bool, body: Sheet
) -> tuple[list[Array], Array]:
    """Return the columns, and which are settled as numbers. The others are text."""
    wordy = np.flatnonzero(shared_kinds(body.kinds) & MARKS[mark] == 0)
    columns = parsers.columns(raw, sep, mark, wordy, long=bool((body.kinds & LONG).any()))
    _insist(len(columns) == body.cells.shape[1])
    meant, quoted = quotes_mean_text(body), quoted_numbers(body)
    zeros = bool(quoted.any() and re.search(rb'"[-+]?0[0-9]|"\+|"-0"', raw))
    settled = np.array(
        [_is_settled(v, decided, quoted[place], meant, zeros) for place, v in enumerate(columns)]
    )
    again = np.setdiff1d(np.flatnonzero(~settled), wordy)
    if len(again):
        for place, values in zip(again, parsers.texts(raw, sep, again), strict=True):
            columns[place] = values
    for place in np.flatnonzero(~settled):
        columns[place] = np.where(columns[place] == columns[place], columns[place], "")
    return columns, settled


def _as_sheet(columns: list[Array], body: Sheet, places: Array) -> Sheet:
    """Hand some whole columns back to the ordinary way of reading."""
    cells = np.column_stack([columns[place] for place in places])
    quoted = np.zeros(cells.shape, bool)
    quoted[: body.top] = body.quoted[: body.top, places]
    sheet = Sheet.of(cells, np.arange(len(cells)), quoted, np.zeros(len(cells), int))
    return replace(sheet, top=body.top)


def _read(text: str, sep: str, decimal: str | None, head: int) -> pd.DataFrame:
    header, body, moved = _layout(text, sep, head)
    shown = marks_shown(body.kinds)
    mark = decimal or ("," if shown == {","} and sep != "," else ".")
    raw = text[text_files.offset_of(text, body.lines[0]) :].encode()
    _insist(mark != sep and b"\0" not in raw)
    # Spaces that separate nothing would upset the count of separators.
    _insist(sep != " " or not (raw[-1:] == b" " or re.search(rb" [ \n]|\n ", raw)))
    columns, settled = _parsed(raw, sep, mark, decimal is not None or shown == {mark}, body)
    _check_rows(header, columns, settled, raw, sep)

    shown = {mark} if (shared_kinds(body.kinds)[settled] & NUMBER == MARKS[mark]).any() else set()
    needs_mark = decimal is None and any(values.dtype.kind == "f" for values in columns)
    _insist(shown or not needs_mark)

    names, row_names = sheets.column_names(header), header[0] == ""
    doubtful = np.asarray((body.kinds & (NUMBER | ABSENT) > 0).all(axis=0))
    doubtful[0] |= row_names
    words, others = np.flatnonzero(~settled & ~doubtful), np.flatnonzero(~settled & doubtful)
    for place, values in zip(words, _words(np.array([columns[p] for p in words])), strict=True):
        columns[place] = values
    if len(others):
        rest = _as_sheet(columns, body, others)
        # With both marks in use, a settled column such as 1.234 could be ambiguous.
        _insist(not needs_mark or marks_shown(rest.kinds) <= shown)
        if row_names and not settled[0]:
            row_names = len(set(rest.cells[:, 0])) == len(rest)
        meant = quotes_mean_text(body)
        typed = typed_columns(rest, [names[p] for p in others], decimal, sep != ";", shown, meant)
        for place, values in zip(others, typed, strict=True):
            columns[place] = values
    if row_names and settled[0]:
        _insist(columns[0].dtype.kind == "i" and pd.Index(columns[0]).is_unique)
    _insist(row_names or not moved)
    return sheets.assemble(columns, names, row_names)


def _words(texts: Array) -> list[Array]:
    """Clean columns of text, given as rows, with one look at each distinct word."""
    places, distinct = pd.factorize(texts.ravel())
    words = pd.Series(cleaned(distinct.tolist()), dtype=object)
    places = places.reshape(texts.shape)
    return list(map(as_text, words.to_numpy()[places], words.isin(MISSING).to_numpy()[places]))


def read(text: str, sep: str, decimal: str | None) -> pd.DataFrame | None:
    """Return the table, or None if it must be read cell by cell."""
    # So many rows are read in the ordinary way, to learn the layout.
    head = top_rows(text_files.widest(text, sep)) * 5 // 4
    if sep not in ",;|\t " or len(text) < 2 * text_files.offset_of(text, head + 1):
        return None
    try:
        return _read(text, sep, decimal, head)
    except (_Irregular, ValueError, OverflowError):
        return None
