"""Numbers written as text, with a decimal mark that is read from the file and never guessed."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..messages import listing, warn
from .cells import ABSENT, COMMA, LONG, MARKED, MARKS, NUMBER, POINT, SPACES, WHOLE, Sheet

# How many spellings a list of codes may have.
FEW = 30
_TRUTH = {"true": True, "false": False}
_PLAIN = {
    ".": str.maketrans("\u2212", "-", SPACES + ","),
    ",": str.maketrans("\u2212,", "-.", SPACES + "."),
}


def shared_kinds(kinds: Array) -> Array:
    """Return what all the values in each column have in common."""
    return np.bitwise_and.reduce(np.where(kinds & ABSENT, np.uint8(255), kinds), axis=0)


def marks_shown(kinds: Array) -> set[str]:
    """Return the decimal marks that some column needs."""
    possible = shared_kinds(kinds) & NUMBER
    return {mark for mark, kind in MARKS.items() if (possible == kind).any()}


def quotes_mean_text(body: Sheet) -> bool:
    """Say whether the file leaves some numbers unquoted."""
    kinds, quoted = body.kinds[: body.top], body.quoted[: body.top]
    numeric = (kinds & NUMBER > 0) & (shared_kinds(kinds) & NUMBER > 0)
    return bool((numeric & ~quoted).any())


def quoted_numbers(body: Sheet) -> Array:
    """Say which columns hold digits that are marked as text. A workbook marks every row."""
    rows = slice(None if body.widths is None else body.top)
    return np.asarray((body.quoted[rows] & (body.kinds[rows] & NUMBER > 0)).any(axis=0))


def _marks(
    body: Sheet, names: Sequence[str], decimal: str | None, point_is_usual: bool, shown: set[str]
) -> Array:
    """Choose each column's decimal mark, as a kind. A column that is not numbers gets 0."""
    kinds = body.kinds
    possible = shared_kinds(kinds) & NUMBER
    if decimal is not None:
        return possible & MARKS[decimal]
    for column in np.flatnonzero((possible == 0) & (kinds & (NUMBER | ABSENT) > 0).all(axis=0))[:1]:
        point, comma = (np.argmax(kinds[:, column] & NUMBER == kind) for kind in (POINT, COMMA))
        raise ValueError(
            f"{names[column]!r} mixes decimal points ({body.cells[point, column]!r}, line "
            f"{body.lines[point]}) and decimal commas ({body.cells[comma, column]!r}, line "
            f"{body.lines[comma]}). Use one."
        )
    shown = shown | marks_shown(kinds)
    if len(shown) == 1:
        return np.where(possible == NUMBER, MARKS[shown.pop()], possible)
    doubt = (kinds & MARKED > 0) & (possible == NUMBER)
    if point_is_usual and not shown:
        doubt &= kinds & WHOLE["."] > 0
    for column, row in np.argwhere(doubt.T)[:1]:
        raise ValueError(
            f"{body.cells[row, column]!r} in {names[column]!r} (line {body.lines[row]}) is "
            "ambiguous: its mark may be a decimal or separate thousands. State "
            'decimal="." or decimal=",".'
        )
    return np.where(possible == NUMBER, POINT, possible)


def _plain(texts: Array, mark: str) -> list[str]:
    """Write numbers as Python reads them."""
    return "\0".join(texts.tolist()).translate(_PLAIN[mark]).split("\0") if len(texts) else []


def _as_numbers(texts: Array, kinds: Array, mark: str) -> dict[int, Array]:
    """Convert columns, given as rows, except those of identifiers that would be rounded."""
    present = kinds & ABSENT == 0
    numbers = np.full(texts.shape, np.nan)
    numbers[present] = np.fromiter(map(float, _plain(texts[present], mark)), float)
    columns = dict(enumerate(numbers))
    complete, long = present.all(axis=1), np.asarray((kinds & LONG).any(axis=1))
    for place in np.flatnonzero(shared_kinds(kinds.T) & WHOLE[mark]).tolist():
        if not long[place]:
            columns[place] = numbers[place].astype(np.int64) if complete[place] else numbers[place]
            continue
        plain = _plain(texts[place][present[place]], mark)
        if complete[place] and max(map(len, plain)) <= 18:
            columns[place] = np.array(list(map(int, plain)), np.int64)
        elif complete[place] or np.nanmax(np.abs(numbers[place])) >= 2.0**53:
            del columns[place]
    return columns


def _clash(texts: Array, numbers: Array) -> list[str]:
    """Find spellings that would become one number, such as 1.1 and 1.10."""
    spellings = pd.Series(numbers, texts)
    spellings = spellings[~spellings.index.duplicated()]
    twice = spellings[spellings.duplicated()]
    return list(spellings.index[spellings == twice.iloc[0]]) if len(twice) else []


def _holds_codes(column: Sheet, numbers: Array, name: str, meant: bool) -> bool:
    """Say whether quoted digits are codes. ``meant`` says that the file's numbers are unquoted."""
    present = column.kinds[:, 0] & ABSENT == 0
    texts, numbers = column.cells[present, 0], numbers[present]
    # A decimal comma may be quoted for its own sake.
    top = slice(column.top)
    if meant and column.quoted[top, 0][present[top]].all() and "," not in "".join(texts[top]):
        return bool(re.search(r"\n0\d+\n", "\n".join(["", *texts, ""])) or _clash(texts, numbers))
    if len(pd.unique(numbers)) > FEW:
        return False
    places, spellings = pd.factorize(texts)
    trimmed = np.array([re.sub(r"[.,]0*$", "", text) for text in spellings], dtype=object)
    if clash := _clash(trimmed[places], numbers):
        warn(
            f"{name!r} is left as text, since {listing(clash)} may be different codes. If they "
            "are one number, convert it with pd.to_numeric.",
            UserWarning,
        )
    return bool(clash)


def as_text(texts: Array, absent: Array) -> Array:
    """Mark what is missing, and turn a column of truth values into those."""
    values, present = np.where(absent, np.nan, texts), texts[~absent]
    if not all(text.lower() in _TRUTH for text in present):
        return values
    values[~absent] = [_TRUTH[text.lower()] for text in present]
    return values if absent.any() else values.astype(bool)


def typed_columns(
    body: Sheet,
    names: Sequence[str],
    decimal: str | None,
    point_is_usual: bool,
    shown: set[str],
    meant: bool,
) -> list[Array]:
    """Turn the columns that hold only numbers or truth values into those.

    ``shown`` holds the decimal marks that other columns of the file need, and ``meant`` is the
    answer of `quotes_mean_text`.
    """
    chosen = _marks(body, names, decimal, point_is_usual, shown)
    quoted = quoted_numbers(body)
    columns = {}
    for mark, kind in MARKS.items():
        places = np.flatnonzero(chosen == kind)
        for at, numbers in _as_numbers(body.digits.T[places], body.kinds.T[places], mark).items():
            place = places[at]
            if not quoted[place] or not _holds_codes(
                body.part(columns=slice(place, place + 1)), numbers, names[place], meant
            ):
                columns[place] = numbers
    return [
        columns[place]
        if place in columns
        else as_text(body.cells[:, place], body.kinds[:, place] & ABSENT > 0)
        for place in range(len(names))
    ]
