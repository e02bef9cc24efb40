"""The dates that Stata, SPSS and SAS store as numbers. Only a column's format says so."""

from __future__ import annotations

import re

import numpy as np

from ...numerics.arrays import Array

_DAY = 86_400
_SAS_DATETIME = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]"
    r"|NLDATM[A-Z]*|EURDFDT"
)
_SAS_DATE = re.compile(
    r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|DOWNAME|JULDAY|JULIAN|MONNAME|MONTH"
    r"|MONYY|QTRR?|WEEKDAT[EX]|WEEKDAY|WEEK[UVW]|WORDDAT[EX]|YEAR|YYMON|([BE]|IS)8601DA|NLDATE[A-Z]*"
    r"|EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO"
)
_SPSS_DATE = re.compile(r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR")
_MONTHS_IN = {"m": 1, "q": 3, "h": 6, "y": 12}


def _span(seconds: Array) -> Array:
    if (np.abs(seconds) > 1e12).any():
        raise ValueError("a column has the format of a date, but numbers too large to be dates.")
    whole = np.floor(seconds)
    fraction = np.round((seconds - whole) * 1e6).astype("timedelta64[us]")
    return whole.astype("timedelta64[s]") + fraction


def _after(origin: str, seconds: Array) -> Array:
    """Count from an origin, in nanoseconds unless a date such as 9999-12-31 would not fit."""
    dates = np.datetime64(origin, "us") + _span(seconds)
    beyond = (dates < np.datetime64("1678")) | (dates >= np.datetime64("2262"))
    return dates if beyond.any() else dates.astype("datetime64[ns]")


def _name(form: str) -> str:
    return form.upper().rstrip("0123456789.")


def from_sas(numbers: Array, form: str) -> Array | None:
    if _SAS_DATETIME.fullmatch(_name(form)):
        return _after("1960", numbers)
    return _after("1960", numbers * _DAY) if _SAS_DATE.fullmatch(_name(form)) else None


def from_spss(numbers: Array, form: str) -> Array | None:
    if _name(form) in ("TIME", "DTIME", "MTIME"):
        return _span(numbers)
    return _after("1582-10-14", numbers) if _SPSS_DATE.fullmatch(_name(form)) else None


def from_stata(numbers: Array, form: str) -> Array | None:
    """Convert any of Stata's units. A week, month or longer period gives its first day."""
    if not (match := re.match(r"%-?(?:t([cCdwmqhy])|d)", form)):
        return None
    unit = match[1] or "d"
    if unit in "cCd":
        return _after("1960", numbers * _DAY if unit == "d" else numbers / 1000)
    if unit == "w":
        months, days = numbers // 52 * 12, numbers % 52 * 7
    else:
        months, days = (numbers - 1960 * (unit == "y")) * _MONTHS_IN[unit], np.zeros(len(numbers))
    starts = (np.datetime64("1960-01") + months.astype("timedelta64[M]")).astype("datetime64[D]")
    return _after("1960", ((starts - np.datetime64("1960")) / np.timedelta64(1, "D") + days) * _DAY)
