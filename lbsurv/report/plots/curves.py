"""Survival curves with bands, and the table of numbers at risk."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...estimators.curves.base import Curve
from ...sampling.sample import Sample
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE, _TABLE = "survival curve", "number at risk"


def survival(
    lines: Sequence[tuple[str, Curve, pd.DataFrame]],
    start: float,
    cohorts: Mapping[str, Sample],
    ax: Axes | None,
) -> Axes:
    """Draw named curves from their tables, which may hold the limits of a band."""
    ax = style.axes(ax, 4.2 + 0.25 * len(cohorts))
    first = sum(line.get_gid() == _CURVE for line in ax.lines)
    for number, (name, curve, table) in enumerate(lines, first):
        end = curve.sample.time.max() if curve.continuous else curve.horizon
        table = table[table["time"] <= end] if curve.continuous else table
        times = np.append(start, table["time"])
        values = {key: np.append(1.0, table[key]) for key in table if key != "time"}
        if not curve.continuous:
            times = np.append(times, max(end, times[-1]))
            values = {key: np.append(column, column[-1]) for key, column in values.items()}
        look = style.line(number)
        drawstyle = "default" if curve.continuous else "steps-post"
        label = style.literal(name)
        ax.plot(times, values["survival"], drawstyle=drawstyle, label=label, gid=_CURVE, **look)
        if "lower" in values:
            band = times, values["lower"], values["upper"]
            shade = {"color": look["color"], "alpha": 0.13, "linewidth": 0}
            ax.fill_between(*band, step=None if curve.continuous else "post", **shade)
    reach = max((np.max(line.get_xdata()) for line in ax.lines), default=start + 1)
    ax.set_xlim(min(start, ax.get_xlim()[0]) if first else start, reach * 1.02)
    ax.set_ylim(0, 1.02)
    ax.set_xlabel("Time since onset")
    ax.set_ylabel(f"Survival, given survival to {start:g}" if start else "Survival")
    if first or [name for name, *_ in lines] != ["all"]:
        ax.legend(frameon=False)
    if cohorts:
        _at_risk(ax, cohorts)
    return ax


def _at_risk(ax: Axes, cohorts: Mapping[str, Sample]) -> None:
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
    for row, (name, sample) in enumerate(cohorts.items(), max(first, 1)):
        write(style.literal(name), None, row)
        for tick in ticks:
            entered = True if sample.entry is None else sample.entry < tick
            write(f"{sample.weights @ (entered & (tick <= sample.time)):.0f}", tick, row)
