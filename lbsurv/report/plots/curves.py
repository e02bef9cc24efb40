"""Survival curves with bands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE = "survival curve"
# A longer legend would hide the plot, and finding a place for it takes most of the time.
MAX_LEGEND = 50


@dataclass(frozen=True)
class Line:
    """A curve to draw. Its table has ``time`` and ``survival``, and may have a band's limits."""

    name: str
    table: pd.DataFrame
    continuous: bool = False


def survival(
    lines: Sequence[Line],
    start: float,
    ylabel: str,
    risk_table: Callable[[Array], pd.DataFrame] | None,
    ax: Axes | None,
    look: style.Look = style.PLAIN,
) -> Axes:
    """Draw curves. ``risk_table`` gives the numbers at risk, by group, at the axis's ticks."""
    groups = [] if risk_table is None else [str(g) for g in risk_table(np.array([start]))["group"]]
    names = [curve.name for curve in lines]
    first = 0 if ax is None else sum(line.get_gid() == _CURVE for line in ax.lines)
    looks = look.of(names, first)
    ax = style.axes(ax, 4.2 + 0.2 * len(groups))
    for curve, own in zip(lines, looks, strict=True):
        table = curve.table
        drawstyle = "default" if curve.continuous else "steps-post"
        times, values = table["time"].to_numpy(), table["survival"].to_numpy()
        ax.plot(times, values, drawstyle=drawstyle, gid=_CURVE, **own)
        if "lower" in table:
            band = times, table["lower"].to_numpy(), table["upper"].to_numpy()
            shade = {"color": own["color"], "alpha": 0.13, "linewidth": 0}
            ax.fill_between(*band, step=None if curve.continuous else "post", **shade)
    reach = max((np.max(line.get_xdata()) for line in ax.lines), default=start + 1)
    ax.set_xlim(min(start, ax.get_xlim()[0]) if first else start, reach * 1.02)
    ax.set_ylim(0, 1.02)
    ax.set_xlabel("Time since onset")
    ax.set_ylabel(ylabel)
    if (first or look.names(names) != ["all"]) and first + len(names) <= MAX_LEGEND:
        ax.legend(frameon=False)
    if risk_table is not None:
        # It needs matplotlib, which importing lbsurv must not load.
        from . import at_risk

        renamed = dict(zip(names, look.names(names), strict=True))
        at_risk.add(ax, risk_table, [renamed.get(group) or group for group in groups])
    return ax
