"""The user's functions of time: sampling weights and time-varying covariates."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..sampling.selection import SamplingWeight
from .cohort import Cohort
from .messages import reject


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
    """A user's ``f(t, data)``, called with one time for each row of ``frame``."""

    def __init__(self, name: str, function: Callable[..., Any], frame: pd.DataFrame) -> None:
        if not callable(function):
            raise ValueError(f"{name} must be a function f(t, data), not {function!r}.")
        # A copy, since the function may write to it.
        self.name, self.function, self.frame = name, function, frame.copy()

    def __call__(self, times: Array | float, rows: Array) -> Array:
        full = np.full(len(self.frame), np.max(times), dtype=float)
        full[rows] = times
        try:
            try:
                values = self.function(full, self.frame)
            except (TypeError, ValueError):
                values = self._one_time_at_once(full)
            values = np.broadcast_to(np.asarray(values, dtype=float), full.shape)[rows]
        except Exception as error:
            raise ValueError(
                f"{self.name} failed ({type(error).__name__}: {error}). It is called as f(t, data) "
                "with a time for each row, and must return a number for each row."
            ) from error
        if not np.isfinite(values).all():
            remedy = "It must be defined at all times; leave out incomplete rows with subset=."
            problem = f"{self.name} is missing or infinite"
            reject(~np.isfinite(values), self.frame.index[rows], problem, remedy)
        return values

    def _one_time_at_once(self, times: Array) -> Array:
        """Serve a function that was written for a single time."""
        values = np.empty(len(times))
        for time in np.unique(times):
            result = np.asarray(self.function(float(time), self.frame), dtype=float)
            np.copyto(values, result, where=times == time)
        return values


def _length(times: Array) -> Array:
    return times


def read_sampling_weight(value: Any, frame: pd.DataFrame) -> SamplingWeight:
    if isinstance(value, str) and value == "length":
        return SamplingWeight(_length)
    if not callable(value):
        raise ValueError(
            f'sampling_weight={value!r} is not valid. Give "length", a function W(t), or a '
            "function W(t, data)."
        )
    if takes_data(value):
        return SamplingWeight(RowFunction("sampling_weight", value, frame), by_row=True)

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
    weight = read_sampling_weight(value, cohort.source.frame)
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

    def __init__(self, functions: Mapping[str, Any], frame: pd.DataFrame) -> None:
        self.functions = [
            RowFunction(f"time_varying[{name!r}]", function, frame)
            for name, function in functions.items()
        ]
        self.centre, self.spread = np.zeros(len(functions)), np.ones(len(functions))

    def __call__(self, times: Array, rows: Array) -> Array:
        values = np.array([[function(t, rows) for t in times] for function in self.functions])
        return (values - self.centre[:, None, None]) / self.spread[:, None, None]
