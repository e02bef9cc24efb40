"""Opening Stata, SPSS and SAS files with pyreadstat, safely and in the right encoding."""

from __future__ import annotations

import codecs
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from ..messages import warn
from .text_files import detect

_READERS = {
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".sas7bdat": "read_sas7bdat",
    ".xpt": "read_xport",
}
# No compression in these formats packs more cells than this into a byte.
_DENSEST = 1100
_BYTE_FOR_BYTE = "ISO-8859-1"
_PROBE = """
import sys
sys.path[:] = sys.argv[3:]
from pyreadstat import read_sav
read_sav(sys.argv[1], metadataonly=True, output_format="dict", encoding=sys.argv[2] or None)
"""


def _check_transport(path: Path) -> None:
    """Catch what would be read as rows of nonsense, or as fewer rows, without complaint."""
    raw = path.read_bytes()
    if raw.startswith(b"**COMPRESSED**"):
        raise ValueError("PROC CPORT wrote it, and only SAS reads that. Use the XPORT engine.")
    if (count := raw.count(b"HEADER RECORD*******MEMB")) > 1:
        raise ValueError(f"it holds {count} data sets. Export each to a file of its own.")
    if count and len(raw) % 80:
        raise ValueError("it is cut short: a transport file is made of whole 80-byte records.")


def _check_survivable(path: Path, encoding: str | None) -> None:
    """Try an SPSS header in another process, since a damaged one can crash the compiled reader."""
    if not sys.executable or getattr(sys, "frozen", False):
        return
    command = [sys.executable, "-c", _PROBE, str(path), encoding or "", *map(str, sys.path)]
    try:
        status = subprocess.run(command, capture_output=True, check=False).returncode
    except OSError:
        return
    # An exception gives 1, and will be raised again here.
    if status not in (0, 1):
        raise ValueError("it is damaged: its list of variables cannot be read.")


def _attempt(path: Path, start: bytes, encoding: str | None) -> tuple[pd.DataFrame, Any] | None:
    """Read the file, unless its text is not in this encoding."""
    import pyreadstat

    reader = getattr(pyreadstat, _READERS[path.suffix.lower()])
    if start.startswith(b"$FL"):
        _check_survivable(path, encoding)
    try:
        # Memory is set aside for the rows that the header claims.
        header = reader(str(path), metadataonly=True, encoding=encoding)[1]
        if (header.number_rows or 0) * header.number_columns > _DENSEST * path.stat().st_size:
            raise ValueError(f"it is damaged: it is too small for {header.number_rows} rows.")
        return reader(str(path), disable_datetime_conversion=True, encoding=encoding)
    except UnicodeDecodeError:
        return None
    except pyreadstat.ReadstatError as error:
        if "encoding" not in str(error) and "character set" not in str(error):
            raise
        return None


def _encoding_shown(frame: pd.DataFrame, about: Any) -> str | None:
    """Tell the encoding from text that was read byte for byte, unless that reading will do.

    Trying UTF-8 first would not tell: pyreadstat drops a last letter that is not UTF-8.
    """
    texts = [*frame.columns]
    for labels in about.variable_value_labels.values():
        texts += labels.values()
    for name, stored in about.readstat_variable_types.items():
        texts += list(frame[name].dropna().unique()) if stored == "string" else []
    raw = " ".join(map(str, texts)).encode(_BYTE_FOR_BYTE, "replace")
    try:
        return None if raw.isascii() else {"utf-8": "UTF-8", "cp1252": "WINDOWS-1252"}[detect(raw)]
    except ValueError as error:
        warn(f"The text in the file may be garbled: {error}", UserWarning)
        return None


def load(path: Path, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    """Return the values as they are stored, and pyreadstat's description of them."""
    with path.open("rb") as file:
        start = file.read(31)
    suffix = path.suffix.lower()
    if suffix == ".xpt":
        _check_transport(path)
    if encoding is not None:
        try:
            name = codecs.lookup(encoding).name
        except LookupError:
            raise ValueError(f"encoding={encoding!r} is not known.") from None
        result = _attempt(path, start, name.removesuffix("-sig"))
    # Transport files, and Stata's before its format 118, do not say what their encoding is.
    elif suffix == ".xpt" or (suffix == ".dta" and not start.endswith((b">118", b">119"))):
        result = _attempt(path, start, _BYTE_FOR_BYTE)
        if result and (shown := _encoding_shown(*result)):
            result = _attempt(path, start, shown) or result
    else:
        result = _attempt(path, start, None) or _attempt(path, start, "WINDOWS-1252")
    if result is None:
        raise ValueError("its text is in an unknown encoding. State the right one with encoding=.")
    return result
