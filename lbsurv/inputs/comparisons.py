"""Comparisons that can never hold, such as of text with a number, which pandas lets pass."""

from __future__ import annotations

import numbers
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .messages import listing


def _spelling(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold().strip()


def check_comparison(column: Any, others: Any, code: str) -> None:
    """Refuse to compare a column with values of another kind, or with a misspelt level."""
    if not isinstance(column, pd.Series) or column.dtype.kind in "mM":
        return
    if isinstance(others, pd.Series):
        others = others.dropna().head(1).tolist()
    wanted: Sequence[Any] = list(others) if pd.api.types.is_list_like(others) else [others]
    texts = [value for value in wanted if isinstance(value, str)]
    figures = [value for value in wanted if isinstance(value, numbers.Number | np.bool_)]
    if not wanted or (column.dtype.kind in "fiub" and not texts):
        return
    levels = pd.unique(column.dropna()).tolist()
    name = column.name if isinstance(column.name, str) else "x"
    is_text = [isinstance(level, str) for level in levels]
    if levels and all(is_text) and len(figures) == len(wanted):
        problem = "text with a number"
    elif (
        len(texts) == len(wanted) and levels and all(isinstance(v, numbers.Number) for v in levels)
    ):
        problem = "numbers with text"
    else:
        spellings = {_spelling(level) for level in levels if isinstance(level, str)}
        taken = {_spelling(text) for text in texts if text in levels}
        if not spellings & {_spelling(text) for text in texts} - taken:
            return
        problem = "text with another spelling of it"
    raise ValueError(
        f"{code!r} compares {problem}, which is never equal. The values are "
        f"{listing(sorted(levels, key=str), 8)}: write one as it is, as in "
        f"{name} == {listing([max(levels, key=str)])}."
    )
