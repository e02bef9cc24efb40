"""What an event written as an expression, such as ``status == 1``, does with its column."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from ..numerics.arrays import Array
from .formula import names_in
from .messages import listing

# A column of numbers with more values than this is a measurement, not a set of codes.
MAX_CODES = 20


def merged_codes(codes: Mapping[str, str], frame: pd.DataFrame, event: Array) -> tuple[str, str]:
    """Find a column of which the event takes some codes and makes censoring of several others.

    Returns its name and a list of those others, or two empty strings.
    """
    if codes.get("event", "none").isidentifier():
        return "", ""
    for name in sorted(names_in([codes["event"]]).values):
        if name not in frame or frame[name].dtype.kind in "mM":
            continue
        column = frame[name]
        if column.dtype.kind in "fiu" and (
            column.nunique() > MAX_CODES or (column.dropna() % 1 != 0).any()
        ):
            continue
        if name in names_in(codes[role] for role in ("time", "entry") if role in codes).values:
            continue
        others = set(column[~event].dropna()) - set(column[event])
        if len(others) > 1:
            return name, listing(sorted(others, key=str))
    return "", ""
