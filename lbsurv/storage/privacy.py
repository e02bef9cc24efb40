"""Leaving out of a saved model the subjects and columns that it does not use.

A function ``f(t, data)`` is handed every column, and any function may have captured a whole
registry. What they read cannot be told from outside, so parts are taken away on trial, and stay
away if the model still gives exactly the same values.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..fitting.setup import Rows, Setup
from ..inputs.formula import names_in, parse
from ..inputs.messages import listing
from ..inputs.snapshot import TABLES, snapshot
from ..inputs.source import GROUPS, WEIGHTS, Source
from .tables import FEW, as_records, has_spare_levels, row_names, take_rows, without_spare_levels
from .witness import values_of

_MOST_TRIALS = 200
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Trimmed:
    """What is to be saved, and the captured tables of other rows that had to stay in it."""

    source: Source
    options: dict[str, Any]
    kept: list[str]


def _removable(items: Sequence[_Item], works_without: Callable[[list[_Item]], bool]) -> list[_Item]:
    """Find items that can all be done without, trying many at a time."""
    gone: list[_Item] = []
    pending = [list(items)] if len(items) else []
    while pending:
        part = pending.pop()
        if works_without(gone + part):
            gone += part
        elif len(part) > 1:
            pending += [part[len(part) // 2 :], part[: len(part) // 2]]
    return gone


class _Trimmer:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.source = setup, setup.cohort.source
        self.frame = self.source.frame
        self.options = {name: getattr(setup.spec, name) for name in setup.options}
        formulas = [setup.cohort.formula, *map(parse, setup.spec.side_formulas)]
        self.codes = [code for formula in formulas for code in formula.codes]
        self.swaps: dict[int, Any] = {}
        self.expected: Mapping[str, Any] | None = None

    def copied(self, swap: Callable[[Any, str], Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        parts = dict(self.source.namespace), self.options

        def inside(value: Any, name: str) -> Any:
            return value if any(value is part for part in parts) else swap(value, name)

        return snapshot(parts, self.codes, inside)

    def parts(self, frame: pd.DataFrame, swaps: dict[int, Any]) -> tuple[Source, dict[str, Any]]:
        namespace, options = self.source.namespace, self.options
        if swaps:
            namespace, options = self.copied(lambda value, _: swaps.get(id(value), value))
        return replace(self.source, frame=frame, namespace=namespace), options

    def works(self, frame: pd.DataFrame | None = None, swaps: dict[int, Any] | None = None) -> bool:
        """Whether the model is the same with this frame, or with these tables replaced."""
        self.expected = self.expected or values_of(self.setup)
        frame = self.frame if frame is None else frame
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                source, options = self.parts(frame, {**self.swaps, **(swaps or {})})
                spec = replace(self.setup.spec, **options)
                setup = self.setup.read(spec, source, Rows(None, None, None, "drop"))
                found = values_of(setup)
        except Exception:
            return False
        return setup.blocks.names == self.setup.blocks.names and all(
            np.array_equal(found[label], part) for label, part in self.expected.items()
        )

    def trim_rows(self) -> None:
        named = names_in(self.codes).values | {WEIGHTS, GROUPS}
        others = [name for name in self.frame if name not in named]
        self.frame = _fewer_columns(self.frame, others, self.works)
        if not isinstance(self.frame.index, pd.RangeIndex):
            self.frame = self.frame.set_axis(without_spare_levels(self.frame.index))

        def without(names: list[Any]) -> pd.DataFrame:
            frame = self.frame.copy()
            for name in names:
                frame[name] = frame[name].array.remove_unused_categories()
            return frame

        # The levels of a status say which is censoring and which causes there are.
        status = names_in([self.setup.cohort.formula.response]).values
        spare = [
            name
            for name, values in self.frame.items()
            if has_spare_levels(values)
            and (name not in status or len(values.dtype.categories) > FEW)
        ]
        spare += [GROUPS] * (GROUPS in self.frame and self.frame[GROUPS].dtype == "category")
        if gone := _removable(spare, lambda names: self.works(without(names))):
            self.frame = without(gone)

    def captured(self) -> list[tuple[Any, str]]:
        found = []

        def note(value: Any, name: str) -> Any:
            sized = getattr(value, "ndim", 1) and len(value) > FEW
            if sized or isinstance(value, pd.DataFrame | pd.Series):
                found.append((value, name))
            return self.swaps.get(id(value), value)

        self.copied(note)
        return found

    def trim_captured(self) -> list[str]:
        """Trim the tables that the functions hold, and describe those of other rows that stay."""
        tables = [table for table, _ in self.captured()[:_MOST_TRIALS]]
        unread = _removable(tables, lambda part: self.works(swaps=dict.fromkeys(map(id, part))))
        self.swaps.update(dict.fromkeys(map(id, unread)))
        kept = []
        for place, (table, name) in enumerate(self.captured()):
            if self.swaps.get(id(table), table) is None:
                continue
            least, examined = table, False
            # A table of a kind that cannot be taken apart is kept, and reported.
            with suppress(TypeError, ValueError, LookupError):
                if place < _MOST_TRIALS:
                    least, examined = self.least_of(table), True
            if least is not table:
                self.swaps[id(table)] = least
            if len(least) > FEW and (len(least) != len(self.frame) or not examined):
                kept.append(f"{name!r} ({len(least)} rows)")
        return list(dict.fromkeys(kept))

    def least_of(self, table: Any) -> Any:
        def works(candidate: Any) -> bool:
            return self.works(swaps={id(table): candidate})

        least = table
        for keep in self.fitted_subjects(table):
            # Rows can go from a table that is looked up by name, but not from one that is
            # interpolated: there, new data would silently get other values.
            backwards = table[::-1] if isinstance(table, TABLES) else table
            if works(take_rows(table, keep)) and works(backwards):
                least = take_rows(table, keep)
                break
        if isinstance(least, pd.DataFrame):
            least = _fewer_columns(least, list(dict.fromkeys(least.columns)), works)
        elif (records := as_records(least)) is not None:
            frame, back = records
            fewer = _fewer_columns(
                frame, list(frame.columns), lambda part: part.size > 0 and works(back(part))
            )
            least = least if fewer is frame else back(fewer)
        if isinstance(least, pd.DataFrame | pd.Series):
            for candidate in (least.reset_index(drop=True), least):
                if works(candidate := without_spare_levels(candidate)):
                    return candidate
        return least

    def fitted_subjects(self, table: Any) -> Iterator[Any]:
        """Yield masks of a table's rows that an identifier shows to be the fitted subjects'."""
        frame = self.source.frame
        identifiers = [
            names
            for names in row_names(frame)
            if names.dtype.kind in "iuO" and (names.name == GROUPS or names.nunique() > FEW)
        ]
        for keys in row_names(table):
            for names in identifiers:
                keep = keys.isin(names)
                named = names.dtype.kind == "O" or (names.is_unique and names.isin(keys).all())
                if (named or names.name == GROUPS) and keep.any() and not keep.all():
                    yield keep


def _fewer_columns(
    frame: pd.DataFrame, names: list[Any], works: Callable[[pd.DataFrame], bool]
) -> pd.DataFrame:
    if gone := _removable(names, lambda part: works(frame.drop(columns=part))):
        frame = frame.drop(columns=gone)

    def blanked(part: list[Any]) -> pd.DataFrame:
        # Code that reads by position needs the columns before its own, but not what is in them.
        places = [place for place, name in enumerate(frame.columns) if name in part]
        blank = frame.copy()
        for place in places:
            blank.isetitem(place, np.full(len(frame), np.nan))
        labels = [f"(blank {i})" if i in places else name for i, name in enumerate(frame.columns)]
        return blank.set_axis(labels, axis=1)

    gone = _removable([name for name in names if name in frame], lambda p: works(blanked(p)))
    return blanked(gone) if gone else frame


def trimmed(setup: Setup) -> Trimmed:
    """Return a model's rows and options with no more in them than it needs."""
    trimmer = _Trimmer(setup)
    kept = trimmer.trim_captured()
    trimmer.trim_rows()
    return Trimmed(*trimmer.parts(trimmer.frame, trimmer.swaps), kept)


def hidden_tables(least: Trimmed) -> list[str]:
    """Describe the frames inside objects that cannot be trimmed, such as another library's fit."""
    import cloudpickle

    parts = dict(least.source.namespace), least.options
    trimmable: set[int] = set()
    found = []

    def note(value: Any, _: str) -> Any:
        trimmable.add(id(value))
        return value

    class Looker(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if not isinstance(value, pd.DataFrame | pd.Series):
                contrast = type(value).__module__.startswith("patsy.contrasts")
                return (tuple, ()) if contrast else super().reducer_override(value)
            if id(value) not in trimmable and len(value) > FEW:
                columns = listing(pd.DataFrame(value).columns)
                found.append(f"a table inside another object ({len(value)} rows; {columns})")
            return tuple, ()

    snapshot(parts, swap=note)
    # What cannot be pickled is reported when it is encoded.
    with suppress(Exception):
        Looker(io.BytesIO()).dump(parts)
    return list(dict.fromkeys(found))
