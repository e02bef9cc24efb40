"""The unknown function of a transformation model, with its pointwise limits."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from ..estimators.transformation.equations import TransformationPoint
from ..fitting.fitted import Fitted
from ..inputs.messages import check_alpha
from ..numerics.arrays import Array
from .curve_limits import pointwise
from .pictures import Picture, Series


def transformation_table(fitted: Fitted, alpha: float) -> pd.DataFrame:
    check_alpha(alpha)
    point, setup = fitted.point, fitted.setup
    assert isinstance(point, TransformationPoint)
    origin = setup.whitening.apply(np.zeros((len(point.params), 1)))[:, 0]
    times, values = point.problem.risk.times, point.levels + point.params @ origin

    errors = point.uncertainty()

    def variance(places: Array) -> Array:
        moments = errors.moments(places + 1)[places + 1]
        total = moments[:, 0] + 2 * moments[:, 2:] @ origin + origin @ errors.covariance @ origin
        return np.maximum(total, 0)

    if errors.linear:
        error = np.sqrt(variance(np.arange(len(times))))
    else:
        error = np.sqrt(pointwise(variance, len(times), len(setup.sample)))
    half = special.ndtri(1 - alpha / 2) * error
    columns = {"H": values, "se": error, "lower": values - half, "upper": values + half}
    return pd.DataFrame(columns, pd.Index(times, name="time"))


def transformation_picture(fitted: Fitted, alpha: float) -> Picture:
    table = transformation_table(fitted, alpha)
    values, lower, upper = table[["H", "lower", "upper"]].to_numpy().T
    series = Series(None, table.index.to_numpy(), values, "steps", (lower, upper))
    up = "Transformation H(t), at covariates of zero"
    return Picture("Time since onset (log scale)", up, [series], log_across=True)
