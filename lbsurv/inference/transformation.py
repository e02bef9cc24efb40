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

    def variance(places: Array) -> Array:
        by_level = (places[:, None] == np.arange(len(times))).astype(float)
        influence = point.level_influence(by_level, np.tile(origin, (len(places), 1)))
        return (setup.sample.independent_terms(influence) ** 2).sum(axis=1)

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
