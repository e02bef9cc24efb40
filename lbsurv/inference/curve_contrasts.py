"""Linear summaries of curves, and differences between curves that allow for their covariance."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..estimators.curves.base import Curve
from ..numerics.arrays import Array
from .curve_limits import check_work, with_progress
from .curve_sets import CurveSet

# Gives the times at which a summary reads a curve, and the weight of each.
Measure = Callable[[Curve, float], tuple[Array, Array]]


def survival_at(curve: Curve, time: float) -> tuple[Array, Array]:
    return np.array([time]), np.ones(1)


def area_until(curve: Curve, time: float) -> tuple[Array, Array]:
    edges = np.concatenate([[0.0], curve.knots[curve.knots < time], [time]])
    if not curve.continuous:
        return edges[:-1], np.diff(edges)
    edges = np.union1d(edges, np.geomspace(min(edges[1], time / 2), time, 200))
    edges = np.union1d(edges, min(curve.start, time))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(edges) / 2
    return (edges[:-1] + np.outer(nodes + 1, half)).ravel(), np.outer(weights, half).ravel()


MEASURES: dict[str, Measure] = {"survival": survival_at, "restricted_mean": area_until}


def _summary(curve: Curve, measure: Measure, time: float) -> tuple[float, Array]:
    times, weights = measure(curve, time)
    return float(weights @ curve.survival(times)), curve.terms(times, weights[None])[0]


def each_curve(curves: CurveSet) -> Iterator[tuple[int, Curve]]:
    """Go through the curves for work that takes a pass over the subjects for each."""
    count = sum(len(batch) for batch in curves.batches)
    subjects = max((batch.subjects for batch in curves.batches), default=0)
    check_work(count, subjects, "curves' errors", "Ask for the curves of fewer rows.")
    return with_progress(curves.curves(), count)


def summaries(curves: CurveSet, measure: Measure, time: float) -> Array:
    """Return each curve's summary and its standard error, shape (2, curves)."""
    values = np.full((2, curves.size), np.nan)
    for position, curve in each_curve(curves):
        estimate, terms = _summary(curve, measure, time)
        values[:, position] = estimate, np.sqrt(terms @ terms)
    return values


def differences(curves: CurveSet, reference: Curve, measure: Measure, time: float) -> Array:
    """Return each curve's summary minus the reference's, and its error, shape (2, curves)."""
    values = np.full((2, curves.size), np.nan)
    base, base_terms = _summary(reference, measure, time)
    for position, curve in each_curve(curves):
        estimate, terms = _summary(curve, measure, time)
        shared = curve.source is reference.source
        terms = terms - base_terms if shared else np.concatenate([terms, base_terms])
        values[:, position] = estimate - base, np.sqrt(terms @ terms)
    return values
