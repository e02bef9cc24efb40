"""The user's functions of time: sampling weights and time-varying covariates."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..sampling.selection import SamplingWeight
from .cohort import Cohort
from .integers import without_overflow
from .messages import reject
from .other_rows import AsFitted, find_rows, same
from .source import GROUPS, WEIGHTS, plain_columns


def takes_data(function: Any) -> bool:
    """Whether a function needs a second argument."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return len(positional) > 1 and (
        positional[1].default is inspect.Parameter.empty or positional[1].name == "data"
    )


class RowFunction:
    """A user's ``f(t, data)``, called with one time for each row of ``frame``.

    ``times`` are the rows' exits, if these are the rows of a fit.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        frame: pd.DataFrame,
        times: Array | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"{name} must be a function f(t, data), not {function!r}.")
        # A copy, since the function may write to it.
        self.name, self.function, self.frame = name, function, frame.copy()
        self.times = times
        if times is not None:
            self._examine(times)

    def _examine(self, times: Array) -> None:
        """Try the function at the exits: it must not overflow, or read other rows' times."""
        tried = []

        def at_exits(frame: pd.DataFrame) -> Array:
            tried.append((frame, values := _call(self.function, times.copy(), frame)))
            return values

        with self._explained():
            self.at_exits = without_overflow(at_exits, [self.frame.copy()])
            self.frame = next(frame for frame, values in tried if values is self.at_exits)
            ends = np.array([times.argmin(), times.argmax()])
            alone = [
                _call(self.function, np.full(len(times), times[i]), self.frame)[i] for i in ends
            ]
        if not same(self.at_exits[ends], alone):
            raise ValueError(
                f"{self.name} gives a row a value that is random, or depends on the other rows' "
                "times. Put a fixed number in place of a summary such as t.mean()."
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:
            raise ValueError(
                f"{self.name} failed ({type(error).__name__}: {error}). It is called as f(t, data) "
                "with a time for each row, and must return a number for each row."
            ) from error

    def unchecked(self, times: Array) -> Array:
        """Return every row's value at its time, whether or not it is finite."""
        with self._explained():
            return _call(self.function, times, self.frame)

    def __call__(self, times: Array | float, rows: Array) -> Array:
        full = np.full(len(self.frame), np.max(times), dtype=float)
        full[rows] = times
        values = self.unchecked(full)[rows]
        if not np.isfinite(values).all():
            remedy = "It must be defined at all times; leave out incomplete rows with subset=."
            problem = f"{self.name} is missing or infinite"
            reject(~np.isfinite(values), self.frame.index[rows], problem, remedy)
        return values

    def for_rows(self, frame: pd.DataFrame) -> RowFunction:
        """Return the function of new rows, with the meaning that it had in the fit."""
        assert self.times is not None
        frame = plain_columns(frame)
        floats = [name for name, own in self.frame.dtypes.items() if own.kind == "f"]
        whole = [name for name in floats if name in frame and frame[name].dtype.kind == "i"]
        frame = frame.astype(dict.fromkeys(whole, float))
        if (function := self._trials[0].row_by_row) is not None:
            new = RowFunction(self.name, function, frame)
            if all(new._passes(trial) for trial in self._trials):
                return new
        return self._like_fitted_rows(frame)

    @cached_property
    def _trials(self) -> list[AsFitted]:
        """The function on the fitted rows: at their exits, and all at an early and a late time."""
        assert self.times is not None
        function = partial(_call, self.function)
        trials = [AsFitted(function, [self.times, self.frame], self.at_exits)]
        for time in np.quantile(self.times, [0.1, 1]):
            times = np.full(len(self.times), time)
            trials.append(AsFitted(function, [times, self.frame], function(times, self.frame)))
        return trials

    def _passes(self, trial: AsFitted) -> bool:
        new = [np.full(len(self.frame), np.median(trial.inputs[0])), self.frame]
        with self._explained():
            alone = self.function(*new)
        return trial.works_alone(self.function) and trial.ignores_company(self.function, new, alone)

    def _like_fitted_rows(self, frame: pd.DataFrame) -> RowFunction:
        """Serve new rows that repeat fitted ones, from the function of the fitted rows."""
        exits, places = self._trials[0], None
        columns = [name for name in self.frame if name not in (WEIGHTS, GROUPS)]
        shared = [name for name in columns if name in frame]
        fitted, new = [self.frame[shared]], [frame[shared]]
        with suppress(Exception):
            if same(exits.output, exits.function(self.times, *fitted)) and (
                shared == columns or all(trial.settled_by(fitted) for trial in self._trials[1:])
            ):
                places = find_rows(fitted, new)
        if places is None:
            raise ValueError(
                f"{self.name} depends on the other rows, on their order or on something that has "
                "changed since the fit, so it would mean something else in new data. Compute that "
                "part as a column beforehand, and read it from data."
            )

        def function(times: Array, _: pd.DataFrame) -> Array:
            values = np.empty(len(times))
            for time in np.unique(times):
                everyone = exits.function(np.full(exits.size, time), self.frame)
                np.copyto(values, everyone[places], where=times == time)
            return values

        return RowFunction(self.name, function, frame)


def _call(function: Callable[..., Any], times: Array, frame: pd.DataFrame) -> Array:
    try:
        values = function(times, frame)
    except (TypeError, ValueError):
        # Serve a function that was written for a single time.
        values = np.empty(len(times))
        for time in np.unique(times):
            result = np.asarray(function(float(time), frame), dtype=float)
            np.copyto(values, result, where=times == time)
    return np.broadcast_to(np.asarray(values, dtype=float), times.shape)


def _length(times: Array) -> Array:
    return times


def read_sampling_weight(
    value: Any, frame: pd.DataFrame, times: Array | None = None
) -> SamplingWeight:
    if isinstance(value, str) and value == "length":
        return SamplingWeight(_length)
    if not callable(value):
        raise ValueError(
            f'sampling_weight={value!r} is not valid. Give "length", a function W(t), or a '
            "function W(t, data)."
        )
    if takes_data(value):
        return SamplingWeight(RowFunction("sampling_weight", value, frame, times), by_row=True)

    def of_time(times: Array) -> Array:
        try:
            values = value(times.copy())
        except (TypeError, ValueError):
            values = [value(time) for time in times]
        return np.broadcast_to(np.asarray(values, dtype=float), times.shape)

    return SamplingWeight(of_time)


def sampling_weight(value: Any, cohort: Cohort) -> SamplingWeight | None:
    """Build a sampling weight, and check that each observed death could have been sampled."""
    if value is None:
        return None
    weight = read_sampling_weight(value, cohort.source.frame, cohort.outcome.time)
    own = weight.at(cohort.outcome.time, np.arange(len(cohort.index)))
    reject(
        ~(np.isfinite(own) & (own > 0)) & cohort.outcome.event,
        cohort.index,
        "sampling_weight is not a positive number at the time of the event",
        "It is proportional to the chance of being sampled, and these rows were sampled.",
    )
    return weight


class CovariatePaths:
    """The user's time-varying covariates, centred and scaled as they are at the exits."""

    def __init__(
        self, functions: Mapping[str, Any], frame: pd.DataFrame, times: Array | None = None
    ) -> None:
        self.functions = [
            RowFunction(f"time_varying[{name!r}]", function, frame, times)
            for name, function in functions.items()
        ]
        self.centre, self.spread = np.zeros(len(functions)), np.ones(len(functions))

    def for_rows(self, frame: pd.DataFrame) -> CovariatePaths:
        """Return the covariates of new rows, with the fitted centre, scale and meaning."""
        paths = copy.copy(self)
        paths.functions = [function.for_rows(frame) for function in self.functions]
        return paths

    def __call__(self, times: Array, rows: Array) -> Array:
        values = np.array([[function(t, rows) for t in times] for function in self.functions])
        return (values - self.centre[:, None, None]) / self.spread[:, None, None]
