"""The forest plot of coefficients, and names for rows of new data."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _slopes(table: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """Return the effects of covariates in a table of estimates, and what their ratios are."""
    for column in table.columns:
        if column.endswith("_ratio") and table[column].notna().any():
            return table[table[column].notna()], column.replace("_", " ")
    others = table.index.isin(["Intercept", "log_scale"]) | table.index.str.startswith(
        "truncation:"
    )
    return table[~others], None


def forest(
    estimates: Mapping[str, pd.DataFrame], stopped: Collection[str], alpha: float, ax: Axes | None
) -> Axes:
    """Draw tables of estimates: as ratios if all give the same kind.

    ``stopped`` names the fits that did not converge.
    """
    slopes = {name: _slopes(table) for name, table in estimates.items() if len(table)}
    tables = {name: table for name, (table, _) in slopes.items()}
    terms = list(dict.fromkeys(term for table in tables.values() for term in table.index))
    if not terms:
        raise ValueError("A null model has no coefficients to draw. Try survfit().plot().")
    kinds = {kind for table, kind in slopes.values() if len(table)}
    ratio = kinds.pop() if len(kinds) == 1 else None
    ax = style.axes(ax, min(1.5 + len(terms) * (0.25 + 0.2 * len(tables)), 20))
    for number, (name, table) in enumerate(tables.items()):
        rows = np.array([terms.index(term) for term in table.index], dtype=float)
        rows += style.offset(number, len(tables))
        values = table[["coef", "lower", "upper"]].to_numpy(float, copy=True)
        if name in stopped:
            # Where a search stopped is not an estimate.
            values[np.isnan(values[:, 1])] = np.nan
        centre, lower, upper = (np.exp(values.clip(-300, 300)) if ratio else values).T
        look = style.marker(number)
        ax.hlines(rows, lower, upper, color=look["color"], linewidth=1.4)
        ax.plot(centre, rows, linestyle="", label=style.literal(name), **look)
    ax.axvline(1 if ratio else 0, **style.GUIDE)
    if ratio:
        ax.set_xscale("log")
        style.plain_log_axis(ax.xaxis)
    style.name_rows(ax, terms)
    ax.set_xlabel(f"{(ratio or 'coefficient').capitalize()}, with {100 * (1 - alpha):g}% interval")
    if len(tables) > 1:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
