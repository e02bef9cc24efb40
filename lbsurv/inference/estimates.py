"""The table of a fit's estimates, with their intervals and tests."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from ..fitting.fitted import Fitted
from ..inputs.messages import check_alpha
from ..numerics.arrays import Array


def limits(fitted: Fitted, alpha: float) -> Array:
    """Return percentiles of the draws after resampling, or else Wald's limits."""
    check_alpha(alpha)
    record = fitted.record
    if record.draws is not None and record.draws.size and not record.undefined.any():
        return np.nanquantile(record.draws, [alpha / 2, 1 - alpha / 2], axis=0).T
    half = special.ndtri(1 - alpha / 2) * fitted.errors
    return np.column_stack([record.params - half, record.params + half])


def estimate_table(fitted: Fitted, alpha: float) -> pd.DataFrame:
    """Tabulate every parameter, and give the slopes as ratios too if the model has them."""
    params, errors, blocks = fitted.record.params, fitted.errors, fitted.blocks
    z, (lower, upper) = params / np.where(errors > 0, errors, np.nan), limits(fitted, alpha).T
    columns = {"coef": params, "se": errors, "z": z, "pvalue": 2 * special.ndtr(-np.abs(z))}
    columns.update(lower=lower, upper=upper)
    if (ratio := fitted.setup.wording.ratio) is not None:
        shown = np.zeros(len(params), bool)
        shown[blocks.slopes] = True
        for term in fitted.cohort.design.term_info.values():
            # One column of a spline cannot change while the others stay.
            shown[blocks.of_columns(term.columns)] = not term.has_basis
        for suffix, values in (("", params), ("_lower", lower), ("_upper", upper)):
            powers = columns[ratio.replace(" ", "_") + suffix] = np.full(len(params), np.nan)
            with np.errstate(over="ignore"):
                powers[shown] = np.exp(values[shown])
    return pd.DataFrame(columns, blocks.names)
