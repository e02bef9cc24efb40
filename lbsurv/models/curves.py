"""Survival curves with their intervals, whatever estimated them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..estimators.curves.base import Curve
from ..inference import curve_cautions, curve_contrasts, curve_tables
from ..inference.curve_quantiles import quantiles
from ..inference.curve_sets import CurveSet
from ..inference.risk_table import risk_table
from ..inputs.messages import check_alpha, choose, listing, warn
from ..numerics.arrays import Array
from ..report.frames import html_of, text_of
from ..report.plots import curves as curve_plots
from ..report.plots.style import Look
from ..sampling.sample import Sample, as_recorded
from ..storage.same_version import PickledWhole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_NOTES = 3
_HALF = np.array([0.5])


def _numbers(values: Any) -> Array:
    """Return a list of numbers, or NaN for anything else."""
    try:
        if np.asarray(values).dtype.kind not in "Mm":
            array = np.atleast_1d(np.asarray(values, dtype=float))
            if array.ndim == 1:
                return array
    except (TypeError, ValueError):
        pass
    return np.array([np.nan])


def _as_times(times: Any) -> Array:
    times = _numbers(times)
    if not (times >= 0).all():
        raise ValueError("times must be a number or a list of numbers, none negative or missing.")
    return times


def check_given(given: Any, samples: Iterable[Sample] = ()) -> float:
    start = _numbers(given)
    if len(start) != 1 or not 0 <= start[0] < np.inf:
        raise ValueError(f"given must be one time, not negative or missing, but is {given!r}.")
    return float(as_recorded(start, samples)[0])


class SurvivalCurves(PickledWhole):
    """Estimates of P(T > t) in the population. `lbsurv.survfit` and fitted models return these.

    Intervals are symmetric in log(-log S), and pointwise unless you ask for a simultaneous band.

    Attributes
    ----------
    labels : Index
        The curves' names.
    description : str
        Whom the curves describe, if that needs saying.
    notes : list of str
        The warnings given about the curves.
    """

    def __init__(
        self,
        curves: Sequence[Curve | None] | CurveSet,
        labels: Any,
        legends: Sequence[str],
        cohorts: Mapping[str, Sample],
        given: float | None = None,
        *,
        on_risk_sets: bool = False,
        notes: Sequence[str] = (),
        description: str = "",
    ) -> None:
        self.description = description
        self.labels = pd.Index(labels).to_flat_index()
        self._legends, self._cohorts = legends, cohorts
        self._set = curves if isinstance(curves, CurveSet) else CurveSet.of(curves)
        if given is not None:
            start = check_given(given, cohorts.values())
            for place in self._set.unreached(start)[:1]:
                raise ValueError(
                    f"given={given!r} is beyond the data for {legends[place]!r}. "
                    "Choose an earlier time."
                )
            self._set = self._set.given(start)
        doubts = curve_cautions.doubts(self._set, legends.__getitem__, on_risk_sets)
        self.notes = [*notes, *islice(doubts, MAX_NOTES)]
        for note in self.notes:
            warn(note)

    def _span(self, simultaneous: Any) -> tuple[float, float] | bool:
        if isinstance(simultaneous, bool | np.bool_):
            return bool(simultaneous)
        ends = as_recorded(_numbers(simultaneous), self._cohorts.values())
        if len(ends) != 2 or not 0 <= ends[0] < ends[1] < np.inf:
            raise ValueError(
                f"simultaneous must be True, False or two increasing times, not {simultaneous!r}."
            )
        return ends[0], ends[1]

    def _reached(self, times: Any, by_area: bool = False) -> Array:
        times = as_recorded(_as_times(times), self._cohorts.values())
        for doubt in curve_cautions.carried_forward(self._set, times, by_area):
            warn(doubt)
        return times

    def at(self, times: Any) -> pd.DataFrame:
        """Return P(T > t).

        Parameters
        ----------
        times : float or array_like

        Returns
        -------
        DataFrame, shape (times, curves)
        """
        index = pd.Index(_as_times(times), name="time")
        return pd.DataFrame(self._set.survival(self._reached(times)).T, index, self.labels)

    def conf_int(
        self, times: Any, alpha: float = 0.05, *, simultaneous: Any = False
    ) -> pd.DataFrame:
        """Return confidence limits.

        Parameters
        ----------
        times : float or array_like
        alpha : float
            One minus the level.
        simultaneous : bool or (float, float)
            Widen each curve's limits to a band that holds it at once at all times from the least
            of ``times`` to the greatest. A pair of times gives the band's own span.

        Returns
        -------
        DataFrame, shape (times, 2 * curves)
            The columns are ``(curve, "lower")`` and ``(curve, "upper")``.
        """
        check_alpha(alpha)
        span, times = self._span(simultaneous), _as_times(times)
        values = curve_tables.limits_at(self._set, self._reached(times), alpha, span)
        columns = pd.MultiIndex.from_product([self.labels, ["lower", "upper"]])
        return pd.DataFrame(
            values.reshape(len(columns), len(times)).T, pd.Index(times, name="time"), columns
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
            Columns ``median``, ``lower`` and ``upper``; NaN where one half is never reached. The
            upper limit is NaN, too, if the band gets there only by collapsing at zero.
        """
        return self.quantile(0.5, alpha).rename(columns={"quantile": "median"})

    def quantile(self, q: Any, alpha: float = 0.05) -> pd.DataFrame:
        """Return the first time by which a share ``q`` has died, with limits, as `median` does.

        Parameters
        ----------
        q : float or array_like
            Between 0 and 1. At the quantile for 0.25 the curve has fallen to 0.75.
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``quantile``, ``lower`` and ``upper``. A row for each curve or, if ``q`` is a
            list, for each curve and share.
        """
        check_alpha(alpha)
        shares = _numbers(q)
        if not ((shares > 0) & (shares < 1)).all():
            raise ValueError(f"q must lie between 0 and 1, not {q!r}; 0.5 gives the median.")
        index = self.labels
        if np.ndim(q):
            index = pd.MultiIndex.from_product([index, shares], names=["curve", "q"])
        values = quantiles(self._set, shares, alpha).reshape(-1, 3)
        return pd.DataFrame(values, index, ["quantile", "lower", "upper"])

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
        end = _numbers(t)
        if len(end) != 1 or not 0 < end[0] < np.inf:
            raise ValueError(f"t must be a positive, finite time, not {t!r}.")
        table = curve_tables.restricted_means(self._set, self._reached(end, by_area=True)[0], alpha)
        return table.set_axis(self.labels)

    def contrast(
        self, t: Any, measure: str = "survival", reference: Any = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return each other curve minus the reference, with Wald's limits and test.

        The errors allow for what the curves share: a fit's coefficients and baseline, or clusters.

        Parameters
        ----------
        t : float or array_like
        measure : {"survival", "restricted_mean"}
            Survival at ``t``, or the area under the curve up to ``t``.
        reference : label, optional
            One of `labels`. By default the first.
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower``, ``upper`` and ``pvalue``. A row for each other
            curve or, if ``t`` is a list, for each other curve and time.
        """
        check_alpha(alpha)
        choose("measure", measure, curve_contrasts.MEASURES)
        times = _numbers(t)
        if not (len(times) and ((times > 0) & (times < np.inf)).all()):
            raise ValueError(f"t must be a positive, finite time or a list of them, not {t!r}.")
        place, reached = self._place(reference), self._reached(times, by_area=True)
        table = curve_tables.contrasts(self._set, place, measure, reached, alpha)
        index = self.labels.delete(place)
        if np.ndim(t):
            index = pd.MultiIndex.from_product([index, times], names=["curve", "time"])
        return table.set_axis(index)

    def _place(self, reference: Any) -> int:
        if len(self.labels) < 2:
            raise ValueError(
                "A contrast needs two curves. Put a factor in the formula of survfit, or give a "
                "fit's survfit two rows."
            )
        if reference is None:
            return 0
        places = [place for place, label in enumerate(self.labels) if label == reference]
        # The curve "sex=Male" may be called by its level alone.
        places = places or [
            place
            for place, label in enumerate(self.labels)
            if isinstance(label, str) and label.partition("=")[2] == str(reference)
        ]
        if len(places) != 1:
            raise ValueError(
                f"reference={reference!r} must be the label of exactly one curve. "
                f"The labels are {listing(self.labels, 12)}."
            )
        return places[0]

    def risk_table(self, times: Any) -> pd.DataFrame:
        """Count the people behind the curves: in each group, or in each stratum of a fit.

        A whole-number weight counts as that many people, unless there are also ``groups=``.

        Parameters
        ----------
        times : float or array_like
            They are put in increasing order.

        Returns
        -------
        DataFrame
            A row for each ``group`` and ``time``. ``at_risk`` counts those with
            ``entry < t <= time``, and at time 0 those who enter then. ``events``, ``censored`` and
            ``entries`` count from the time before (exclusive) to this one (inclusive).
        """
        return risk_table(self._cohorts, np.unique(_as_times(times)))

    def summary_frame(self, alpha: float = 0.05, *, simultaneous: Any = False) -> pd.DataFrame:
        """Return every curve at each of its steps, in long form.

        Parameters
        ----------
        alpha : float
            One minus the level.
        simultaneous : bool or (float, float)
            Give a band that holds each curve at once at all times in a span, and NaN outside it.
            True takes the span of the middle 80% of the deaths.

        Returns
        -------
        DataFrame
            Columns ``curve``, ``time``, ``survival``, ``se``, ``lower`` and ``upper``.
        """
        check_alpha(alpha)
        tables = [pd.DataFrame(columns=["curve", "time", "survival", "se", "lower", "upper"])]
        for place, _, table in curve_tables.at_knots(self._set, alpha, self._span(simultaneous)):
            table.insert(0, "curve", [self.labels[place]] * len(table))
            tables.append(table)
        return pd.concat(tables[1:] or tables, ignore_index=True)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        bands: bool = True,
        at_risk: bool = False,
        label: Any = None,
        alpha: float = 0.05,
        simultaneous: Any = False,
        color: Any = None,
        linestyle: Any = None,
    ) -> Axes:
        """Draw the curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Curves added to axes that already hold some take the next line styles.
        bands : bool
            Shade the intervals.
        at_risk : bool
            Add a table of the numbers at risk, from `risk_table`.
        label : str, list or dict, optional
            The names in the legend. One name for several curves goes before their own.
        alpha : float
            One minus the level of the bands.
        simultaneous : bool or (float, float)
            As in `summary_frame`.
        color, linestyle : optional
            matplotlib's values: one for all the curves, a list with one for each, or a dictionary
            by their names.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_alpha(alpha)
        if simultaneous is not False and not bands:
            raise ValueError("simultaneous= describes the bands, so it needs bands=True.")
        lines, level = [], alpha if bands else None
        for place, curve, table in curve_tables.at_knots(
            self._set, level, self._span(simultaneous)
        ):
            drawn = curve_tables.from_start_to_end(curve, table)
            lines.append(curve_plots.Line(self._legends[place], drawn, curve.continuous))
        start, counts = self._set.start, self.risk_table if at_risk else None
        ylabel = f"Survival, given survival to {start:g}" if start else "Survival"
        return curve_plots.survival(lines, start, ylabel, counts, ax, Look(color, linestyle, label))

    def _overview(self) -> tuple[str, pd.DataFrame, list[str]]:
        medians = pd.DataFrame({"median": quantiles(self._set, _HALF, None).ravel()}, self.labels)
        given = f", given survival to {self._set.start:g}" if self._set.start else ""
        texts = [self.description, *(f"Note: {note}" for note in self.notes)]
        return f"Survival curves{given}", medians.round(3), texts

    def __repr__(self) -> str:
        return text_of(*self._overview())

    def _repr_html_(self) -> str:
        return html_of(*self._overview())
