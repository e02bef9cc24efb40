"""Dates, read without ever guessing which number is the day."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .date_text import DateTexts, Moments
from .messages import choose, listing, reject, rows, warn

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
# What programs and registries write for "no date". No cohort has a date outside the first two,
# but it could have one of the others.
_EARLIEST, _LATEST = np.datetime64("1000"), np.datetime64("2900")
_STAND_INS = np.array(
    [
        *["1582-10-14", "1677-09-21", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31"],
        *["1900-01-01", "1904-01-01", "2099-01-01", "2099-12-31", "2100-01-01", "2100-12-31"],
        *["2199-12-31", "2262-04-11"],
    ],
    "datetime64[D]",
)
_STAND_IN_REMEDY = (
    "If it means that follow-up goes on, replace it with the day on which follow-up ended, and "
    "count the row as censored; if the date is unknown, make it missing."
)


def durations(
    dates: Mapping[str, Any], unit: str, dayfirst: bool | None, date_format: str | None
) -> tuple[pd.Series, pd.Series]:
    """Return the times from onset to exit and from onset to entry."""
    choose("unit", unit, DAYS_IN)
    columns = [_Column(name, values, date_format) for name, values in _as_columns(dates).items()]
    if dayfirst is None:
        dayfirst = _day_comes_first(columns)
    parsed = {column.name: column.read(dayfirst) for column in columns}
    if len({moments.zoned for moments in parsed.values()}) > 1:
        raise ValueError(
            f"Only some of {listing(parsed)} have a time zone. Give all of them one, or none."
        )
    (onset_name, onset), (entry_name, entry), (exit_name, exit_) = parsed.items()
    index, waited = columns[0].values.index, entry.days_after(onset)
    remedy = "The order is Surv.from_dates(onset, entry, exit, event); check it and these dates."
    reject(waited < 0, index, f"{entry_name} is before {onset_name}", remedy)
    reject(exit_.days_after(entry) < 0, index, f"{exit_name} is before {entry_name}", remedy)
    length = DAYS_IN[unit]
    return pd.Series(exit_.days_after(onset) / length, index), pd.Series(waited / length, index)


def _as_columns(dates: Mapping[str, Any]) -> dict[str, pd.Series]:
    """Put the three on one index, under the names that messages will use."""
    indexes = [values.index for values in dates.values() if isinstance(values, pd.Series)]
    if any(not index.equals(indexes[0]) for index in indexes):
        raise ValueError("The dates have different indexes. Take them from one data frame.")
    index = indexes[0] if indexes else pd.RangeIndex(max(map(_length, dates.values())))
    columns = {}
    for role, values in dates.items():
        name = getattr(values, "name", None)
        label = f"the {role} date" + ("" if name is None else f" {name!r}")
        column = values if isinstance(values, pd.Series) else pd.Series(values, index=index)
        columns[label] = column.astype(object) if column.dtype == "category" else column
    return columns


def _length(values: Any) -> int:
    return len(values) if pd.api.types.is_list_like(values) else 1


def _digits(number: int, form: str | None) -> str:
    """Write a number such as 19910325, with any leading zero that its format needs."""
    if form is None:
        # Anything else may be a count of days or seconds.
        return str(number) if 1.6e7 < number < 2.3e7 or number > 9.9e7 else ""
    width = len(datetime.datetime(2000, 11, 22).strftime(form))
    return str(number).zfill(width if re.fullmatch("(%[dmyYHMS])+", form) else 0)


def _as_text(value: Any, form: str | None) -> str:
    if isinstance(value, int | float | np.integer | np.floating):
        return _digits(int(value), form) if np.isfinite(value) and value == int(value) else ""
    return value if isinstance(value, str) else ""


class _Column:
    """Dates as given: datetimes, text, numbers such as 19910325, or a mixture."""

    def __init__(self, name: str, values: pd.Series, form: str | None) -> None:
        self.name, self.values = name, values
        self._native = isinstance(values.dtype, pd.DatetimeTZDtype) or (
            isinstance(values.dtype, np.dtype) and values.dtype.kind == "M"
        )
        self._items = np.empty(0, object) if self._native else values.to_numpy(dtype=object)
        self._dated = np.zeros(len(self._items), bool)
        self._written = ~self._dated
        if pd.api.types.infer_dtype(self._items, skipna=False) == "string":
            self.texts = DateTexts(self._items.tolist(), form)
            return
        present = pd.notna(self._items)
        self._dated[:] = [isinstance(item, datetime.date | np.datetime64) for item in self._items]
        self._dated &= present
        self._written = present & ~self._dated
        self.texts = DateTexts([_as_text(v, form) for v in self._items[self._written]], form)

    def read(self, dayfirst: bool | None) -> Moments:
        if self._native:
            moments = Moments.of(self.values)
        else:
            moments = Moments.unknown(len(self.values))
            moments = moments.filled(self._written, self.texts.read(dayfirst))
            moments = moments.filled(self._dated, _from_objects(self._items[self._dated]))
            self._reject_unread(self._written & np.isnat(moments.seconds))
        days = moments.seconds.astype("datetime64[D]")
        self._check_stand_ins(days)
        self._check_half_converted(days)
        return moments

    def _reject_unread(self, unread: Array) -> None:
        if unread.any():
            found = self._items[unread]
            shown = listing(dict.fromkeys(map(_shown, found)))
            problem = f"Cannot read {self.name} as a whole date ({shown})"
            reject(unread, self.values.index, problem, _remedy(str(found[0]).strip()))

    def _check_stand_ins(self, days: Array) -> None:
        index, absurd = self.values.index, (days < _EARLIEST) | (days >= _LATEST)
        if absurd.any():
            shown = listing(np.unique(days[absurd]).astype(str).tolist())
            problem = f"{self.name} is {shown}, a placeholder for no date or a slip,"
            reject(absurd, index, problem, _STAND_IN_REMEDY)
        listed = np.isin(days.view(np.int64), _STAND_INS.view(np.int64))
        others = days[~listed & ~np.isnat(days)]
        for day in np.unique(days[listed]) if len(others) else ():
            if np.abs(others - day).min() > np.timedelta64(3652, "D"):
                warn(
                    f"{self.name} is {day} in {rows(days == day, index)}, over ten years from any "
                    f"other, so it may be a placeholder for no date. {_STAND_IN_REMEDY}",
                    UserWarning,
                )

    def _check_half_converted(self, days: Array) -> None:
        """Notice a spreadsheet that expected the other order, and made dates where it could."""
        typed = np.zeros(len(self._items), bool)
        typed[self._written] = self.texts.year_last()
        if not typed.any():
            return
        late = days - days.astype("datetime64[M]") >= np.timedelta64(12, "D")
        made = ~typed & ~np.isnat(days)
        chance = 0.4 ** made.sum() * 0.6 ** typed.sum()
        if made.any() and late[typed].all() and not late[made].any() and chance < 0.01:
            warn(
                f"In {self.name}, every date after the 12th of a month is text such as "
                f"{self._items[typed][0]!r}, and every other is not. A spreadsheet has probably "
                f"swapped the day and the month in {rows(made, self.values.index)}. Check them "
                "against the source.",
                UserWarning,
            )


def _shown(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else str(value)


def _from_objects(dates: Array) -> Moments:
    zoned = any(getattr(date, "tzinfo", None) is not None for date in dates)
    try:
        parsed = pd.Series(pd.to_datetime(dates, utc=zoned))
    except pd.errors.OutOfBoundsDatetime:
        # Before version 3, pandas holds such years only if it is told the unit.
        parsed = pd.Series(np.array([pd.Timestamp(date).asm8 for date in dates], "datetime64[us]"))
        parsed = parsed.dt.tz_localize("UTC") if zoned else parsed
    return Moments.of(parsed)


def _remedy(text: str) -> str:
    """Name the likely cause of a date that cannot be read."""
    if re.search(r"9999|^0+\W0+\W0+|^9+\W9+\W9+$", text):
        return f"It looks like a placeholder for no date. {_STAND_IN_REMEDY}"
    if not re.fullmatch(r"-?\d+(\.\d*)?", text) or 1e5 <= float(text) < 1e8:
        return (
            "Check that the day exists. Use datetimes or text with a four-digit year, or state a "
            'date_format such as "%d/%m/%y".'
        )
    return (
        "Numbers like these may be Excel's serial dates, which count days: convert them with "
        'pd.to_datetime(x, unit="D", origin="1899-12-30"). Stata and SAS count from "1960-01-01", '
        'R from "1970-01-01", and timestamps in seconds. If they are years or ages, subtract '
        "them: Surv(exit - onset, entry - onset, event)."
    )


def _day_comes_first(columns: list[_Column]) -> bool:
    """Take the order from dates such as 25/03/1991, which can be read only one way."""
    found = [part for column in columns for part in column.texts.unordered()]
    if not found:
        return False
    texts, one, two = map(np.concatenate, zip(*found, strict=True))
    # A date that is impossible both ways, such as 99/99/9999, shows nothing.
    day_first, month_first = texts[(one > 12) & (two <= 12)], texts[(two > 12) & (one <= 12)]
    if len(day_first) and len(month_first):
        raise ValueError(
            f"The dates mix day first ({day_first[0]!r}) and month first ({month_first[0]!r}). "
            "Write them all one way, best as 1991-03-25."
        )
    unclear = texts[(one != two) & (np.maximum(one, two) <= 12)]
    if len(unclear) and not len(day_first) and not len(month_first):
        raise ValueError(
            f"Dates such as {unclear[0]!r} are ambiguous: either the day or the month could come "
            "first. Say which, with dayfirst=True or dayfirst=False in Surv.from_dates."
        )
    return bool(len(day_first))
