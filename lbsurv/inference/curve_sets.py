"""The curves of one call, in batches that are evaluated together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..estimators.curves.base import ConditionalCurve, Curve, ModelCurve, knots_after
from ..estimators.curves.models import CurveModel
from ..numerics.arrays import Array, chunks


class Batch:
    """Some curves of one kind. Times have a row for each curve, or one row for all.

    Attributes
    ----------
    positions
        Where the curves stand among those of the call.
    size
        The number of knots of each. Those before a curve's start may be among them.
    subjects
        The number of rows that they were estimated from.
    linear
        Whether the variances at all the knots together take linear time.
    effort
        The work of one variance if they do not, in passes over the subjects.
    """

    positions: Array
    size: int
    subjects: int
    continuous: bool
    linear: bool
    shared_knots: bool
    effort = 1

    def __len__(self) -> int:
        return len(self.positions)

    def take(self, rows: Array | slice) -> Batch:
        raise NotImplementedError

    def given(self, start: float) -> Batch:
        """Condition on survival to a time."""
        raise NotImplementedError

    def curve(self, row: int) -> Curve:
        raise NotImplementedError

    def ranking(self) -> Array:
        """Order the curves from one extreme to the other."""
        raise NotImplementedError

    def knots(self, numbers: Array) -> Array:
        raise NotImplementedError

    def first_knots(self) -> Array:
        """Return the number of the first knot after the start, for each curve or for all."""
        raise NotImplementedError

    def horizons(self) -> Array:
        raise NotImplementedError

    def survival(self, times: Array) -> Array:
        raise NotImplementedError

    def variance(self, times: Array) -> Array:
        raise NotImplementedError

    def parts(self, width: int) -> list[Batch]:
        """Cut it into batches small enough to hold ``width`` numbers for each curve."""
        # Several tables of that width are alive at once, and small ones stay in the cache.
        return [self.take(rows) for rows in chunks(len(self), 8 * width)]


class Single(Batch):
    """One curve, of any kind."""

    shared_knots = True

    def __init__(self, position: int, curve: Curve) -> None:
        self.positions, self._curve = np.array([position]), curve
        self.size, self.subjects = len(curve.knots), len(curve.sample)
        self.continuous, self.linear = curve.continuous, curve.linear
        self.effort = curve.effort

    def take(self, rows: Array | slice) -> Batch:
        return self

    def given(self, start: float) -> Batch:
        return Single(self.positions[0], ConditionalCurve(self._curve, start))

    def curve(self, row: int) -> Curve:
        return self._curve

    def ranking(self) -> Array:
        return np.zeros(1, np.intp)

    def knots(self, numbers: Array) -> Array:
        return self._curve.knots[numbers]

    def first_knots(self) -> Array:
        return np.zeros(1, np.intp)

    def horizons(self) -> Array:
        return np.array([self._curve.horizon])

    def survival(self, times: Array) -> Array:
        return self._curve.survival(times[0])[None]

    def variance(self, times: Array) -> Array:
        return self._curve.pointwise_variance(times[0])[None]


class Rows(Batch):
    """A model's curves at each column of ``covariates``, given survival to ``start``."""

    def __init__(
        self, positions: Array, model: CurveModel, covariates: Array, start: float | None = None
    ) -> None:
        self.positions, self._model = positions, model
        self._covariates, self._start = covariates, start
        self.continuous, self.shared_knots = model.continuous, model.shared_knots
        self.subjects, self.linear = len(model.uncertainty.sample), model.uncertainty.linear
        self.size = model.size
        if start is not None and model.continuous:
            self.size = knots_after(np.ones(model.size), start).size

    def take(self, rows: Array | slice) -> Batch:
        return Rows(self.positions[rows], self._model, self._covariates[:, rows], self._start)

    def given(self, start: float) -> Batch:
        return Rows(self.positions, self._model, self._covariates, start)

    def curve(self, row: int) -> Curve:
        curve = ModelCurve(self._model, self._covariates[:, row])
        return curve if self._start is None else ConditionalCurve(curve, self._start)

    def ranking(self) -> Array:
        return np.argsort(self._model.predictor(self._covariates))

    def knots(self, numbers: Array) -> Array:
        model = self._model
        if self._start is None or not self.continuous:
            return model.knots(self._covariates, numbers)
        every = model.knots(self._covariates, np.arange(model.size)[None])
        return np.take_along_axis(knots_after(every, self._start), numbers, axis=1)

    def first_knots(self) -> Array:
        if self._start is None or self.continuous:
            return np.zeros(1, np.intp)
        return self._model.knots_until(self._covariates, self._start)

    def horizons(self) -> Array:
        return self._model.horizons(self._covariates)

    def survival(self, times: Array) -> Array:
        model, covariates = self._model, self._covariates
        if self._start is None:
            return model.survival(covariates, times)
        alive = model.survival(covariates, np.array([[self._start]]))
        return model.survival(covariates, np.maximum(times, self._start)) / alive

    def variance(self, times: Array) -> Array:
        return self._model.variance(self._covariates, times, self._start)


@dataclass(frozen=True)
class CurveSet:
    """The curves of one call. A position that is in no batch has no curve."""

    size: int
    batches: Sequence[Batch]
    start: float = 0.0

    @classmethod
    def of(cls, curves: Sequence[Curve | None]) -> CurveSet:
        present = [Single(at, curve) for at, curve in enumerate(curves) if curve is not None]
        return cls(len(curves), present)

    def unreached(self, time: float) -> list[int]:
        """Return the positions of the curves that end, or fall to zero, by a time."""
        found = []
        for batch in self.batches:
            alive = batch.survival(np.array([[time]]))[:, 0] > 0
            found += batch.positions[(time >= batch.horizons()) | ~alive].tolist()
        return sorted(found)

    def given(self, start: float) -> CurveSet:
        return replace(self, batches=[batch.given(start) for batch in self.batches], start=start)

    def curves(self) -> Iterator[tuple[int, Curve]]:
        """Yield each curve with its position, in order."""
        places = [
            (position, number, row)
            for number, batch in enumerate(self.batches)
            for row, position in enumerate(batch.positions.tolist())
        ]
        for position, number, row in sorted(places):
            yield position, self.batches[number].curve(row)

    def curve(self, position: int) -> Curve | None:
        for batch in self.batches:
            for row in np.flatnonzero(batch.positions == position).tolist():
                return batch.curve(row)
        return None

    def survival(self, times: Array) -> Array:
        """Return every curve at some times, shape (curves, times)."""
        values = np.full((self.size, len(times)), np.nan)
        for batch in self.batches:
            for part in batch.parts(len(times)):
                values[part.positions] = part.survival(times[None])
        return values
