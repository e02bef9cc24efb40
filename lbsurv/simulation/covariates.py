"""A population's covariates and linear predictor, from what the user states."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.factors import Columns, evaluate
from ..inputs.messages import listing, nearest
from ..inputs.response import numbers
from ..inputs.source import as_frame, plain_columns
from ..numerics.arrays import Array

RESERVED = ("y", "a", "delta", "sampled")
_LEVEL = re.compile(r"(?:C\((\w+).*\)|(\w+))\[T\.(.*)\]")


def draw_covariates(covariates: Any, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw ``size`` rows, or return a data frame's own."""
    if isinstance(covariates, Mapping):
        for name, law in covariates.items():
            if not hasattr(law, "rvs"):
                raise ValueError(
                    f"covariates[{name!r}] must be a frozen scipy distribution. Pass observed "
                    "values as a DataFrame."
                )
        columns = {name: law.rvs(size=size, random_state=rng) for name, law in covariates.items()}
        frame = pd.DataFrame(columns, pd.RangeIndex(size if columns else 1))
    else:
        frame = as_frame(
            covariates(size, rng) if callable(covariates) else covariates, "covariates"
        )
    if taken := [name for name in RESERVED if name in frame]:
        raise ValueError(f"The result has its own column {listing(taken)}. Rename that covariate.")
    if len(frame) == 0:
        raise ValueError("covariates has no rows.")
    return frame


def _factor(code: str, frame: pd.DataFrame) -> Any:
    if code in frame:
        return frame[code]
    level = _LEVEL.fullmatch(code)
    name = level[1] or level[2] if level else code
    if name.isidentifier() and name not in frame:
        raise ValueError(f"coef names {name!r}, which is not a covariate. {nearest(name, frame)}")
    if level is None:
        return evaluate(code, Columns(plain_columns(frame)), {})
    matches = [value for value in frame[name].unique() if str(value) == level[3]]
    if not matches:
        raise ValueError(f"coef names {code!r}, but {name!r} has no level {level[3]!r}.")
    return frame[name].isin(matches)


def linear_predictor(coef: Mapping[str, float], frame: pd.DataFrame) -> Array:
    """Add up coefficients that are named as a fit would name them."""
    total = np.zeros(len(frame))
    for name, value in coef.items():
        if "^" in name or not np.isfinite(value):
            raise ValueError(f"coef[{name!r}] must be a finite number, and a power is written **.")
        codes = [name] if name in frame else re.split(r":(?![^\[]*\])", name)
        factors = [numbers(_factor(code, frame), repr(code), frame.index) for code in codes]
        total += value * np.prod(factors, axis=0)
    return total
