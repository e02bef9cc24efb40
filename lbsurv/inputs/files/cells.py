"""Cells of text, cleaned and sorted into kinds in bulk."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numerics.arrays import Array
from ..shapes import shapes_of

MISSING = ["", ".", "NA", "N/A", "n/a", "na", "NaN", "nan", "<NA>", "#N/A", "NULL", "null", "\\N"]
SPACES = " '\u2019\xa0\u202f\u2009"

# A kind is a sum of these. POINT and COMMA are the decimal marks under which a cell is a number,
# MARKED says that it holds either, and LONG that it has more digits than a float keeps.
EMPTY, ABSENT, POINT, COMMA, WHOLE_IF_POINT, WHOLE_IF_COMMA, MARKED, LONG = (
    1 << bit for bit in range(8)
)
NUMBER = POINT | COMMA
MARKS = {".": POINT, ",": COMMA}
WHOLE = {".": WHOLE_IF_POINT, ",": WHOLE_IF_COMMA}


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{grouping}{SPACES}][0-9]{{3}})+(?:\{mark}[0-9]*)?"
    plain = rf"(?:[0-9]+(?:\{mark}[0-9]*)?|\{mark}[0-9]+)(?:[eE][-+]?[0-9]+)?"
    return re.compile(rf"[-+\u2212]?(?:{plain}|{grouped}|[Ii]nf)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# A number or date from an East Asian keyboard. Words keep such characters.
_FULL_WIDTH = re.compile(r"[\uff0b-\uff1a+-:\s]+")
_GROUPED = re.compile(rf"[-+\u2212]?1{{1,3}}[.,{SPACES}]111(?!1)")


def kind_of(text: str) -> int:
    if text in MISSING:
        return ABSENT if text else ABSENT | EMPTY
    kind = 0
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(text):
            kind |= MARKS[mark] | (WHOLE[mark] if set(text).isdisjoint(f"{mark}eEf") else 0)
    if kind:
        kind |= MARKED * ("." in text or "," in text) | LONG * (sum(map(str.isdigit, text)) > 15)
    return kind


def kinds_of(cells: Array) -> Array:
    texts = cells.ravel().tolist()
    places, shapes = shapes_of(texts)
    kinds = np.array([kind_of(shape) for shape in shapes], np.uint8)[places]
    # Only here does a digit matter: 1.234 may be in thousands, but 0.234 is not.
    grouped = np.array([bool(_GROUPED.match(shape)) for shape in shapes], bool)[places]
    grouped = np.flatnonzero(grouped & (kinds > 0))
    starts = np.char.lstrip(cells.ravel()[grouped].astype("U2"), "-+\u2212").astype("U1")
    zero = grouped[starts == "0"]
    known = {place: kind_of(shapes[place].replace("1", "0", 1)) for place in set(places[zero])}
    kinds[zero] = [known[place] for place in places[zero]]
    return kinds.reshape(cells.shape)


def _normal(text: str) -> str:
    text = text.replace("\u200b", "")
    return unicodedata.normalize("NFKC" if _FULL_WIDTH.fullmatch(text) else "NFC", text)


def cleaned(texts: list[str]) -> list[str]:
    """Remove padding and invisible spaces, and write each accented letter in one way."""
    if not all(map(str.isascii, texts)):
        texts = [text if text.isascii() else _normal(text) for text in texts]
    return list(map(str.strip, texts))


def top_rows(width: int) -> int:
    """Say how many rows show the layout of a file: fewer, if it has thousands of columns."""
    return min(max(200_000 // max(width, 1), 24), 200)


@dataclass(frozen=True)
class Sheet:
    """A grid of cells.

    Attributes
    ----------
    cells, kinds
        The text of each cell, and what it could be.
    lines, widths
        Each row's line number, and its number of fields if the file is delimited.
    digits
        The text from which numbers are read. It differs from ``cells`` for a workbook's numbers.
    quoted
        Which cells the file marks as text.
    top
        How many rows show the layout.
    """

    cells: Array
    kinds: Array
    lines: Array
    widths: Array | None
    digits: Array
    quoted: Array
    top: int

    @classmethod
    def of(cls, cells: Array, lines: Array, quoted: Array, widths: Array | None = None) -> Sheet:
        width = cells.shape[1]
        cells = np.array(cleaned(cells.ravel().tolist()), dtype=object).reshape(cells.shape)
        return cls(cells, kinds_of(cells), lines, widths, cells, quoted, top_rows(width))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def filled(self) -> Array:
        return self.kinds & EMPTY == 0

    def part(self, rows: Any = slice(None), columns: Any = slice(None)) -> Sheet:
        def cut(grid: Array) -> Array:
            return grid[rows][:, columns]

        cells, widths = cut(self.cells), None if self.widths is None else self.widths[rows]
        digits = cells if self.digits is self.cells else cut(self.digits)
        kinds, quoted = cut(self.kinds), cut(self.quoted)
        return Sheet(cells, kinds, self.lines[rows], widths, digits, quoted, self.top)

    def without_empty_rows(self) -> Sheet:
        keep = self.filled.any(axis=1)
        return self if keep.all() else self.part(keep)
