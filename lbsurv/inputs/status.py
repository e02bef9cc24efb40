"""How each follow-up ended."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .messages import listing, rows


def read_events(values: Any, name: str, index: pd.Index) -> Array:
    if np.shape(values) != (len(index),):
        raise ValueError(f"The event {name} must hold one value for each of the {len(index)} rows.")
    array = np.asarray(values)
    event = np.asarray(array == 1) if array.dtype.kind not in "Mm" else np.zeros(len(array), bool)
    other = ~event if array.dtype.kind in "Mm" else ~(event | (array == 0))
    if other.any():
        found = sorted(pd.unique(array), key=str)
        code = name.strip("'")
        remedy = f"Say which value is the event, as in {code} == {listing(found[-1:])}."
        if len(found) > 10:
            remedy = (
                "With an entry time the call is Surv(y, a, delta), and otherwise Surv(y, delta)."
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
