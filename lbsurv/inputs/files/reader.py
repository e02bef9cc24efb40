"""Reading data files as people save them."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
from pathlib import Path
from typing import Any

import pandas as pd

from ..messages import choose
from . import long_files, sheets, text_files, typed_files, workbooks

_COMPRESSED: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}


def _read(path: Path, encoding: Any, sep: Any, decimal: Any, sheet: Any) -> pd.DataFrame:
    suffix = path.suffix.lower()
    if suffix in typed_files.SUFFIXES:
        return typed_files.read(path, encoding)
    if suffix in workbooks.SUFFIXES:
        return sheets.tidy(workbooks.worksheet(path, sheet), decimal)
    raw = path.read_bytes()
    raw = _COMPRESSED[suffix].decompress(raw) if suffix in _COMPRESSED else raw
    with text_files.long_fields():
        text, sep = text_files.separator(text_files.decode(raw, encoding), sep)
        frame = long_files.read(text, sep, decimal)
        if frame is None:
            frame = sheets.tidy(text_files.split(text, sep), decimal, point_is_usual=sep != ";")
    return frame


def read_data(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a text, Excel, Stata, SAS, SPSS or Parquet file.

    The encoding, separator and decimal mark are detected. A title above the header, empty rows,
    padding and R's row numbers are left out, and ``NA``, ``.`` and empty cells are missing. Dates
    in text files and workbooks stay as text, for `Surv.from_dates`. A column with value labels
    becomes categories in the order of its codes, which ``attrs["value_labels"]`` keeps. Where a
    file is ambiguous, the error names the cause.

    Parameters
    ----------
    path : str or path
        Workbooks and Parquet need the extra ``lbsurv[files]``.
    encoding, sep : str, optional
        If they are not detected. ``encoding`` also serves Stata, SAS and SPSS files.
    decimal : {".", ","}, optional
        For numbers such as ``1,234``, if nothing else in the file shows which mark it uses.
    sheet : str or int, optional
        For a workbook with more than one sheet.

    Returns
    -------
    DataFrame
    """
    choose("decimal", decimal, [None, ".", ","])
    path = Path(path).expanduser()
    # A missing file or a folder raises the usual error, whatever its suffix.
    path.open("rb").close()
    try:
        return _read(path, encoding, sep, decimal, sheet)
    except Warning:
        raise
    except ImportError as error:
        raise ValueError(
            f"Cannot read {path.name!r}: {error} The extra lbsurv[files] installs the readers."
        ) from error
    except ValueError as error:
        raise ValueError(f"Cannot read {path.name!r}: {error}") from error
    except Exception as error:
        raise ValueError(
            f"Cannot read {path.name!r}: it is damaged, or not what its suffix says "
            f"({type(error).__name__}: {error})."
        ) from error
