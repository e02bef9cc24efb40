"""The fitted curves of all the subjects of a stratum, held so that they can be summed quickly."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...numerics.arrays import Array, bin_sums, chunks, ratio
from ...numerics.interpolation import Interpolation
from ..aft.parametric import ParametricModel
from ..base import Point
from ..curves.base import ModelCurve
from ..curves.models import CurveModel, Expansion

# exp(-exp(u)) stays bounded within this distance of the real axis, and so do the other links.
STRIP = 1.5
ACCURACY = 15.0
# Curves that are steps in the predictor cannot be interpolated. Too many of them are pooled.
# Their influence terms rest on differences, and gain nothing from pools as fine as the estimate's.
MAX_UNPOOLED, POOLS, ROUGH_POOLS = 2000, 400, 64
# A mixture of curves that have their own knots is drawn at about this many times.
KNOTS = 200
MAX_EXACT_KNOTS = 5000


class Nodes(NamedTuple):
    """A few made-up subjects. ``values @ basis`` turns values at them into everyone's."""

    covariates: Array
    basis: Array | sparse.csr_array


def interpolated(
    model: CurveModel, covariates: Array, accuracy: float
) -> tuple[Nodes, Interpolation]:
    """Put Chebyshev nodes on the line between the subjects at the least and the greatest risk."""
    predictor = model.predictor(covariates)
    scale = model.point.scale if isinstance(model, ParametricModel) else 1.0
    grid = Interpolation(predictor, STRIP * scale, accuracy)
    low, high = predictor.argmin(), predictor.argmax()
    along = (grid.nodes - predictor[low]) / (predictor[high] - predictor[low] or 1.0)
    line = np.outer(covariates[:, high] - covariates[:, low], along)
    return Nodes(covariates[:, [low]] + line, grid.basis), grid


