"""The survival response, and its validation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array, snap
from .dates import durations
from .messages import listing, reject, rows
from .status import Causes, events_of, read_causes, read_events


class Surv:
    """A survival response.

    Write ``Surv(y, a, delta)``, ``Surv(y, delta)`` or ``Surv(y)``, or use the keywords. Inside a
    formula it needs no import. The order is not R's, which puts the entry first.

    Parameters
    ----------
    *columns : array_like
        Time; time and event; or time, entry and event.
    time : array_like, shape (n,)
        From onset to exit.
    entry : array_like, shape (n,), optional
        From onset to enrolment.
    event : array_like, shape (n,), optional
        True or 1 if the exit was the event, False or 0 if it was censoring. Without it, every
        exit is an event. For ``cox(..., cause=)`` and `lbsurv.cumulative_incidence` it is the
        cause of the exit, with 0 or a categorical's first level for censoring.
    """

    def __init__(
        self, *columns: Any, time: Any = None, entry: Any = None, event: Any = None
    ) -> None:
        given = {"time": time, "entry": entry, "event": event}
        given.update(zip(positional_roles(len(columns), given), columns, strict=True))
        if given["time"] is None:
            raise ValueError("Surv needs a time: write Surv(y, a, delta) or Surv(y, delta).")
        self.time, self.entry, self.event = given["time"], given["entry"], given["event"]

    @classmethod
    def from_dates(
        cls,
        onset: Any,
        entry: Any,
        exit: Any,
        event: Any,
        unit: str = "years",
        *,
        dayfirst: bool | None = None,
        date_format: str | None = None,
    ) -> Surv:
        """Make a response from the dates of onset, enrolment and exit.

        Parameters
        ----------
        onset, entry, exit : array_like, shape (n,)
            Datetimes or text. A single date stands for every row.
        event : array_like, shape (n,)
            Whether the exit was the event.
        unit : {"years", "months", "weeks", "days"}
            A year is 365.25 days, and a month a twelfth of that.
        dayfirst : bool, optional
            How to read text such as ``03/04/1991``. It is needed unless some date in the three
            columns can be read only one way.
        date_format : str, optional
            A ``strftime`` format for all three. Two-digit years need one.

        Returns
        -------
        Surv
        """
        dates = {"onset": onset, "entry": entry, "exit": exit}
        return cls(*durations(dates, unit, dayfirst, date_format), event)

    def parts(self) -> dict[str, Any]:
        """Return those of the time, entry and event that were given, by name."""
        return {role: values for role, values in vars(self).items() if values is not None}

    def __repr__(self) -> str:
        return f"Surv({', '.join(self.parts())}) with {np.size(self.time)} rows"


def positional_roles(count: int, keywords: Mapping[str, Any]) -> list[str]:
    """Say what each positional argument of `Surv` is."""
    roles = [role for role in ("time", "entry", "event") if keywords.get(role) is None]
    if count > len(roles):
        raise ValueError("Surv takes at most a time, an entry and an event: Surv(y, a, delta).")
    if (
        count < len(roles)
        and "event" in roles
        and "entry" in roles
        and count > roles.index("entry")
    ):
        roles.remove("entry")
    return roles[:count]


@dataclass(frozen=True)
class Outcome:
    """A response as checked arrays."""

    time: Array
    entry: Array | None
    residual: Array | None
    event: Array
    causes: Causes | None = None


def numbers(values: Any, name: str, index: pd.Index) -> Array:
    """Return one finite number for each row."""
    if np.shape(values) != (len(index),):
        raise ValueError(f"{name} must hold one value for each of the {len(index)} rows.")
    if isinstance(values, np.ndarray | pd.Series) and values.dtype.kind in "fiub":
        array = np.asarray(values.values if isinstance(values, pd.Series) else values, dtype=float)
    else:
        column = pd.Series(np.asarray(values))
        kind = pd.api.types.infer_dtype(column)
        if kind.startswith(("date", "timedelta", "period")):
            raise ValueError(
                f"{name} holds dates or time differences, not numbers. For a response use "
                "Surv.from_dates(onset, entry, exit, event); or convert them, as in x.dt.days."
            )
        converted = pd.to_numeric(column, errors="coerce")
        if kind in ("string", "mixed", "mixed-integer"):
            unread = converted.isna().to_numpy()
            shown = unread if unread.any() else ~unread
            raise ValueError(
                f"{name} holds text ({listing(column[shown].unique())}) in {rows(shown, index)}. "
                "Convert it with pd.to_numeric or, if it holds dates, use Surv.from_dates."
            )
        array = converted.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(array).all():
        remedy = "Correct them, or leave them out with subset=."
        reject(~np.isfinite(array), index, f"{name} is infinite or not a number", remedy)
    return array


def check_response(
    response: Any,
    codes: Mapping[str, str],
    index: pd.Index,
    any_number: bool,
    cause: Any = None,
    allow_zero: bool = False,
) -> Outcome:
    """Validate a response.

    Parameters
    ----------
    codes
        What the user typed for each of its parts.
    any_number
        Accept a response that is not a survival time.
    cause
        Read the event as a status with competing causes, and take this one, or `Every.CAUSE`.
    allow_zero
        Accept an exit at time 0. No length-biased sample can hold one.
    """
    names = {role: repr(codes.get(role, role)) for role in ("time", "entry", "event")}
    if not isinstance(response, Surv):
        if not any_number:
            raise ValueError(
                f"The response {names['time']} must be a call of Surv: Surv(y, a, delta), "
                "Surv(y, delta) or Surv(y)."
            )
        response = Surv(response)
    time = numbers(response.time, f"The time {names['time']}", index)
    entry = None
    if response.entry is not None:
        entry = numbers(response.entry, f"The entry {names['entry']}", index)
        _check_order(time, entry, codes, index)
    if allow_zero:
        remedy = "Times run from onset; correct them or use subset=."
        reject(time < 0, index, f"The time {names['time']} is negative", remedy)
    elif entry is not None or not any_number:
        remedy = "Times run from onset and must be positive; correct them or use subset=."
        reject(time <= 0, index, f"The time {names['time']} is zero or negative", remedy)
    event, causes = np.ones(len(time), bool), None
    if cause is not None:
        if response.event is None:
            raise ValueError("Competing causes need a status: write Surv(y, a, status).")
        causes = read_causes(response.event, names["event"], index)
        event = events_of(causes, cause, names["event"])
    elif response.event is not None:
        event = read_events(response.event, names["event"], index)
    if entry is None:
        return Outcome(snap(time), None, None, event, causes)
    residual = time - entry
    residual[residual < 1e-10 * time] = 0
    time, entry, residual = snap(np.concatenate([time, entry, residual])).reshape(3, -1)
    return Outcome(time, np.minimum(entry, time), residual, event, causes)


def _check_order(time: Array, entry: Array, codes: Mapping[str, str], index: pd.Index) -> None:
    y, a, delta = (codes.get(role, role) for role in ("time", "entry", "event"))
    remedy = "It runs from onset to enrolment; correct them or use subset=."
    reject(entry < 0, index, f"The entry {a!r} is negative", remedy)
    late = entry > time + 1e-10 * np.abs(time)
    if np.count_nonzero(late) > 0.95 * len(late):
        remedy = (
            "The arguments look swapped: unlike R, lbsurv takes the time first. "
            f"Write Surv({a}, {y}, {delta}); or, if {y} is follow-up, "
            f"Surv({a} + {y}, {a}, {delta})."
        )
    else:
        remedy = (
            f"Both run from onset. If {y} is the follow-up since entry, the time is "
            f"a + follow_up: write Surv({a} + {y}, {a}, {delta}). Otherwise correct these rows."
        )
    reject(late & (time >= 0), index, f"The entry {a!r} is later than the time {y!r}", remedy)
