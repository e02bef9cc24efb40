"""Reading the arguments that say how a sample arose, and the user's functions of time."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..sampling.selection import SamplingWeight
from ..sampling.truncation import FAMILIES, EstimatedLaw, KnownLaw, Law, TruncationFamily
from .cohort import Cohort
from .messages import reject


def is_distribution(value: Any) -> bool:
    """Whether this is a frozen continuous scipy distribution."""
    return hasattr(value, "dist") and hasattr(value.dist, "logpdf")


def describe_distribution(value: Any) -> str:
    arguments = [*map(str, value.args), *(f"{key}={item}" for key, item in value.kwds.items())]
    return f"{value.dist.name}({', '.join(arguments)})"


def truncation_kind(value: Any) -> str:
    """Classify ``truncation=`` as uniform, known, estimated or none."""
    if value is None:
        return "none"
    if isinstance(value, TruncationFamily) or (isinstance(value, str) and value in FAMILIES):
        return "estimated"
    if is_distribution(value):
        return "known"
    if isinstance(value, str) and value == "uniform":
        return "uniform"
    raise ValueError(
        f'truncation={value!r} is not valid. Choose "uniform", "exponential", "weibull", a frozen '
        "continuous scipy distribution such as stats.expon(scale=5), a TruncationFamily instance, "
        "or None."
    )


def truncation_law(value: Any, cohort: Cohort) -> Law | None:
    """Build a truncation law, and check that the data could have come from it."""
    kind, outcome, index = truncation_kind(value), cohort.outcome, cohort.index
    if kind in ("none", "uniform"):
        return None if kind == "none" else KnownLaw()
    entry, name = outcome.entry, cohort.codes.get("entry")
    remedy = "Check the law and its unit of time, or choose another."
    if kind == "known":
        law = KnownLaw(value)
        low, high = value.support()
        if entry is not None:
            outside = (entry < low) | (entry > high)
            reject(outside, index, f"The entry {name!r} is impossible under truncation=", remedy)
        unreachable = ~(law.cumulative(outcome.time) > 0)
        reject(unreachable, index, "truncation= gives no chance of being sampled", remedy)
        return law
    assert entry is not None
    if not entry.any():
        raise ValueError(f"The entry {name!r} is 0 in every row, so there is no truncation to fit.")
    estimated = EstimatedLaw(FAMILIES.get(value) or value, entry, cohort.weights)
    with np.errstate(all="ignore"):
        impossible = ~np.isfinite(estimated.log_density(entry, estimated.start))
    problem = f"The entry {name!r} has no finite density in this truncation family"
    reject(impossible, index, problem, 'For entries at 0 use truncation="exponential".')
    return estimated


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