def pooled(model: CurveModel, covariates: Array, most: int, pools: int) -> Nodes:
    """Pool the subjects with equal predictors or, if that leaves too many, with close ones."""
    predictor = model.predictor(covariates)
    edges = np.unique(predictor)
    if len(edges) > most:
        # Narrow where subjects are dense, and never wide where they are not.
        ranks = np.linspace(0, len(edges) - 1, pools // 2).astype(np.intp)
        edges = np.union1d(edges[ranks], np.linspace(edges[0], edges[-1], pools // 2))
    codes = np.unique(np.searchsorted(edges, predictor), return_inverse=True)[1]
    sizes = np.bincount(codes)
    basis = sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    return Nodes(bin_sums(codes, covariates, len(sizes)) / sizes, basis)


def model_of(point: Point, stratum: int, columns: int) -> CurveModel:
    """Return what the curves of a stratum share."""
    curve = point.curve(np.zeros(columns), stratum)
    assert isinstance(curve, ModelCurve)
    return curve.model


def is_smooth(model: CurveModel) -> bool:
    """Whether survival at a fixed time is smooth in the linear predictor."""
    return model.continuous or model.shared_knots


class Crowd:
    """The curves of some subjects. Weights and results that run over subjects follow ``rows``.

    Attributes
    ----------
    rows
        Their places in the sample.
    horizons
        Each one's time beyond which the data say nothing.
    """

    rows: Array
    horizons: Array

    def knots(self) -> tuple[Array, bool]:
        """Return the knots of a mixture of their curves, and whether to take it as continuous."""
        raise NotImplementedError

    def dead(self, times: Array, weights: Array) -> Array:
        """Add up the subjects' chances of having died by each time, with these weights."""
        raise NotImplementedError

    def left(self) -> Array:
        """Return each subject's survival at their horizon."""
        raise NotImplementedError

    def expand(self, times: Array, coefficients: Array, weights: Array) -> tuple[Array, Array]:
        """Return each subject's ``coefficients @ survival(times)``, and the influence on their sum.

        The sum is taken with ``weights``, which are held fixed.
        """
        raise NotImplementedError


class ModelCrowd(Crowd):
    """Subjects whose curves differ only through a linear predictor."""

    def __init__(self, model: CurveModel, rows: Array, covariates: Array) -> None:
        self.rows, self.model, self.covariates = rows, model, covariates
        self.horizons = self.model.horizons(covariates)

    @cached_property
    def _nodes(self) -> Nodes:
        if is_smooth(self.model):
            return interpolated(self.model, self.covariates, ACCURACY)[0]
        return pooled(self.model, self.covariates, MAX_UNPOOLED, POOLS)

    @cached_property
    def _rough_nodes(self) -> Nodes:
        if is_smooth(self.model):
            return self._nodes
        return pooled(self.model, self.covariates, ROUGH_POOLS, ROUGH_POOLS)

    def knots(self) -> tuple[Array, bool]:
        model, numbers = self.model, np.arange(self.model.size)[None]
        if model.shared_knots:
            return model.knots(self.covariates[:, :1], numbers)[0], False
        if not model.continuous and self._nodes.basis.shape[0] * model.size <= MAX_EXACT_KNOTS:
            return np.unique(model.knots(self._nodes.covariates, numbers)), False
        order = np.argsort(model.predictor(self.covariates))
        some = self.covariates[:, order[np.linspace(0, len(order) - 1, 21).astype(np.intp)]]
        numbers = np.linspace(0, model.size - 1, KNOTS).astype(np.intp)[None]
        return np.unique(np.quantile(model.knots(some, numbers), np.linspace(0, 1, KNOTS))), True

    def left(self) -> Array:
        return self.model.survival(self.covariates, self.horizons[:, None])[:, 0]

    def dead(self, times: Array, weights: Array) -> Array:
        nodes, total = self._nodes, np.empty(len(times))
        load = nodes.basis @ weights
        for part in _parts(times, nodes):
            total[part] = load @ (1 - self.model.survival(nodes.covariates, times[None, part]))
        return total

    def expand(self, times: Array, coefficients: Array, weights: Array) -> tuple[Array, Array]:
        model, nodes = self.model, self._rough_nodes
        load, size = nodes.basis @ weights, model.uncertainty.size + 1
        directions = self._summed_directions(weights, load)
        values = np.zeros((len(coefficients), len(load)))
        by_level = np.zeros((len(coefficients), size))
        by_params = np.zeros((len(coefficients), directions.shape[2]))
        for part in _parts(times, nodes):
            at, own = model.expand(nodes.covariates, times[None, part]), coefficients[:, part]
            values += own @ at.survival.T
            by_level += _by_level(at, load, own, size)
            gradient = np.tensordot(at.slopes, directions, ([0, 2], [0, 1]))
            if not is_smooth(model) and len(load) > 1:
                gradient = _within_bounds(gradient, load @ (1 - at.survival), load.sum())
            by_params += own @ gradient
        return values @ nodes.basis, model.uncertainty.pull_back(by_level[:, 1:], by_params)

    def _summed_directions(self, weights: Array, load: Array) -> Array:
        """Add up, for each node, its subjects' directions. They are affine in the covariates."""
        moments = (self._rough_nodes.basis @ (self.covariates * weights).T).T
        origin = np.zeros((len(moments), 1))
        directions = directions_at(self.model, np.hstack([origin, moments]))
        return directions[1:] + (load - 1)[:, None, None] * directions[0]


def _parts(times: Array, nodes: Nodes) -> Iterator[slice]:
    # Several tables are alive at once, and small ones stay in the cache.
    return chunks(len(times), 16 * nodes.basis.shape[0])


def _within_bounds(changes: Array, dead: Array, total: float) -> Array:
    """Shorten the changes that a standard error makes to a mixture, if they would pass an end.

    Just after its first jump, a difference can be many times the share who have died. Limits on
    the log-log scale would then fall to zero.
    """
    room, length = np.minimum(dead, total - dead).clip(0), np.linalg.norm(changes, axis=1)
    return changes * np.minimum(ratio(room, length), 1)[:, None]


def directions_at(model: CurveModel, covariates: Array) -> Array:
    """Return the directions of an `Expansion`, which do not depend on the time."""
    return model.expand(covariates, np.ones((1, 1))).directions


def _by_level(at: Expansion, load: Array, coefficients: Array, size: int) -> Array:
    if len(at.places) == 1:
        return bin_sums(at.places[0], coefficients * (load @ at.by_level), size)
    count = at.places.shape[1]
    entries = (load[:, None] * at.by_level).T.ravel()
    starts = np.arange(count + 1) * len(load)
    return coefficients @ sparse.csr_array((entries, at.places.T.ravel(), starts), (count, size))
