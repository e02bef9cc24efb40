"""Survival curves with their intervals, whatever estimated them."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..estimators.curves.base import ConditionalCurve, Curve, first_times_below
from ..fitting import cautions
from ..inputs.messages import check_alpha, warn
from ..numerics.arrays import Array, chunks
from ..report.plots import curves as curve_plots
from ..sampling.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A whole band costs subjects times points. Past this it is interpolated between fewer points.
MAX_EXACT_BAND = 10**7
BAND_POINTS = 100
_HALF = np.array([0.5])


def pointwise(variance: Callable[[Array], Array], count: int, subjects: int) -> Array:
    """Evaluate a variance at each of ``count`` places or, if that is too dear, interpolate it."""
    places = np.arange(count)
    if count * subjects > MAX_EXACT_BAND and count > BAND_POINTS:
        # Closer together at the ends, where the variance changes fastest.
        levels = special.expit(np.linspace(-1, 1, BAND_POINTS) * np.log(count))
        ranks = np.concatenate([levels, np.linspace(0, 1, BAND_POINTS // 2)]) * (count - 1)
        places = np.unique(np.rint(ranks).astype(np.intp))
    if count == 0:
        return np.empty(0)
    values = [variance(places[part]) for part in chunks(len(places), subjects)]
    return np.interp(np.arange(count), places, np.concatenate(values))


def _limits(survival: Array, error: Array, alpha: float) -> tuple[Array, Array]:
    """Return limits that are symmetric in log(-log S), and so stay between 0 and 1."""
    inside = (survival > 0) & (survival < 1)
    safe = np.where(inside, survival, 0.5)
    half = np.minimum(special.ndtri(1 - alpha / 2) * error / np.abs(safe * np.log(safe)), 300)
    lower, upper = (np.where(inside, safe ** np.exp(sign * half), survival) for sign in (1, -1))
    return lower, upper


def _as_times(times: Any) -> Array:
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if times.ndim > 1 or not (times >= 0).all():
        raise ValueError("times must be a number or a list of numbers, none negative or missing.")
    return times


class SurvivalCurves:
    """Estimates of P(T > t) in the population. `lbsurv.survfit` and fitted models return these.

    Intervals are pointwise, and symmetric in log(-log S).

    Attributes
    ----------
    labels : Index
        The curves' names.
    """

    def __init__(
        self,
        curves: Sequence[Curve | None],
        labels: Any,
        legends: Sequence[str],
        cohorts: Mapping[str, Sample],
        given: float | None = None,
    ) -> None:
        self.labels = pd.Index(labels).to_flat_index()
        self._legends, self._cohorts = legends, cohorts
        self._start = 0.0 if given is None else float(_as_times(given)[0])
        self._curves = list(curves)
        self._bands: dict[int, Array] = {}
        doubts: list[str] = []
        for place, curve in self._present():
            if given is not None:
                if self._start >= curve.horizon or not curve.survival(_as_times(given))[0] > 0:
                    raise ValueError(
                        f"given={given!r} is beyond the data for {legends[place]!r}. "
                        "Choose an earlier time."
                    )
                curve = self._curves[place] = ConditionalCurve(curve, self._start)
            name = f" for {legends[place]!r}" if len(curves) > 1 else ""
            doubts += cautions.fragile_start(curve, name, self._start)
        for doubt in doubts[:3]:
            warn(doubt)

    def _present(self) -> list[tuple[int, Curve]]:
        return [(place, curve) for place, curve in enumerate(self._curves) if curve is not None]

    def _check_reach(self, times: Array) -> None:
        for _, curve in self._present():
            last = np.array([curve.horizon])
            if times.max(initial=0) > curve.horizon and curve.survival(last)[0] > 0.05:
                warn(
                    f"Follow-up ends at {curve.horizon:.4g}, where survival is still "
                    f"{curve.survival(last)[0]:.2f}. Later values only carry that forward."
                )
                return

    @staticmethod
    def _errors(curve: Curve, times: Array) -> Array:
        parts = [times[part] for part in chunks(len(times), max(len(curve.sample), 2000))]
        return np.sqrt(np.concatenate([[], *(curve.variance(t, np.eye(len(t))) for t in parts)]))

    def _band(self, place: int, alpha: float) -> pd.DataFrame:
        """Tabulate one curve at its own times."""
        curve = self._curves[place]
        assert curve is not None
        times, survival = curve.knots, curve.survival(curve.knots)
        if place not in self._bands:
            # Relative to the binomial's, the variance changes slowly enough to interpolate.
            binomial = np.maximum(survival * (1 - survival), 1e-300)
            relative = pointwise(
                lambda at: self._errors(curve, times[at]) ** 2 / binomial[at],
                len(times),
                len(curve.sample),
            )
            self._bands[place] = np.sqrt(relative * binomial)
        lower, upper = _limits(survival, self._bands[place], alpha)
        columns = {"time": times, "survival": survival, "se": self._bands[place]}
        return pd.DataFrame({**columns, "lower": lower, "upper": upper})

    def at(self, times: Any) -> pd.DataFrame:
        """Return P(T > t).

        Parameters
        ----------
        times : float or array_like

        Returns
        -------
        DataFrame, shape (times, curves)
        """
        times = _as_times(times)
        self._check_reach(times)
        values = np.full((len(times), len(self.labels)), np.nan)
        for place, curve in self._present():
            values[:, place] = curve.survival(times)
        return pd.DataFrame(values, pd.Index(times, name="time"), self.labels)

    def conf_int(self, times: Any, alpha: float = 0.05) -> pd.DataFrame:
        """Return pointwise confidence limits.

        Parameters
        ----------
        times : float or array_like
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame, shape (times, 2 * curves)
            The columns are ``(curve, "lower")`` and ``(curve, "upper")``.
        """
        check_alpha(alpha)
        times = _as_times(times)
        self._check_reach(times)
        values = np.full((len(self.labels), 2, len(times)), np.nan)
        for place, curve in self._present():
            values[place] = _limits(curve.survival(times), self._errors(curve, times), alpha)
        columns = pd.MultiIndex.from_product([self.labels, ["lower", "upper"]])
        return pd.DataFrame(
            values.reshape(len(columns), -1).T, pd.Index(times, name="time"), columns
        )

    def median(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the first time at which each curve, and each edge of its band, reaches one half.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``median``, ``lower`` and ``upper``; NaN where one half is never reached.
        """
        check_alpha(alpha)
        values = np.full((len(self.labels), 3), np.nan)
        for place, curve in self._present():
            band = self._band(place, alpha)[["survival", "lower", "upper"]].to_numpy()
            values[place] = [first_times_below(curve.knots, edge, _HALF)[0] for edge in band.T]
            if curve.continuous:
                values[place] = [self._crossing(curve, alpha, edge) for edge in range(3)]
        return pd.DataFrame(values, self.labels, ["median", "lower", "upper"])

    def _crossing(self, curve: Curve, alpha: float, edge: int) -> float:
        def excess(time: float) -> float:
            times = np.array([time])
            survival = curve.survival(times)
            return (survival, *_limits(survival, self._errors(curve, times), alpha))[edge][0] - 0.5

        low, high = curve.knots[[0, -1]]
        if not excess(low) > 0 > excess(high):
            return np.nan
        return optimize.brentq(excess, low, high, xtol=1e-12 * low)

    def restricted_mean(self, t: float, alpha: float = 0.05) -> pd.DataFrame:
        """Return the mean of min(T, t): the area under each curve from 0 to ``t``.

        Parameters
        ----------
        t : float
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``restricted_mean``, ``se``, ``lower`` and ``upper``.
        """
        check_alpha(alpha)
        if not 0 < t < np.inf:
            raise ValueError(f"t must be a positive, finite time, not {t!r}.")
        self._check_reach(_as_times(t))
        values = np.full((len(self.labels), 4), np.nan)
        for place, curve in self._present():
            edges = np.concatenate([[0.0], curve.knots[curve.knots < t], [t]])
            times, widths = edges[:-1], np.diff(edges)
            if curve.continuous:
                edges = np.union1d(edges, np.geomspace(min(edges[1], t / 2), t, 200))
                nodes, weights = np.polynomial.legendre.leggauss(6)
                times = (edges[:-1] + np.outer(nodes + 1, np.diff(edges) / 2)).ravel()
                widths = np.outer(weights, np.diff(edges) / 2).ravel()
            area, error = (
                widths @ curve.survival(times),
                np.sqrt(curve.variance(times, widths[None]))[0],
            )
            half = special.ndtri(1 - alpha / 2) * error
            values[place] = area, error, max(area - half, 0), min(area + half, t)
        return pd.DataFrame(values, self.labels, ["restricted_mean", "se", "lower", "upper"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return every curve at each of its steps, in long form.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``curve``, ``time``, ``survival``, ``se``, ``lower`` and ``upper``.
        """
        check_alpha(alpha)
        tables = [pd.DataFrame(columns=["curve", "time", "survival", "se", "lower", "upper"])]
        for place, _ in self._present():
            tables.append(self._band(place, alpha))
            tables[-1].insert(0, "curve", [self.labels[place]] * len(tables[-1]))
        return pd.concat(tables[1:] or tables, ignore_index=True)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        bands: bool = True,
        at_risk: bool = False,
        label: str | None = None,
        alpha: float = 0.05,
    ) -> Axes:
        """Draw the curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Curves added to axes that already hold some take the next line styles.
        bands : bool
            Shade the pointwise intervals.
        at_risk : bool
            Add a table of the numbers with ``entry < t <= time``.
        label : str, optional
            A name for these curves in the legend.
        alpha : float
            One minus the level of the bands.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_alpha(alpha)
        lines = []
        for place, curve in self._present():
            table = pd.DataFrame({"time": curve.knots, "survival": curve.survival(curve.knots)})
            name = self._legends[place]
            if label is not None:
                name = label if len(self.labels) == 1 else f"{label}, {name}"
            lines.append((name, curve, self._band(place, alpha) if bands else table))
        return curve_plots.survival(lines, self._start, self._cohorts if at_risk else {}, ax)

    def __getstate__(self) -> bytes:
        import cloudpickle

        # The curves hold closures, which plain pickle refuses.
        return cloudpickle.dumps(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def __repr__(self) -> str:
        medians = np.full(len(self.labels), np.nan)
        for place, curve in self._present():
            medians[place] = curve.quantiles(_HALF)[0]
        given = f", given survival to {self._start:g}" if self._start else ""
        return f"Survival curves{given}\n{pd.DataFrame({'median': medians}, self.labels).round(3)}"
