"""The joint sampling error of a step function's levels and a model's coefficients."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, bin_sums, chunks
from ...numerics.staircase import Flight, Staircase
from ...sampling.sample import Sample

# Turns gradients in the levels and in the coefficients into influence terms.
PullBack = Callable[[Array, Array], Array]
# Gives the levels' influence terms, a row for each, unless rounding would spoil them.
Tabulate = Callable[[], Staircase | None]

# Up to this many levels are quicker one at a time than through a staircase.
FEW_LEVELS = 16
MAX_KEPT_TERMS = 10**7


class KeptTerms:
    """Every level's terms, written out, for an estimator that has no staircase."""

    def __init__(self, terms: Array) -> None:
        self._terms = terms
        self.squares = np.einsum("kn,kn->k", terms, terms)

    def against(self, vectors: Array) -> Array:
        return vectors @ self._terms.T


class Uncertainty:
    """The sandwich covariance of ``size`` levels and ``n_params`` coefficients.

    Levels are found by *place*. Place 0 is the time before the first, where nothing is uncertain.

    Attributes
    ----------
    source
        What the columns of `terms` stand for. Terms from different sources are independent.
    """

    def __init__(
        self,
        sample: Sample,
        size: int,
        n_params: int,
        pull_back: PullBack,
        tabulate: Tabulate | None = None,
    ) -> None:
        self.sample, self.size, self.n_params = sample, size, n_params
        self.pull_back, self.tabulate = pull_back, tabulate
        self.source: object = sample
        self._table: Staircase | KeptTerms | None = None
        self._anchor = -1

    @property
    def linear(self) -> bool:
        """Whether the variances of all the levels together take linear time."""
        return self.tabulate is not None or self.size == 0

    def terms(self, by_level: Array, by_params: Array) -> Array:
        """Return independent terms, whose products add up to covariances."""
        return self.sample.independent_terms(self.pull_back(by_level, by_params))

    @cached_property
    def coefficient_terms(self) -> Array:
        if self.n_params == 0:
            return self._level_terms(np.zeros(1, np.intp))[:0]
        return self.terms(np.zeros((self.n_params, self.size)), np.eye(self.n_params))

    @cached_property
    def covariance(self) -> Array:
        """That of the coefficients."""
        return self.coefficient_terms @ self.coefficient_terms.T

    def _level_terms(self, places: Array) -> Array:
        by_level = bin_sums(places, np.eye(len(places)), self.size + 1)[:, 1:]
        return self.terms(by_level, np.zeros((len(places), self.n_params)))

    def _parts(self, places: Array) -> list[Array]:
        return [places[part] for part in chunks(len(places), max(len(self.sample), 4000))]

    def _make_table(self, wanted: int) -> Staircase | KeptTerms | None:
        sample = self.sample
        if wanted <= FEW_LEVELS:
            return None
        table = None if self.tabulate is None else self.tabulate()
        if table is not None:
            if sample.groups is None:
                return table.pooled(np.sqrt(sample.weights))
            return table.pooled(sample.weights, sample.groups)
        if 4 * wanted < self.size or self.size * len(sample) > MAX_KEPT_TERMS:
            return None
        parts = self._parts(np.arange(self.size) + 1)
        return KeptTerms(np.vstack([self._level_terms(part) for part in parts]))

    def moments(self, places: Array, anchor: int = 0) -> Array:
        """Return a row for every place, of which at least those asked for are filled in.

        It holds the level's variance, its covariance with the level at ``anchor``, and its
        covariances with the coefficients.
        """
        if anchor != self._anchor:
            self._anchor = anchor
            self._moments = np.zeros((self.size + 1, 2 + self.n_params))
            self._missing = np.arange(self.size + 1) > 0
        asked = np.zeros(self.size + 1, bool)
        asked[places] = asked[anchor] = True
        wanted = np.flatnonzero(asked & self._missing)
        if len(wanted) == 0:
            return self._moments
        others = np.vstack([self._level_terms(np.array([anchor])), self.coefficient_terms])
        self._table = self._table or self._make_table(len(wanted))
        if self._table is not None:
            self._moments[1:] = np.vstack([self._table.squares, self._table.against(others)]).T
            self._missing[:] = False
            return self._moments
        for part in self._parts(wanted):
            terms = self._level_terms(part)
            self._moments[part, 0] = np.einsum("kn,kn->k", terms, terms)
            self._moments[part, 1:] = terms @ others.T
            self._missing[part] = False
        return self._moments


class Martingale(Uncertainty):
    """The covariance that the model implies, in which the jumps are independent given the past.

    The levels are ``scale`` times the running sums of some jumps. This is Greenwood's formula
    for the product-limit curve, and Tsiatis's for a Cox model.

    Parameters
    ----------
    sandwich
        The same levels' other covariance.
    source
        Shared by all the strata of a fit, whose jumps ``own`` marks off.
    variances, ends
        The variance of each jump, and how many jumps each level adds up.
    slopes, covariance
        The levels' derivatives in the coefficients, shape (p, levels), and those coefficients'.
    """

    def __init__(
        self,
        sandwich: Uncertainty,
        source: object,
        own: Array,
        variances: Array,
        ends: Array,
        scale: Array,
        slopes: Array,
        covariance: Array,
    ) -> None:
        super().__init__(sandwich.sample, sandwich.size, sandwich.n_params, sandwich.pull_back)
        self.source = source
        values, vectors = np.linalg.eigh(covariance)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        self._dense = np.hstack([np.zeros((len(root), len(own))), root])
        rows = np.searchsorted(ends, np.arange(len(variances)), "right")
        flights = (Flight(np.sqrt(variances), scale),)
        self._table = self._stairs = Staircase(
            rows, np.flatnonzero(own), flights, slopes, self._dense
        )

    @property
    def linear(self) -> bool:
        return True

    def terms(self, by_level: Array, by_params: Array) -> Array:
        return self._stairs.combine(by_level) + by_params @ self._dense[: self.n_params]
