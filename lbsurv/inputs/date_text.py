"""Dates written as text. Texts of one shape keep each field in one place, and are read at once."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .shapes import shapes_of

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {"sept": 9} | {
    word: number for number, name in enumerate(_MONTHS.split(), 1) for word in (name, name[:3])
}
_NAME = f"(?P<name>{'|'.join(_MONTH_NUMBER)})"
_ZONE = r"(?P<zone>Z|UTC|GMT|(?P<sign>[-+])(?P<ahead>11)(?::?(?P<further>11))?)"
_CLOCK = (
    r"(?:(?:T|:|,? +)(?P<hour>11?):(?P<minute>11?)(?::(?P<second>11?)(?:\.(?P<fraction>1{1,9}))?)?"
    rf"(?: ?(?P<half>[AP])M)?(?: ?{_ZONE})?)?"
)
# "one" and "two" are the day and the month, in an order that the shape does not show.
_DATES = [
    r"(?P<one>11?)[-/. ]+(?P<two>11?)[-/. ]+(?P<year>1111)",
    r"(?P<year>1111)[-/.](?P<month>11?)[-/.](?P<day>11?)",
    r"(?P<year>1111)(?P<month>11)(?P<day>11)",
    rf"(?P<day>11?)(?:st|nd|rd|th)?\W*{_NAME}\W*(?P<year>1111)",
    rf"{_NAME}\W+(?P<day>11?)(?:st|nd|rd|th)?\W+(?P<year>1111)",
]
# A rarer way to write the time of day is left as the rest, for pandas.
_USUAL = [re.compile(rf"{date}(?!1){_CLOCK}(?P<rest>.*)", re.I | re.A) for date in _DATES]
_DIRECTIVES = {
    "%Y": "(?P<year>1111)",
    "%y": "(?P<short>11)",
    "%m": "(?P<month>11)",
    "%d": "(?P<day>11)",
    "%b": "(?P<name>" + "|".join(name[:3] for name in _MONTHS.split()) + ")",
    "%B": "(?P<name>" + _MONTHS.replace(" ", "|") + ")",
    "%H": "(?P<hour>11)",
    "%I": "(?P<hour>11)",
    "%M": "(?P<minute>11)",
    "%S": "(?P<second>11)",
    "%f": "(?P<fraction>1{1,9})",
    "%p": "(?P<half>[AP])M",
    "%z": _ZONE,
}


@dataclass(frozen=True)
class Moments:
    """Points in time, as whole seconds and nanoseconds, so that any year fits.

    ``zoned`` says that some text gave a time zone. The moments are then in UTC.
    """

    seconds: Array
    nanoseconds: Array
    zoned: bool = False

    @classmethod
    def of(cls, dates: pd.Series) -> Moments:
        zoned = dates.dt.tz is not None
        values = (dates.dt.tz_convert(None) if zoned else dates).to_numpy()
        seconds = values.astype("datetime64[s]")
        return cls(seconds, (values - seconds).astype("timedelta64[ns]"), zoned)

    @classmethod
    def unknown(cls, count: int) -> Moments:
        return cls(np.full(count, "NaT", "datetime64[s]"), np.zeros(count, "timedelta64[ns]"))

    def filled(self, rows: Array, other: Moments) -> Moments:
        self.seconds[rows], self.nanoseconds[rows] = other.seconds, other.nanoseconds
        return Moments(self.seconds, self.nanoseconds, self.zoned or other.zoned)

    def days_after(self, origin: Moments) -> Array:
        whole = (self.seconds - origin.seconds) / np.timedelta64(1, "s")
        part = (self.nanoseconds - origin.nanoseconds) / np.timedelta64(1, "s")
        return (whole + part) / 86_400


class _Batch:
    """The texts of one shape, with the pattern that the shape matched."""

    def __init__(self, rows: Array, texts: Array, match: re.Match[str]) -> None:
        self.rows, self.texts, self.match = rows, texts, match
        self.fields = {name: text for name, text in match.groupdict().items() if text}
        joined = "".join(texts.tolist()).encode("ascii", "replace")
        self._letters = np.frombuffer(joined, np.uint8).reshape(len(texts), -1)

    def number(self, field: str) -> Array:
        value = np.zeros(len(self.rows), np.int64)
        for place in range(*self.match.span(field)) if field in self.fields else ():
            value = value * 10 + (self._letters[:, place] - ord("0"))
        return value

    def _days(self, dayfirst: bool | None) -> Array:
        year, month, day = map(self.number, ("year", "month", "day"))
        if "short" in self.fields:
            year = (self.number("short") + 31) % 100 + 1969
        if "name" in self.fields:
            month += _MONTH_NUMBER[self.fields["name"].lower()]
        if "one" in self.fields:
            day, month = map(self.number, ("one", "two") if dayfirst else ("two", "one"))
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        days[(month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)] = "NaT"
        return days

    def moments(self, dayfirst: bool | None) -> Moments:
        days = self._days(dayfirst)
        if "rest" in self.fields:
            return self._with_rare_clock(days)
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        ahead, further = map(self.number, ("ahead", "further"))
        if "half" in self.fields:
            hour = np.where(hour > 12, 24, hour % 12 + 12 * (self.fields["half"] in "Pp"))
        days[(np.maximum(hour, ahead) > 23) | (np.max([minute, second, further], 0) > 59)] = "NaT"
        offset = (ahead * 60 + further) * (-1 if self.fields.get("sign") == "-" else 1)
        clock = ((hour * 60 + minute - offset) * 60 + second).astype("timedelta64[s]")
        part = self.number("fraction") * 10 ** (9 - len(self.fields.get("fraction", "")))
        return Moments(days + clock, part.astype("timedelta64[ns]"), "zone" in self.fields)

    def _with_rare_clock(self, days: Array) -> Moments:
        end = max(self.match.end(name) for name in ("year", "day") if name in self.fields)
        clocks = [text[end:] for text in self.texts]
        if "name" in self.fields:
            clock = _by_pandas([f"1 Jan 1970{text}" for text in clocks], "mixed")
        else:
            clock = _by_pandas([f"1970-01-01{text}" for text in clocks], "ISO8601")
        return Moments(
            days + (clock.seconds - np.datetime64("1970")), clock.nanoseconds, clock.zoned
        )


def _by_pandas(texts: list[str], form: str) -> Moments:
    """Read texts that all have a time zone, or all have none."""
    dates = pd.Series(pd.to_datetime(texts, format=form, errors="coerce", utc=True))
    known = np.flatnonzero(dates.notna())[:1]
    zoned = any(pd.to_datetime(texts[at], format=form).tzinfo is not None for at in known)
    return Moments.of(dates if zoned else dates.dt.tz_convert(None))


def _stated(form: str) -> list[re.Pattern[str]]:
    """Turn a format of whole dates into a pattern for shapes, if it has only usual directives."""
    parts = re.findall(r"%.?|[^%]", form, re.S)
    fields = "".join(part[1:] for part in parts)
    if (
        any(part not in _DIRECTIVES and (part[0] == "%" or part.isdigit()) for part in parts)
        or any(sum(map(fields.count, kind)) != 1 for kind in ("Yy", "mbB", "d"))
        or len(set(fields)) < len(fields)
        or set(fields) & set("HIp") not in (set(), {"H"}, {"I", "p"})
    ):
        return []
    pattern = "".join(_DIRECTIVES.get(part) or re.escape(part) for part in parts)
    return [re.compile(pattern, re.I | re.A)]


class DateTexts:
    """A column of texts, sorted by shape."""

    def __init__(self, texts: list[str], form: str | None) -> None:
        self._texts, self._form = np.array(list(map(str.strip, texts)), object), form
        places, shapes = shapes_of(self._texts.tolist())
        patterns = _USUAL if form is None else _stated(form)
        groups = np.split(np.argsort(places, kind="stable"), np.cumsum(np.bincount(places))[:-1])
        self._batches, self._others = [], np.ones(len(texts), bool)
        for shape, rows in zip(shapes, groups, strict=False):
            if match := next(filter(None, (p.fullmatch(shape) for p in patterns)), None):
                self._batches.append(_Batch(rows, self._texts[rows], match))
                self._others[rows] = False

    def unordered(self) -> Iterator[tuple[Array, Array, Array]]:
        """Give the texts such as 03/04/1991, with their first and second numbers."""
        for batch in self._batches:
            if "one" in batch.fields:
                yield batch.texts, batch.number("one"), batch.number("two")

    def year_last(self) -> Array:
        """Say which texts are such as 03/04/1991."""
        mask = np.zeros(len(self._texts), bool)
        for batch in self._batches:
            mask[batch.rows] = "one" in batch.fields
        return mask

    def read(self, dayfirst: bool | None) -> Moments:
        """Read each text as a moment, which is NaT where that cannot be done."""
        result = Moments.unknown(len(self._texts))
        for batch in self._batches:
            result = result.filled(batch.rows, batch.moments(dayfirst))
        if self._form is not None and self._others.any():
            others = _by_pandas(self._texts[self._others].tolist(), self._form)
            result = result.filled(self._others, others)
        return result
