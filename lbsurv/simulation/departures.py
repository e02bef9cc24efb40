"""The ways in which real cohorts depart from length bias: users' times, and rounding."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array

MAX_BATCH, MAX_TRIED = 2_000_000, 50_000_000

# What is done to the entry and to the exit, in units of the resolution.
_ROUNDED = {
    "nearest": (np.rint, np.rint),
    "down": (np.floor, np.floor),
    "up": (np.ceil, np.ceil),
    "outward": (np.floor, np.ceil),
}
ROUNDINGS = [*_ROUNDED, "onset"]


def stated_times(name: str, law: Any, frame: pd.DataFrame, rng: np.random.Generator) -> Array:
    """Draw a time for each row, from a frozen distribution or a function ``f(data, rng)``."""
    if hasattr(law, "rvs"):
        times = law.rvs(size=len(frame), random_state=rng)
    elif callable(law):
        times = np.asarray(law(frame.reset_index(drop=True), rng), dtype=float)
    else:
        raise ValueError(
            f"{name}={law!r} is not valid. Give a frozen scipy distribution, or a function "
            "f(data, rng) that returns a time for each row."
        )
    if np.shape(times) not in ((), (len(frame),)) or not np.all(times >= 0):
        raise ValueError(f"{name} must give one time for each row, and none negative or missing.")
    return np.broadcast_to(times, len(frame))


def survivors(propose: Callable[[int], tuple[Array, ...]], size: int) -> tuple[Array, ...]:
    """Keep proposing until ``size`` lives are kept. A proposal's last array says which are."""
    kept, count, tried = [], 0, 0
    while count < size:
        if tried > MAX_TRIED or (tried > MAX_BATCH and size * tried > 2 * MAX_TRIED * count):
            raise ValueError(
                "Too few lives last until enrolment. Shorten the times that truncation= gives, or "
                "lengthen those of competing=."
            )
        batch = int(min(1.2 * (size - count + 20) * (tried + 1) / (count + 1), MAX_BATCH))
        *arrays, alive = propose(batch)
        kept.append([values[alive] for values in arrays])
        count, tried = count + int(alive.sum()), tried + batch
    return tuple(np.concatenate(parts)[:size] for parts in zip(*kept, strict=True))


def rounded(entry: Array, time: Array, rounding: str, resolution: float) -> tuple[Array, Array]:
    """Return the entries and exits as a registry would record them."""
    if rounding == "onset":
        # Follow-up is exact, but the onset is dated to the middle of its year.
        dated = (np.floor(entry / resolution) + 0.5) * resolution * (entry > 0)
        return dated, dated + (time - entry)
    of_entry, of_exit = _ROUNDED[rounding]
    return of_entry(entry / resolution) * resolution, of_exit(time / resolution) * resolution
