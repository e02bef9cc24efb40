"""Numbers written as text, with a decimal mark that is read from the file and never guessed."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

_SPACES = "[ '\u2019\xa0\u202f\u2009]"
_TRUTH = {"true": True, "false": False}


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:\{grouping}|{_SPACES})[0-9]{{3}})+"
    digits = rf"(?:{whole})(?:\{mark}[0-9]*)?|\{mark}[0-9]+"
    return re.compile(rf"[-+\u2212]?(?:(?:{digits})(?:[eE][-+]?[0-9]+)?|[Ii]nf)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def looks_numeric(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def _marks(name: str, values: pd.Series, decimal: str | None) -> list[str]:
    """List the decimal marks under which every value is a number."""
    distinct = values.dropna().unique()
    marks = [mark for mark, pattern in _NUMBER.items() if all(map(pattern.fullmatch, distinct))]
    if decimal is not None:
        return [decimal] * (decimal in marks)
    if not marks and all(map(looks_numeric, distinct)):
        comma, point = (next(v for v in distinct if not p.fullmatch(v)) for p in _NUMBER.values())
        raise ValueError(
            f"{name!r} mixes decimal points ({point!r}, line {values.index[values == point][0]}) "
            f"and decimal commas ({comma!r}, line {values.index[values == comma][0]}). Use one."
        )
    return marks


def _as_numbers(values: pd.Series, mark: str) -> pd.Series:
    grouping = re.compile(rf"{_SPACES}|\{',' if mark == '.' else '.'}")
    plain = [
        grouping.sub("", v).replace(mark, ".").replace("\u2212", "-") for v in values.fillna("nan")
    ]
    if all(text.lstrip("+-").isdigit() for text in plain):
        # An identifier too long for an integer would be rounded as a float.
        too_long = max(map(len, plain)) > 18
        return values if too_long else pd.Series(np.array(list(map(int, plain)), dtype=np.int64))
    return pd.Series(list(map(float, plain)))


def typed_columns(cells: pd.DataFrame, decimal: str | None, point_is_usual: bool) -> pd.DataFrame:
    """Turn the columns that hold only numbers or truth values into those."""
    marks = {name: _marks(name, values, decimal) for name, values in cells.items()}
    shown = {found[0] for found in marks.values() if len(found) == 1}
    columns = {}
    for name, values in cells.items():
        found, present = marks[name], values.dropna()
        if len(found) == 2 and len(shown) == 1:
            found = list(shown)
        elif len(found) == 2:
            unclear = present[present.str.contains("," if point_is_usual and not shown else "[.,]")]
            if len(unclear):
                raise ValueError(
                    f"{unclear.iloc[0]!r} in {name!r} (line {unclear.index[0]}) is ambiguous: its "
                    'mark may be a decimal or separate thousands. State decimal="." or decimal=",".'
                )
        if found:
            values = _as_numbers(values, found[0])
        elif present.str.lower().isin(_TRUTH).all():
            values = values.str.lower().map(_TRUTH)
        columns[name] = values.tolist()
    return pd.DataFrame(columns)
