"""From the bytes of a delimited file to its cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import pandas as pd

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


def _detect(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    if b"\0" in raw.rstrip(b"\0")[:4000]:
        best = from_bytes(raw, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        if best is None or "\n" not in str(best).replace("\r", "\n"):
            raise ValueError("it is not text. Give it its proper suffix, or save it as CSV.")
        return best.encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    words = b" ".join(dict.fromkeys(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", raw)))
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
    encoding = encoding or _detect(raw)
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
    return re.sub("\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\0\x1a"))


def _reader(text: str, sep: str) -> Any:
    if sep == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    return csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True)


def _evenness(text: str, sep: str) -> float:
    """Return the share of lines that a separator cuts into the usual number of fields."""
    rows = [row for row in islice(_reader(text, sep), 300) if row]
    if not rows:
        return 0.0
    width, count = Counter(map(len, rows)).most_common(1)[0]
    # One column with decimal commas splits in two, but has no header that does.
    named = any(re.search(r"[^\W\deE]", "".join(row)) for row in rows if len(row) > 1)
    if width == 1 or (width == 2 and not named):
        return 0.0
    return count / len(rows)


def split(text: str, sep: str | None) -> tuple[pd.DataFrame, pd.Series, str]:
    """Return the cells and each row's number of fields, both by line number, and the separator."""
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        sep, text = sep or declared[1], text[declared.end() :]
    if sep is None:
        scores = {mark: _evenness(text[:200_000], mark) for mark in _SEPARATORS}
        fair = (mark for mark, score in scores.items() if score > 0.6 * max(scores.values()))
        sep = next(fair, "\t")
    if len(sep) != 1:
        raise ValueError(f"sep must be one character, not {sep!r}.")
    reader, rows, line = _reader(text, sep), {}, 1
    for row in reader:
        if reader.line_num > line and any(
            cell.count(sep) > len(row) for cell in row if "\n" in cell
        ):
            raise ValueError(f"a quotation mark opens on line {line} and is not closed there.")
        rows[line], line = row, reader.line_num + 1
    widths = pd.Series([len(row) for row in rows.values()], list(rows), dtype=int)
    widest = max(widths, default=0)
    padded = [row + [""] * (widest - len(row)) for row in rows.values()]
    return pd.DataFrame(padded, list(rows), dtype=object), widths, sep
