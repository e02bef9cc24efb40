"""Dates, read without ever guessing which number is the day."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .messages import choose, listing, reject

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_YEAR_LAST = re.compile(r"^(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4})(?!\d)(.*)$")
_YEAR_FIRST = re.compile(r"^\d{4}([-/.]\d{1,2}[-/.]\d{1,2}(?!\d)|\d{4}$)")
_NAMED_MONTH = re.compile(
    r"^(\d{1,2}\W*[a-z]{3,9}\W*\d{4}|[a-z]{3,9}\W+\d{1,2}(st|nd|rd|th)?\W+\d{4})(?!\d)", re.I
)


def durations(
    dates: Mapping[str, Any], unit: str, dayfirst: bool | None, date_format: str | None
) -> tuple[pd.Series, pd.Series]:
    """Return the times from onset to exit and from onset to entry."""
    choose("unit", unit, DAYS_IN)
    columns = _as_columns(dates)
    if dayfirst is None and date_format is None:
        dayfirst = _day_comes_first(columns)
    parsed = {name: _parse(name, values, dayfirst, date_format) for name, values in columns.items()}
    if len({values.dt.tz is None for values in parsed.values()}) > 1:
        raise ValueError(
            f"Only some of {listing(parsed)} have a time zone. Give all of them one, or none."
        )
    (onset_name, onset), (entry_name, entry), (exit_name, exit_) = parsed.items()
    remedy = "The order is Surv.from_dates(onset, entry, exit, event); check it and these dates."
    reject(entry < onset, onset.index, f"{entry_name} is before {onset_name}", remedy)
    reject(exit_ < entry, onset.index, f"{exit_name} is before {entry_name}", remedy)
    length = pd.Timedelta(days=1)
    return (exit_ - onset) / length / DAYS_IN[unit], (entry - onset) / length / DAYS_IN[unit]


def _as_columns(dates: Mapping[str, Any]) -> dict[str, pd.Series]:
    """Put the three on one index, under the names that messages will use."""
    indexes = [values.index for values in dates.values() if isinstance(values, pd.Series)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise ValueError("The dates have different indexes. Take them from one data frame.")
    index = indexes[0] if indexes else pd.RangeIndex(max(np.size(v) for v in dates.values()))
    columns = {}
    for role, values in dates.items():
        name = getattr(values, "name", None)
        label = f"the {role} date" + ("" if name is None else f" {name!r}")
        column = values if isinstance(values, pd.Series) else pd.Series(values, index=index)
        columns[label] = column.astype(object) if column.dtype == "category" else column
    return columns


def _texts(values: pd.Series) -> list[str]:
    return [value for value in values.dropna().unique() if isinstance(value, str)]


def _day_comes_first(columns: Mapping[str, pd.Series]) -> bool | None:
    """Take the order from dates such as 25/03/1991, which can be read only one way."""
    texts = [text.strip() for values in columns.values() for text in _texts(values)]
    found = [match for match in map(_YEAR_LAST.match, texts) if match]
    day_first = [match[0] for match in found if int(match[1]) > 12]
    month_first = [match[0] for match in found if int(match[2]) > 12]
    if day_first and month_first:
        raise ValueError(
            f"The dates mix day first ({day_first[0]!r}) and month first ({month_first[0]!r}). "
            "Write them all one way, best as 1991-03-25."
        )
    unclear = [match[0] for match in found if int(match[1]) != int(match[2])]
    if unclear and not day_first and not month_first:
        raise ValueError(
            f"Dates such as {unclear[0]!r} are ambiguous: either the day or the month could come "
            "first. Say which, with dayfirst=True or dayfirst=False in Surv.from_dates."
        )
    return bool(day_first)


def _parse_text(text: str, dayfirst: bool | None, date_format: str | None) -> Any:
    text = text.strip()
    if date_format is None:
        if match := _YEAR_LAST.match(text):
            day, month = (match[1], match[2]) if dayfirst else (match[2], match[1])
            text = f"{match[3]}-{month}-{day}{match[4]}"
        if _YEAR_FIRST.match(text):
            # pandas would swap an impossible month with the day.
            text, date_format = re.sub(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", text), "ISO8601"
        elif _NAMED_MONTH.match(text):
            date_format = "mixed"
        else:
            return pd.NaT
    return pd.to_datetime(text, format=date_format, errors="coerce")


def _parse(name: str, values: pd.Series, dayfirst: bool | None, form: str | None) -> pd.Series:
    if pd.api.types.is_datetime64_any_dtype(values):
        return values
    if form is not None and pd.api.types.is_numeric_dtype(values):
        values = values.map("{:.0f}".format, na_action="ignore").astype(object)
    lookup = {text: _parse_text(text, dayfirst, form) for text in _texts(values)}
    is_date = datetime.date | np.datetime64
    parsed = values.astype(object).map(lambda v: v if isinstance(v, is_date) else lookup.get(v))
    unread = (parsed.isna() & values.notna()).to_numpy()
    reject(
        unread,
        values.index,
        f"Cannot read {name} as a whole date ({listing(values[unread].unique())})",
        'Use datetimes or text with a four-digit year, or state a date_format such as "%d/%m/%y".',
    )
    zoned = any(getattr(value, "tzinfo", None) is not None for value in parsed.dropna().unique())
    return pd.to_datetime(parsed, utc=zoned)
