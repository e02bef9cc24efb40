"""Centring and decorrelating a design, so that origins and units never reach a solver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, bin_sums, upper_root
from .messages import listing


@dataclass(frozen=True)
class Whitening:
    """The map ``x -> back.T @ (x - centre)``. Coefficients go the other way, by ``back``."""

    centre: Array
    back: Array
    spread: Array

    def apply(self, matrix: Array) -> Array:
        # Column by column, so that equal rows stay exactly equal.
        result = np.zeros(matrix.shape)
        for row, centre, factors in zip(matrix, self.centre, self.back, strict=True):
            first = int(np.argmax(factors != 0))
            result[first:] += factors[first:, None] * (row - centre)
        return result


def whiten(
    matrix: Array, weights: Array, names: Sequence[str], strata: Array | None = None
) -> Whitening:
    """Find the whitening of a design, and refuse a column that adds nothing to the others."""
    share = weights / weights.sum()
    centre = matrix @ share
    if len(names) == 0:
        return Whitening(centre, np.empty((0, 0)), centre)
    if len(names) >= len(weights):
        raise ValueError(
            f"{len(weights)} rows cannot support {len(names)} columns. Use fewer terms."
        )
    centred = matrix - centre[:, None]
    if strata is not None:
        size = int(strata.max()) + 1
        means = bin_sums(strata, centred * share, size) / bin_sums(strata, share, size)
        centred -= means.take(strata, axis=1)
    centred *= np.sqrt(share)
    spread = np.sqrt(np.einsum("pn,pn->p", centred, centred))
    for name, values, size in zip(names, matrix, spread, strict=True):
        if size <= 1e-12 * np.abs(values).max():
            where = "" if strata is None else " within each stratum"
            raise ValueError(
                f"{name!r} is constant{where}, so it has no coefficient. Remove it (a model here "
                "needs no intercept column), or merge the levels of an empty cell."
            )
    upper = upper_root(centred / spread[:, None])
    for column in np.flatnonzero(upper.diagonal() < 1e-9)[:1].tolist():
        loadings = np.linalg.solve(upper[:column, :column], upper[:column, column])
        partners = [names[i] for i in np.flatnonzero(np.abs(loadings) > 1e-6).tolist()]
        raise ValueError(
            f"{names[column]!r} is collinear with {listing(partners)}. Remove one of them; for "
            "cr() and cc() splines add constraints='center'."
        )
    return Whitening(centre, np.triu(np.linalg.inv(upper)) / spread[:, None], spread)
