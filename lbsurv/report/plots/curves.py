"""Survival curves with bands, and the table of numbers at risk."""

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

_CURVE, _TABLE = "survival curve", "number at risk"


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
) -> Axes:
    """Draw curves. ``risk_table`` gives the numbers at risk, by group, at the axis's ticks."""
    rows = 0 if risk_table is None else len(risk_table(np.array([start])))
    ax = style.axes(ax, 4.2 + 0.25 * rows)
    first = sum(line.get_gid() == _CURVE for line in ax.lines)
    for number, curve in enumerate(lines, first):
        table, look = curve.table, style.line(number)
        drawstyle = "default" if curve.continuous else "steps-post"
        times, values = table["time"].to_numpy(), table["survival"].to_numpy()
        label = style.literal(curve.name)
        ax.plot(times, values, drawstyle=drawstyle, label=label, gid=_CURVE, **look)
        if "lower" in table:
            band = times, table["lower"].to_numpy(), table["upper"].to_numpy()
            shade = {"color": look["color"], "alpha": 0.13, "linewidth": 0}
            ax.fill_between(*band, step=None if curve.continuous else "post", **shade)
    reach = max((np.max(line.get_xdata()) for line in ax.lines), default=start + 1)
    ax.set_xlim(min(start, ax.get_xlim()[0]) if first else start, reach * 1.02)
    ax.set_ylim(0, 1.02)
    ax.set_xlabel("Time since onset")
    ax.set_ylabel(ylabel)
    if first or [curve.name for curve in lines] != ["all"]:
        ax.legend(frameon=False)
    if risk_table is not None:
        _at_risk(ax, risk_table)
    return ax


def _at_risk(ax: Axes, risk_table: Callable[[Array], pd.DataFrame]) -> None:
    low, high = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if low <= tick <= high]
    ax.set_xticks(ticks)
    first = sum(text.get_gid() == _TABLE for text in ax.texts)

    def write(text: str, x: float | None, row: int, weight: str = "normal") -> None:
        ax.annotate(
            text,
            (x or 0, 0),
            (-18 if x is None else 0, -48 - 13 * row),
            xycoords="axes fraction" if x is None else ("data", "axes fraction"),
            textcoords="offset points",
            ha="right" if x is None else "center",
            fontsize="small",
            annotation_clip=False,
            gid=_TABLE if x is None else None,
            fontweight=weight,
        )

    if not first:
        write("At risk", None, 0, "bold")
    groups = risk_table(np.array(ticks)).groupby("group", sort=False)
    for row, (name, counts) in enumerate(groups, max(first, 1)):
        write(style.literal(str(name)), None, row)
        for tick, count in zip(counts["time"], counts["at_risk"], strict=True):
            write(str(count), tick, row)
