"""Drawing the numbers that an estimate or a check has prepared."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...inference.pictures import Picture, Series
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SERIES = "series"
# The kinds that take a style of their own. The rest are grey, or follow the one before.
_STYLED = ("line", "steps", "points")


def _faint(series: Series, colour: object, ax: Axes) -> None:
    x, y = series.x, series.y
    label = None if series.label is None else style.literal(series.label)
    if series.kind == "paths":
        ax.step(x, y.T, where="post", color="0.75", linewidth=0.7)[0].set_label(label)
    elif series.kind == "cloud":
        ax.plot(x, y, ".", label=label, rasterized=len(x) > 2000, **style.CLOUD)
    elif series.kind == "guide":
        ax.plot(x, y, label=label, **style.GUIDE)
    else:
        ax.plot(x, y, "--", linewidth=1, label=label, color=colour)


def draw(picture: Picture, ax: Axes | None = None, look: style.Look = style.PLAIN) -> Axes:
    """Draw a picture. On axes that already hold one, it takes the next styles."""
    first = 0 if ax is None else sum(line.get_gid() == _SERIES for line in ax.lines)
    names = [series.label for series in picture.series if series.kind in _STYLED]
    looks = enumerate(look.of(names, first), first)
    ax, colour = style.axes(ax), None
    for series in picture.series:
        if series.kind not in _STYLED:
            _faint(series, colour, ax)
            continue
        number, own = next(looks)
        x, colour, steps = series.x, own["color"], series.kind == "steps"
        if picture.ticks is not None:
            x = x + style.offset(number - first, len(names))
        if series.kind == "points":
            own = {**style.marker(number), **own, "markersize": 4.5}
            own["linestyle"] = "" if look.linestyle is None else own["linestyle"]
        ax.plot(x, series.y, drawstyle="steps-post" if steps else "default", gid=_SERIES, **own)
        if series.limits is not None and series.kind == "points":
            ax.vlines(x, *series.limits, color=colour, linewidth=1.4)
        elif series.limits is not None:
            shade = {"color": colour, "alpha": 0.15, "linewidth": 0}
            ax.fill_between(x, *series.limits, step="post" if steps else None, **shade)
    ax.set(xlabel=style.literal(picture.across), ylabel=style.literal(picture.up))
    if picture.ticks is not None:
        ax.set_xticks(range(len(picture.ticks)), [style.literal(tick) for tick in picture.ticks])
        ax.set_xlim(-0.5, len(picture.ticks) - 0.5)
        if len(picture.ticks) * max(map(len, picture.ticks), default=0) > 40:
            for tick in ax.get_xticklabels():
                tick.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
    if picture.log_across:
        ax.set_xscale("log")
        style.plain_log_axis(ax.xaxis)
    if picture.log_up:
        ax.set_yscale("log")
        style.plain_log_axis(ax.yaxis)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, title=picture.remark, alignment="left")
    return ax
