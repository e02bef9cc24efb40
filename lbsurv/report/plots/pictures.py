"""Drawing the numbers that an estimate or a check has prepared."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...inference.pictures import Picture
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES = "series"


def draw(picture: Picture, ax: Axes | None = None) -> Axes:
    """Draw a picture. On axes that already hold one, it takes the next styles."""
    ax = style.axes(ax)
    number = sum(line.get_gid() == _SERIES for line in ax.lines) - 1
    for series in picture.series:
        x, y = series.x, series.y
        label = None if series.label is None else style.literal(series.label)
        if series.kind == "paths":
            ax.step(x, y.T, where="post", color="0.75", linewidth=0.7)[0].set_label(label)
        elif series.kind == "guide":
            ax.plot(x, y, label=label, **style.GUIDE)
        elif series.kind == "trend":
            ax.plot(x, y, "--", linewidth=1, label=label, color=style.line(number)["color"])
        else:
            number += 1
            look = style.line(number)
            if series.kind == "points":
                look.update(style.marker(number), linestyle="", markersize=4.5)
            steps = series.kind == "steps"
            drawstyle = "steps-post" if steps else "default"
            ax.plot(x, y, drawstyle=drawstyle, label=label, gid=_SERIES, **look)
            if series.limits is not None:
                shade = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
                ax.fill_between(x, *series.limits, step="post" if steps else None, **shade)
    ax.set(xlabel=style.literal(picture.across), ylabel=style.literal(picture.up))
    if picture.log_across:
        ax.set_xscale("log")
        style.plain_log_axis(ax.xaxis)
    if picture.log_up:
        ax.set_yscale("log")
        style.plain_log_axis(ax.yaxis)
    if any(series.label for series in picture.series):
        ax.legend(frameon=False, title=picture.remark, alignment="left")
    return ax
