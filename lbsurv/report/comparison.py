"""Fits side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from ..checks.agreement import hausman_columns
from ..fitting.families import CONDITIONAL
from ..fitting.fitted import Fitted
from ..inference import levels
from ..inference.estimates import estimate_table
from ..inputs.messages import warn
from .fit_names import numbered_names, telling_names
from .frames import PlottedFrame, TextFrame
from .plots.forest import forest
from .plots.style import Look
from .publication import Effects, effect_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(PlottedFrame):
    """The data frame that `compare` returns. Its ``plot`` is a forest plot."""

    # ``_effects`` has each fit's rows by level, and the name of its ratio.
    _metadata: ClassVar[list[str]] = ["_effects", "_alpha"]
    _effects: Mapping[str, tuple[dict[str, list[object]], str | None]] = MappingProxyType({})
    _alpha = 0.05
    _needs = frozenset(["term", "fit", "coef", "lower", "upper", "pvalue"])

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickles of 0.1.0 hold the fits themselves. Their rows are enough to draw.
        if state.pop("_fits", None) is not None:
            state["_metadata"] = self._metadata
        super().__setstate__(state)

    def _of_fit(self, name: str) -> Effects:
        """Return the effects of the parameters that are left in the frame."""
        table = self.xs(name, level="fit")
        if name in self._effects:
            rows, ratio = self._effects[name]
            effects = pd.DataFrame(rows)
            return Effects(effects[effects["parameter"].isin(table.index)], ratio)
        ratios = [c for c in table if c.endswith("_ratio") and table[c].notna().any()]
        slopes = table[table[ratios[0]].notna()] if ratios else table
        plain = [
            {"term": term, "variable": term, "parameter": term, **row}
            for term, row in slopes[levels.NUMBERS].iterrows()
        ]
        ratio = ratios[0].replace("_", " ") if ratios else None
        return Effects(levels.finished(plain, slopes["lower"].isna().all()), ratio)

    def _by_fit(self) -> dict[str, Effects]:
        present = list(self.index.unique("fit"))
        order = [name for name in dict.fromkeys([*self._effects, *present]) if name in present]
        return {name: self._of_fit(name) for name in order}

    def table(self, labels: Mapping[Any, Any] | None = None, digits: int = 2) -> TextFrame:
        """Lay the fits out for a paper, side by side.

        Parameters
        ----------
        labels, digits
            As in a fit's ``table``. The fits' names are keys too.

        Returns
        -------
        DataFrame
        """
        return effect_table(self._by_fit(), self._alpha, labels, digits)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        labels: Mapping[Any, Any] | None = None,
        numbers: bool = True,
        color: Any = None,
        marker: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw each fit's estimates and intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        labels, numbers
            As in a fit's ``plot``.
        color, marker, linestyle, label : optional
            One value for all the fits, a list with one for each, or a dictionary by their names.

        Returns
        -------
        matplotlib.axes.Axes
        """
        look = Look(color, linestyle, label, marker)
        return forest(self._by_fit(), self._alpha, ax, labels, numbers, look)


def _named(fits: Sequence[Fitted], names: Sequence[str] | None) -> dict[str, Fitted]:
    names = telling_names(fits) if names is None else names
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
    if names is None and reference not in named:
        reference = dict(zip(numbered_names(fits), named, strict=True)).get(
            str(reference), reference
        )
    base = named[baseline(named, {k: fit.setup.estimator for k, fit in named.items()}, reference)]
    exits = (fit.cohort.sample.counts @ fit.cohort.sample.exited for fit in fits)
    if len({(fit.cohort.n_subjects, float(n)) for fit, n in zip(fits, exits, strict=True)}) > 1:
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
    result._effects = {
        name: (levels.effects_by_level(fit, alpha).to_dict("list"), fit.setup.wording.ratio)
        for name, fit in named.items()
    }
    result._alpha = alpha
    return result
