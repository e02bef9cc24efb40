"""What all plots share. Each series differs in its line and marker, not only in colour."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ["#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_LINES = ["-", "--", "-.", ":", (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3))]
_MARKERS = "os^DvP*X"
GUIDE: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "zorder": 0}


def axes(ax: Axes | None, height: float = 4.2) -> Axes:
    """Return the user's axes, or new ones."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    new = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    new.spines[["top", "right"]].set_visible(False)
    return new


def line(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _LINES[number % len(_LINES)]}


def marker(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def literal(text: Any) -> str:
    """Stop matplotlib from reading a name as mathematics, or hiding it from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def name_rows(ax: Axes, names: Sequence[Any]) -> None:
    """Label the positions 0, 1, ... of the vertical axis, from the top down."""
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)


def offset(number: int, count: int) -> float:
    """Return how far from its row's centre to draw one of ``count`` series."""
    return (number - (count - 1) / 2) * min(0.7 / count, 0.18)


def plain_log_axis(axis: Any) -> None:
    """Label a logarithmic axis with ordinary numbers."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high / low < 10:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    elif high / low < 300:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_locator(ticker.NullLocator())
