"""Fits side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from ..checks.agreement import hausman_columns
from ..fitting.families import CONDITIONAL
from ..fitting.fitted import Fitted
from ..inference.estimates import estimate_table
from ..inputs.messages import warn
from .frames import PlottedFrame
from .plots import fits as fit_plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(PlottedFrame):
    """The data frame that `compare` returns. Its ``plot`` is a forest plot."""

    _metadata: ClassVar[list[str]] = ["_stopped", "_alpha"]
    _stopped: Sequence[str] = ()
    _alpha = 0.05
    _needs = frozenset(["term", "fit", "coef", "lower", "upper"])

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickles of 0.1.0 hold the fits themselves.
        if isinstance(fits := state.pop("_fits", None), dict):
            state["_stopped"] = [name for name, fit in fits.items() if not fit.converged]
            state["_metadata"] = self._metadata
        super().__setstate__(state)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each fit's estimates and intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        tables = {name: self.xs(name, level="fit") for name in self.index.unique("fit")}
        return fit_plots.forest(tables, self._stopped, self._alpha, ax)


def _named(fits: Sequence[Fitted], names: Sequence[str] | None) -> dict[str, Fitted]:
    if names is None:
        families = len({fit.spec.family for fit in fits}) > 1
        names = [f"{fit.spec.family} " * families + fit.setup.estimator for fit in fits]
        names = [
            f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)
        ]
    if len(set(names)) != len(fits):
        raise ValueError(f"names must give each of the {len(fits)} fits a name of its own.")
    return dict(zip(names, fits, strict=True))


def baseline(
    fits: Mapping[str, object], estimators: Mapping[str, str], reference: str | None
) -> str:
    """Choose the fit against which efficiency is measured."""
    if reference is None:
        usual = (name for name in fits if estimators.get(name) in CONDITIONAL)
        return next(usual, next(iter(fits)))
    if reference not in fits:
        raise ValueError(f"reference={reference!r} is not one of the fits: {list(fits)}.")
    return reference


def side_by_side(
    fits: Sequence[Fitted], names: Sequence[str] | None, reference: str | None, alpha: float
) -> Comparison:
    named = _named(fits, names)
    base = named[baseline(named, {k: fit.setup.estimator for k, fit in named.items()}, reference)]
    if len({(fit.cohort.n_subjects, fit.cohort.n_events) for fit in named.values()}) > 1:
        warn("These fits do not use the same subjects, which also affects their efficiency.")
    errors, tables = pd.Series(base.errors, base.blocks.names), {}
    for name, fit in named.items():
        table = tables[name] = estimate_table(fit, alpha)
        efficiency = (errors.reindex(table.index) / table["se"].where(table["se"] > 0)) ** 2
        alike = fit.setup.scale == base.setup.scale
        table.insert(6, "relative_efficiency", efficiency if alike else np.nan)
        tables[name] = table.join(hausman_columns(fit, base))
    stacked = pd.concat(tables, names=["fit", "term"]).swaplevel()
    order = np.argsort(pd.factorize(stacked.index.get_level_values("term"))[0], kind="stable")
    result = Comparison(stacked.iloc[order])
    result._stopped = [name for name, fit in named.items() if not fit.converged]
    result._alpha = alpha
    return result
