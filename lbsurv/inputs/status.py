"""How each follow-up ended: in the event or censoring, or in one of several competing causes."""

from __future__ import annotations

import enum
import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .messages import listing, reject, rows

MAX_CAUSES = 50
_CALLS = "With an entry time the call is Surv(y, a, delta), and otherwise Surv(y, delta)."
_CENSORING_WORD = re.compile(r"(right[ _-]?)?cens(or(ed|ing)?)?", re.IGNORECASE)
_NO_EVENT_WORD = re.compile(r"0(\.0)?|alive|none|no[ _-]?event|event[ _-]?free", re.IGNORECASE)


class Every(enum.Enum):
    """In place of one cause: tell the causes apart, and count an exit of any as an event."""

    CAUSE = enum.auto()


@dataclass(frozen=True)
class Causes:
    """A status with competing causes.

    Attributes
    ----------
    codes
        For each row, 0 for censoring or ``k`` for ``labels[k - 1]``.
    labels
        The user's names for the causes that occur.
    censoring
        The user's name for censoring.
    """

    codes: Array
    labels: tuple[Hashable, ...]
    censoring: Hashable


def _check_length(values: Any, name: str, index: pd.Index) -> None:
    if np.shape(values) != (len(index),):
        raise ValueError(f"The event {name} must hold one value for each of the {len(index)} rows.")


def _unboxed(values: Any, name: str, index: pd.Index) -> Any:
    """Turn what ``C(status)`` or ``factor(status)`` gives into a categorical."""
    boxed = hasattr(values, "contrast")
    raw = values.data if boxed else values
    _check_length(raw, name, index)
    if not boxed:
        return raw
    column = pd.Categorical(raw)
    return column if values.levels is None else column.set_categories(list(values.levels))


def read_events(values: Any, name: str, index: pd.Index) -> Array:
    """Return whether each exit was the event, from booleans or from 0 and 1."""
    array = np.asarray(_unboxed(values, name, index))
    event = np.asarray(array == 1) if array.dtype.kind not in "Mm" else np.zeros(len(array), bool)
    other = ~event if array.dtype.kind in "Mm" else ~(event | (array == 0))
    if other.any():
        found = sorted(pd.unique(array), key=str)
        code, last = name.strip("'"), listing(found[-1:])
        remedy = f"Say which value is the event, as in {code} == {last}."
        if len(found) > 10:
            remedy = _CALLS
        elif len(found) > 2:
            remedy += (
                f" If the values are competing causes, use cox(..., cause={last}) or "
                "cumulative_incidence instead."
            )
        raise ValueError(
            f"The event {name} takes the values {listing(found, 8)}, and is neither 0 nor 1 in "
            f"{rows(other, index)}. {remedy}"
        )
    if not event.any():
        raise ValueError(
            f"There are no events: {name} is 0 or False in all {len(index)} rows. "
            "It should be 1 or True where the event was seen."
        )
    return event


def _named(pattern: re.Pattern[str], levels: list[Any]) -> list[Any]:
    return [level for level in levels if pattern.fullmatch(str(level).strip())]


def _censoring_first(values: Any, name: str, index: pd.Index) -> pd.Categorical:
    """Return a status as a categorical whose first level is censoring."""
    column, code = pd.Series(values), name.strip("'")
    reject(column.isna(), index, f"The status {name} is missing", "Correct them or use subset=.")
    if column.dtype == "category":
        levels = column.cat.categories.tolist()
        # Levels in alphabetical order would otherwise turn a cause into censoring unnoticed.
        likely = _named(_CENSORING_WORD, levels) + _named(_NO_EVENT_WORD, levels)
        if likely and levels[0] not in likely and "censor" not in str(levels[0]).lower():
            order = [likely[0], *(level for level in levels if level != likely[0])]
            raise ValueError(
                f"The first level of {name} stands for censoring, and it is {levels[0]!r}, though "
                f"there is a level {likely[0]!r}. Put censoring first, as in "
                f"pd.Categorical({code}, [{listing(order, 8)}])."
            )
        return pd.Categorical(column)
    column = column.infer_objects()
    if column.dtype.kind in "fiub":
        array = column.to_numpy(float)
        remedy = f"It should be 0 for censoring, and 1, 2, ... for the causes. {_CALLS}"
        odd = ~((array >= 0) & (array < 2**53) & (array == np.floor(array)))
        reject(odd, index, f"The status {name} is negative or not a whole number", remedy)
        return pd.Categorical(array.astype(np.int64), np.union1d(array, 0).astype(np.int64))
    levels = sorted(column.unique(), key=str)
    likely = _named(_CENSORING_WORD, levels)
    if len(likely) != 1:
        raise ValueError(
            f"The status {name} takes the values {listing(levels, 8)}, and which is censoring is "
            "not known. Make it a categorical with censoring as its first level, as in "
            f"pd.Categorical({code}, [censoring, cause, ...]), or use 0 for censoring."
        )
    return pd.Categorical(column, [*likely, *(level for level in levels if level != likely[0])])


def read_causes(values: Any, name: str, index: pd.Index) -> Causes:
    """Read a status in which 0, a categorical's first level or the word "censored" is censoring."""
    status = _censoring_first(_unboxed(values, name, index), name, index)
    levels = status.categories.tolist()
    kept = np.bincount(status.codes, minlength=len(levels)) > 0
    kept[0] = True
    labels = tuple(level for level, used in zip(levels[1:], kept[1:], strict=True) if used)
    if not labels:
        raise ValueError(
            f"There are no events: {name} is {levels[0]!r}, which stands for censoring, in all "
            f"{len(index)} rows."
        )
    if len(labels) > MAX_CAUSES:
        raise ValueError(
            f"The status {name} has {len(labels)} causes ({listing(labels)}), and the limit is "
            f"{MAX_CAUSES}. Merge the rare ones. {_CALLS}"
        )
    return Causes((np.cumsum(kept) - 1)[status.codes], labels, levels[0])


def events_of(causes: Causes, cause: Any, name: str) -> Array:
    """Return whether each exit was of the given cause."""
    if cause is Every.CAUSE:
        return causes.codes > 0
    valid = f"Choose from {listing(causes.labels, MAX_CAUSES)}."
    if not pd.api.types.is_scalar(cause) or pd.isna(cause):
        raise ValueError(f"cause={cause!r} must be one value of {name}. {valid}")
    if cause == causes.censoring:
        remedy = "" if cause == 0 else " If it is a cause, put a level for censoring before it."
        raise ValueError(f"cause={cause!r} stands for censoring in {name}. {valid}{remedy}")
    if cause not in causes.labels:
        raise ValueError(f"There are no events of cause={cause!r} in {name}. {valid}")
    return causes.codes == causes.labels.index(cause) + 1
