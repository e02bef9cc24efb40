"""Centring and decorrelating a design, so that origins and units never reach a solver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..numerics.arrays import Array, bin_sums, upper_root
from ..numerics.extremes import tamed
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
    if len(names) == 0:
        return Whitening(np.empty(0), np.empty((0, 0)), np.empty(0))
    if len(names) >= len(weights):
        raise ValueError(
            f"{len(weights)} rows cannot support {len(names)} columns. Use fewer terms."
        )
    centre, centred, spread = _moments(matrix, share, strata)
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
    plain = Whitening(centre, lapack.dtrtri(upper)[0] / spread[:, None], spread)
    return _on_the_bulk(matrix, share, strata) or plain


def _moments(matrix: Array, share: Array, strata: Array | None) -> tuple[Array, Array, Array]:
    """Return the means, the weighted deviations within strata, and the spread of those."""
    centre = matrix @ share
    centred = matrix - centre[:, None]
    if strata is not None:
        size = int(strata.max()) + 1
        means = bin_sums(strata, centred * share, size) / bin_sums(strata, share, size)
        centred -= means.take(strata, axis=1)
    centred *= np.sqrt(share)
    return centre, centred, np.sqrt(np.einsum("pn,pn->p", centred, centred))


def _on_the_bulk(matrix: Array, share: Array, strata: Array | None) -> Whitening | None:
    """Whiten the ordinary values, if extreme ones would set a scale on which those do not vary."""
    bulk = tamed(matrix)
    if bulk is matrix:
        return None
    centre, centred, spread = _moments(bulk, share, strata)
    if (spread <= 1e-12 * np.abs(bulk).max(axis=1)).any():
        return None
    # A column is mixed into all that follow it, so the wildest go last.
    order = np.argsort(np.abs(matrix - bulk).max(axis=1) / spread, kind="stable")
    upper = upper_root((centred / spread[:, None])[order])
    if upper.diagonal().min() < 1e-6:
        return None
    back = np.empty(upper.shape)
    back[order] = lapack.dtrtri(upper)[0]
    return Whitening(centre, back / spread[:, None], spread)
