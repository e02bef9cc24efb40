"""Fits side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..inputs.messages import warn
from .plots import fits as fit_plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..models.results import SurvivalResults


class Comparison(pd.DataFrame):
    """The data frame that `compare` returns. Its ``plot`` is a forest plot."""

    _metadata: ClassVar[list[str]] = ["_fits", "_alpha"]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each fit's estimates and intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        return fit_plots.forest(self._fits, self._alpha, ax)


def _named(fits: Sequence[Any], names: Sequence[str] | None) -> dict[str, SurvivalResults]:
    if len(fits) == 1 and isinstance(fits[0], Mapping):
        fits, names = list(fits[0].values()), names or list(fits[0])
    elif len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = fits[0]
    if not fits or not all(hasattr(fit, "nevents") for fit in fits):
        raise ValueError("compare takes fitted models, as in compare(model.fit(), other.fit()).")
    if names is None:
        families = len({fit.model._family for fit in fits}) > 1
        names = [f"{fit.model._family} " * families + fit.model.estimator for fit in fits]
        names = [
            f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)
        ]
    if len(set(names)) != len(fits):
        raise ValueError(f"names must give each of the {len(fits)} fits a name of its own.")
    return dict(zip(names, fits, strict=True))


def baseline(fits: Mapping[str, Any], estimators: Mapping[str, str], reference: str | None) -> str:
    """Choose the fit against which efficiency is measured."""
    if reference is None:
        usual = (name for name in fits if estimators.get(name) == "delayed-entry")
        return next(usual, next(iter(fits)))
    if reference not in fits:
        raise ValueError(f"reference={reference!r} is not one of the fits: {list(fits)}.")
    return reference


def compare(
    *fits: Any,
    names: Sequence[str] | None = None,
    reference: str | None = None,
    alpha: float = 0.05,
) -> Comparison:
    """Put fits side by side, with their relative efficiency.

    Parameters
    ----------
    *fits : SurvivalResults
        Or one list of them, or one dictionary of them by name.
    names : sequence of str, optional
        By default the estimators' names.
    reference : str, optional
        The name of the fit with efficiency 1. By default the first ``"delayed-entry"`` fit, or
        else the first fit.
    alpha : float
        One minus the level of the intervals.

    Returns
    -------
    DataFrame
        A row for each term and fit, with the columns of ``summary_frame`` and
        ``relative_efficiency``: the reference's variance over this fit's. At 1.5 the reference
        needs 50% more subjects for the same precision. It is NaN between models whose
        coefficients are on different scales. Its ``plot`` method draws a forest plot.

    Examples
    --------
    >>> data, formula = lbsurv.datasets.load_channing(), "Surv(y, a, delta) ~ C(sex)"
    >>> fits = [lbsurv.cox(formula, data, estimator=e).fit() for e in ("mle", "delayed-entry")]
    >>> lbsurv.compare(*fits)["relative_efficiency"].round(1).tolist()
    [1.7, 1.0]
    """
    named = _named(fits, names)
    base = named[baseline(named, {k: fit.model.estimator for k, fit in named.items()}, reference)]
    if len({(fit.nobs, fit.nevents) for fit in named.values()}) > 1:
        warn("These fits do not use the same subjects, which also affects their efficiency.")
    errors, tables = base.summary_frame()["se"], {}
    for name, fit in named.items():
        table = tables[name] = fit.summary_frame(alpha)
        efficiency = (errors.reindex(table.index) / table["se"].where(table["se"] > 0)) ** 2
        alike = fit.model._coefficient_scale() == base.model._coefficient_scale()
        table.insert(6, "relative_efficiency", efficiency if alike else np.nan)
    stacked = pd.concat(tables, names=["fit", "term"]).swaplevel()
    order = np.argsort(pd.factorize(stacked.index.get_level_values("term"))[0], kind="stable")
    result = Comparison(stacked.iloc[order])
    result._fits, result._alpha = named, alpha
    return result
