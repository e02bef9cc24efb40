"""From the bytes of a delimited file to its cells."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from .cells import ABSENT, NUMBER, Sheet, kind_of

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# In order of preference: a file with decimal commas splits evenly at those too.
_SEPARATORS = ["\t", ";", "|", ",", " "]
# What other code pages look like when read as Windows-1252: runs of accents, or symbols in words.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|[A-Za-z][^\x00-\x7f\xa0\xb4\xb7\xdf-\xff\u0153\u0161\u017e\u2013\u2014\u2019][a-z]"
)

_LETTERS = bytes(code if code > 127 or chr(code).isalpha() else 32 for code in range(256))


def detect(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    if b"\0" in raw.rstrip(b"\0")[:4000]:
        if raw.count(b"\0") < raw.count(b"\n") / 2:
            line = raw.count(b"\n", 0, raw.index(b"\0")) + 1
            raise ValueError(f"line {line} holds a NUL character, a sign of damage. Remove it.")
        best = from_bytes(raw, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        if best is None or "\n" not in str(best).replace("\r", "\n"):
            raise ValueError("it is not text. Give it its proper suffix, or save it as CSV.")
        return best.encoding
    try:
        raw.isascii() or raw.decode("utf-8")
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    distinct = dict.fromkeys(raw.translate(_LETTERS).split())
    words = b" ".join(word for word in distinct if not word.isascii())
    if any(
        not word.isascii()
        for word in words.decode("utf-8", "replace").split()
        if "\ufffd" not in word
    ):
        # Part of it is UTF-8, so the error should point at the line that is not.
        return "utf-8"
    western = words.decode("cp1252", "replace")
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return "cp1252"
    best = from_bytes(words).best()
    guess = "" if best is None else f" (perhaps {best.encoding!r})"
    raise ValueError(
        f"its encoding is neither UTF-8 nor Windows-1252, which would give {western[:30]!r}. "
        f"State it with encoding={guess}, or save the file as UTF-8."
    )


def decode(raw: bytes, encoding: str | None) -> str:
    encoding = encoding or detect(raw)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not known.") from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise ValueError(
            f"line {line} is not in the encoding {encoding!r}. State the right one with "
            "encoding=, or save the file as UTF-8."
        ) from None
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\r" not in text:
        return text
    windows = text.replace("\r\n", "\n")
    return re.sub("\r+\n?", "\n", text) if "\r" in windows else windows


@contextmanager
def long_fields() -> Iterator[None]:
    """Lift the csv module's limit, which a wide row under the wrong separator would pass."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _reader(lines: Any, sep: str, **options: Any) -> Any:
    if sep == " ":
        lines = (line.rstrip("\n").strip(" ") + "\n" for line in lines)
    return csv.reader(lines, delimiter=sep, skipinitialspace=True, **options)


def _evenness(lines: list[str], sep: str) -> float:
    """Return the share of lines that a separator cuts into the usual number of fields."""
    if not any(sep in line for line in lines):
        return 0.0
    rows = [row for row in islice(_reader(lines, sep), 300) if row]
    if not rows:
        return 0.0
    width, count = Counter(map(len, rows)).most_common(1)[0]
    # One column with decimal commas splits in two, but has no header that does.
    named = any(re.search(r"[^\W\deE]", "".join(row)) for row in rows if len(row) > 1)
    if width == 1 or (width == 2 and not named):
        return 0.0
    return count / len(rows)


def separator(text: str, sep: str | None) -> tuple[str, str]:
    """Return the text without any declaration of its separator, and the separator."""
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        sep, text = sep or declared[1], text[declared.end() :]
    if sep is None:
        lines = list(islice(_lines(text), max(text.count("\n", 0, 200_000) + 1, 12)))
        scores = {mark: _evenness(lines, mark) for mark in _SEPARATORS}
        fair = (mark for mark, score in scores.items() if score > 0.6 * max(scores.values()))
        sep = next(fair, "\t")
    if not isinstance(sep, str) or len(sep) != 1:
        raise ValueError(f"sep must be one character, not {sep!r}.")
    return text, sep


def _swallows_rows(lines: list[str], sep: str) -> bool:
    """Tell a stray quotation mark from a quoted note that runs over these lines."""
    try:
        list(
            _reader(
                [re.sub(rf'"[ \t]+(?={re.escape(sep)}|$)', '"', v) for v in lines], sep, strict=True
            )
        )
    except csv.Error:
        return True
    first, *others = (
        [kind_of(cell.strip(' "\n')) for cell in line.split(sep)] for line in lines if line.strip()
    )
    numeric = [place for place, kind in enumerate(first) if kind & NUMBER]
    alike = [row for row in others if len(row) == len(first) > 1]
    if not numeric:
        return len(alike) == len(others) > 1
    return any(
        all(row[place] & (NUMBER | ABSENT) for place in numeric)
        and any(row[place] & NUMBER for place in numeric)
        for row in alike
    )


def split(text: str, sep: str, most: int | None = None) -> Sheet:
    """Return the cells, of all rows or at most so many."""
    lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in _lines(text):
            lines.append(line)
            yield line

    reader, starts, widths, line = _reader(remembered(), sep), [], [], 0
    flat: list[str] = []
    for row in islice(reader, most):
        if reader.line_num > line + 1 and _swallows_rows(lines[line:], sep):
            raise ValueError(f"a quotation mark opens on line {line + 1} and is not closed there.")
        flat += row
        widths.append(len(row))
        starts.append(line + 1)
        line = reader.line_num
    cells = np.full((len(widths), max(widths, default=0)), "", dtype=object)
    cells[np.arange(cells.shape[1]) < np.array(widths, int)[:, None]] = np.array(flat, dtype=object)
    quoted = np.zeros(cells.shape, bool)
    sheet = Sheet.of(cells, np.array(starts, int), quoted, np.array(widths, int))
    # The csv module does not say which cells were quoted, so the top rows are read again with
    # a sign after each quotation mark that opens on a digit.
    ends = [*starts[1:], line + 1]
    for at in np.flatnonzero(sheet.filled.any(axis=1))[: 2 * sheet.top]:
        record = lines[starts[at] - 1 : ends[at] - 1]
        if '"' not in record[0]:
            continue
        signed = [re.sub(r'"(?=[-+]?[0-9])', '"\x01', part) for part in record]
        if signed != record:
            row = next(_reader(signed, sep))[: cells.shape[1]]
            quoted[at, : len(row)] = [cell.startswith("\x01") for cell in row]
    return sheet


def widest(text: str, sep: str) -> int:
    """Count the fields of the first lines, roughly."""
    return max((line.count(sep) for line in islice(_lines(text), 24)), default=0) + 1


def offset_of(text: str, line: int) -> int:
    """Return where a line begins."""
    return sum(map(len, islice(_lines(text), line - 1)))
