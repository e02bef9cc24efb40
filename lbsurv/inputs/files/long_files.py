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


def _read(text: str, sep: str, decimal: str | None, head: int) -> pd.DataFrame:
    top = text_files.split(text, sep, head).without_empty_rows()
    position = sheets.header_position(top)
    body = top.part(slice(position + 1, None))
    width = top.cells.shape[1]
    _insist(len(body) >= body.top and width > 1)
    assert top.widths is not None and body.widths is not None
    _insist((body.widths == width).all())
    header = sheets.aligned(top.cells[position], top.widths[position], body, body.widths)
    moved = top.widths[position] < width
    _insist(not moved or (header[0] == "" and header[-1] != ""))
    _insist(((header != "") | body.filled.any(axis=0)).all())

    possible, shown = shared_kinds(body.kinds) & NUMBER, marks_shown(body.kinds)
    mark = decimal or ("," if shown == {","} and sep != "," else ".")
    _insist(mark != sep)
    raw = text[text_files.offset_of(text, body.lines[0]) :].encode()
    _insist(b"\0" not in raw)
    wordy = np.flatnonzero(possible & MARKS[mark] == 0)
    columns = parsers.columns(raw, sep, mark, wordy, long=bool((body.kinds & LONG).any()))
    _insist(len(columns) == width)

    meant = quotes_mean_text(body)
    quoted = quoted_numbers(body)
    zeros = bool(quoted.any() and re.search(rb'"[-+]?0[0-9]|"\+|"-0"', raw))
    decided = decimal is not None or shown == {mark}
    settled = np.array(
        [_is_settled(v, decided, quoted[place], meant, zeros) for place, v in enumerate(columns)]
    )
    # A heading that is text, over settled numbers, shows that no row repeats the header.
    headed = np.array(
        [re.match(r"[^\W\d_]", name) and name not in MISSING for name in header], bool
    )
    _insist((settled & headed).any())
    # A row with a number is neither empty nor a note.
    numbered = np.any([~np.isnan(columns[place]) for place in np.flatnonzero(settled)], axis=0)
    _insist(numbered[-1])
    shown = {mark} if (settled & (possible == MARKS[mark])).any() else set()
    floats = any(columns[place].dtype.kind == "f" for place in np.flatnonzero(settled))
    _insist(decimal is not None or shown or not floats)

    again = np.setdiff1d(np.flatnonzero(~settled), wordy)
    if len(again):
        for place, values in zip(again, parsers.texts(raw, sep, again), strict=True):
            columns[place] = values
    wordless = np.asarray((body.kinds & (NUMBER | ABSENT) > 0).all(axis=0))
    inside, others, words, blank = 0, [], [], np.flatnonzero(~numbered)
    for place in np.flatnonzero(~settled):
        columns[place] = np.where(columns[place] == columns[place], columns[place], "")
        texts = columns[place].tolist()
        joined = "".join(texts)
        _insist("\n" not in joined and not sheets.TOTAL.fullmatch(cleaned(texts[-1:])[0]))
        inside += joined.count(sep)
        blank = blank[np.array(cleaned(columns[place][blank].tolist()), dtype=object) == ""]
        if wordless[place] or (place == 0 and header[0] == ""):
            others.append(place)
        else:
            words.append(place)
    # pandas refuses a long row but pads a short one, which then leaves too few separators.
    _insist(raw.count(sep.encode()) - inside == len(columns[0]) * (width - 1) and not len(blank))

    for place, values in zip(words, _words(np.array([columns[p] for p in words])), strict=True):
        columns[place] = values
    names, row_names = sheets.column_names(header), header[0] == ""
    if others:
        cells = np.column_stack([columns[place] for place in others])
        marked = np.zeros(cells.shape, bool)
        marked[: body.top] = body.quoted[: body.top, others]
        rest = Sheet.of(cells, np.arange(len(cells)), marked, np.zeros(len(cells), int))
        rest = replace(rest, top=body.top)
        # With both marks in use, a settled column such as 1.234 could be ambiguous.
        _insist(decimal is not None or not floats or marks_shown(rest.kinds) <= shown)
        if row_names and not settled[0]:
            row_names = len(set(rest.cells[:, 0])) == len(rest)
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
