"""The cumulative incidence of competing causes, by group."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..estimators.base import Settings
from ..fitting.competing import cause_name, nobody_censored
from ..inference import curve_tables, incidence
from ..inference.curve_sets import CurveSet
from ..inference.group_curves import ESTIMATORS, CurveRequest, group_cautions, group_curves
from ..inputs.cohort import grouped_cohort
from ..inputs.messages import check_alpha, listing
from ..inputs.source import select
from ..inputs.status import Every
from ..numerics.arrays import Array
from ..report.frames import html_of, text_of
from ..report.plots import curves as curve_plots
from ..report.plots.style import Look
from ..sampling.sample import as_recorded
from ..storage.same_version import PickledWhole
from .base import formula_source
from .curves import SurvivalCurves, check_given

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _product(**levels: Any) -> pd.MultiIndex:
    """Cross some labels. Unlike ``from_product`` this keeps their order, so look-ups never warn."""
    places = np.indices([len(labels) for labels in levels.values()]).reshape(len(levels), -1)
    return pd.MultiIndex(list(levels.values()), list(places), names=list(levels))


class CumulativeIncidence(PickledWhole):
    """The chance of an exit of each cause by each time. `lbsurv.cumulative_incidence` returns it.

    Intervals are pointwise, and symmetric in log(-log(1 - F)).

    Attributes
    ----------
    groups, causes : list
        Their labels.
    counts : DataFrame
        Each group's numbers of subjects, of exits of each cause, and of the censored.
    event_free : SurvivalCurves
        The chance of no exit of any cause. With the incidences it adds up to 1.
    notes : list of str
        The warnings given about the curves.
    """

    def __init__(self, curves: CurveSet, event_free: SurvivalCurves, counts: pd.DataFrame) -> None:
        self._set, self.event_free, self.counts = curves, event_free, counts
        self.groups: list[str] = counts.index.tolist()
        self.causes: list[Hashable] = counts.columns[1:-1].tolist()
        self.notes = event_free.notes

    def _times(self, times: Any) -> pd.Index:
        """Read times, and warn of any beyond follow-up."""
        return self.event_free.at(times).index

    def _recorded(self, index: pd.Index) -> Array:
        return as_recorded(index.to_numpy(), self.event_free._cohorts.values())

    def at(self, times: Any) -> pd.DataFrame:
        """Return the chance of an exit of each cause at or before some times.

        Parameters
        ----------
        times : float or array_like

        Returns
        -------
        DataFrame, shape (times, groups * causes)
            The columns are ``(group, cause)``. With no factors the one group is ``"all"``.
        """
        index, columns = self._times(times), _product(group=self.groups, cause=self.causes)
        return pd.DataFrame(1 - self._set.survival(self._recorded(index)).T, index, columns)

    def conf_int(self, times: Any, alpha: float = 0.05) -> pd.DataFrame:
        """Return pointwise confidence limits.

        Parameters
        ----------
        times : float or array_like
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame, shape (times, 2 * groups * causes)
            The columns are ``(group, cause, "lower")`` and ``(group, cause, "upper")``.
        """
        check_alpha(alpha)
        index = self._times(times)
        values = 1 - curve_tables.limits_at(self._set, self._recorded(index), alpha, False)[:, ::-1]
        columns = _product(group=self.groups, cause=self.causes, limit=["lower", "upper"])
        return pd.DataFrame(values.reshape(len(columns), len(index)).T, index, columns)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return every curve at each of its steps, in long form.

        Parameters
        ----------
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``group``, ``cause``, ``time``, ``incidence``, ``se``, ``lower`` and ``upper``.
        """
        check_alpha(alpha)
        labels = _product(group=self.groups, cause=self.causes)
        tables = [table for *_, table in curve_tables.at_knots(self._set, alpha, False)]
        rows = labels.repeat([len(table) for table in tables])
        table = incidence.complement(pd.concat(tables)).set_axis(rows).reset_index()
        return table.rename(columns={"survival": "incidence"})

    def contrast(self, t: Any, reference: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return each other group's incidence minus the reference's, with Wald's limits and test.

        Parameters
        ----------
        t : float or array_like
        reference : label, optional
            One of `groups`. By default the first.
        alpha : float
            One minus the level.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``se``, ``lower``, ``upper`` and ``pvalue``. A row for each other
            group and cause and, if ``t`` is a list, for each time.
        """
        check_alpha(alpha)
        if len(self.groups) < 2:
            raise ValueError("A contrast needs two groups. Put a factor in the formula.")
        place, times = self.event_free._place(reference), self._times(t).unique()
        if times.empty:
            raise ValueError("t must be a time, or a list of at least one.")
        table = incidence.contrasts(
            self._set, len(self.causes), place, self._recorded(times), alpha
        )
        others = self.groups[:place] + self.groups[place + 1 :]
        index = _product(group=others, cause=self.causes, time=times)
        return table.set_axis(index if np.ndim(t) else index.droplevel("time"))

    def risk_table(self, times: Any) -> pd.DataFrame:
        """Count the people at risk, as `SurvivalCurves.risk_table` does. Any exit is an event."""
        return self.event_free.risk_table(times)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        cause: Hashable = None,
        bands: bool = True,
        at_risk: bool = False,
        label: Any = None,
        alpha: float = 0.05,
        color: Any = None,
        linestyle: Any = None,
    ) -> Axes:
        """Draw the curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        cause : label, optional
            Draw only this one of `causes`.
        bands, at_risk, label, alpha, color, linestyle
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_alpha(alpha)
        if cause is not None and cause not in self.causes:
            raise ValueError(f"cause={cause!r} is not valid. Choose from {listing(self.causes)}.")
        lines, start = [], self._set.start
        for place, curve, table in curve_tables.at_knots(
            self._set, alpha if bands else None, False
        ):
            group, code = divmod(place, len(self.causes))
            if cause is None or cause == self.causes[code]:
                parts = [self.groups[group]] * (len(self.groups) > 1)
                name = ", ".join([*parts, cause_name(self.causes[code])])
                drawn = curve_tables.from_start_to_end(curve, table)
                lines.append(curve_plots.Line(name, incidence.complement(drawn)))
        ylabel = "Cumulative incidence" + f", given no exit by {start:g}" * bool(start)
        ax = curve_plots.survival(
            lines,
            start,
            ylabel,
            self.risk_table if at_risk else None,
            ax,
            Look(color, linestyle, label),
        )
        # A rare cause would lie along the axis on a scale from 0 to 1.
        ax.set_ylim(0, min(1.02, 1.05 * ax.dataLim.y1) if ax.dataLim.y1 > 0 else 1.02)
        return ax

    def _overview(self) -> tuple[str, pd.DataFrame, list[str]]:
        given = f", given no exit by {self._set.start:g}" if self._set.start else ""
        title = f"Cumulative incidence{given}: subjects and their exits"
        return title, self.counts, [f"Note: {note}" for note in self.notes]

    def __repr__(self) -> str:
        return text_of(*self._overview())

    def _repr_html_(self) -> str:
        return html_of(*self._overview())


def cumulative_incidence(
    formula: str,
    data: pd.DataFrame,
    *,
    given: float | None = None,
    weights: Any = None,
    groups: Any = None,
    subset: Any = None,
    missing: str = "drop",
) -> CumulativeIncidence:
    """Estimate the population's chance of each of some competing causes, in each group.

    This is Aalen and Johansen's estimator. It allows for delayed entry, and assumes nothing about
    onsets.

    Parameters
    ----------
    formula : str
        ``"Surv(y, a, status) ~ 1"``, or with the factors that make the groups on the right. The
        status is the cause of each exit, with 0 or a categorical's first level for censoring.
    data : DataFrame
        It is never modified.
    given : float, optional
        Condition on no exit of any cause by this time.
    weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    CumulativeIncidence

    Examples
    --------
    >>> data = lbsurv.datasets.load_mgus(enrolled=None)
    >>> curves = lbsurv.cumulative_incidence("Surv(first_time, first_event) ~ 1", data)
    >>> curves.at(20)["all"].round(3).to_dict("list")
    {'progression': [0.1], 'death': [0.724]}
    """
    source = select(
        formula_source(formula, data, 0),
        weights=weights,
        groups=groups,
        subset=subset,
        missing=missing,
    )
    remedy = "For the effects of covariates use cox(..., cause=)"
    cohort, samples = grouped_cohort(source, remedy, cause=Every.CAUSE, allow_zero=True)
    start = None if given is None else check_given(given, [cohort.sample])
    assert cohort.outcome.causes is not None
    causes, labels = cohort.outcome.causes.labels, list(samples)
    row, wanted = (
        ESTIMATORS["product-limit"],
        CurveRequest(cohort.sample, Settings(None), start, 1.0),
    )
    overall = group_curves(row, samples, wanted)[0]
    notes = [*group_cautions(row, cohort, samples, wanted), *nobody_censored(cohort)]
    event_free = SurvivalCurves(
        overall, labels, labels, samples, given, on_risk_sets=True, notes=notes
    )
    curves = incidence.spared_curves(overall, len(causes))
    curves = curves if start is None else curves.given(start)
    counts = list(incidence.exit_counts(cohort, samples, len(causes)))
    headings = ["subjects", *causes, "censored"]
    return CumulativeIncidence(curves, event_free, pd.DataFrame(counts, labels, headings))
