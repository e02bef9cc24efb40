"""What all plots share. Each series differs in its line and marker, not only in colour."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ["#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_LINES = ["-", "--", "-.", ":", (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3))]
_MARKERS = "os^DvP*X"
GUIDE: dict[str, Any] = {"color": "0.5", "linewidth": 0.8, "zorder": 0}
CLOUD: dict[str, Any] = {"color": "0.6", "markersize": 3, "alpha": 0.6, "zorder": 0}


def axes(ax: Axes | None, height: float = 4.2) -> Axes:
    """Return the user's axes, or new ones."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    new = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    new.spines[["top", "right"]].set_visible(False)
    return new


def keep_in_slot(ax: Axes) -> None:
    """Shrink axes until what is written round them stays out of their neighbours' space.

    A layout engine does this itself. A later ``tight_layout`` undoes it, and does the same.
    """
    from matplotlib.layout_engine import PlaceHolderLayoutEngine

    figure, spec = ax.figure, ax.get_subplotspec()
    engine, written = figure.figure.get_layout_engine(), ax.get_tightbbox()
    if written is None or not (engine is None or isinstance(engine, PlaceHolderLayoutEngine)):
        return
    low, high = np.zeros(2), np.ones(2)
    if spec is not None:
        # Labels hang to the left and below, so those gaps are mostly ours.
        bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(figure.figure)
        rows, columns = spec.rowspan, spec.colspan
        if columns.start > 0:
            low[0] = rights[columns.start - 1] + 0.005
        if rows.stop < len(tops):
            low[1] = 0.3 * bottoms[rows.stop - 1] + 0.7 * tops[rows.stop]
        if rows.start > 0:
            high[1] = 0.3 * bottoms[rows.start - 1] + 0.7 * tops[rows.start]
        if columns.stop < len(lefts):
            high[0] = rights[columns.stop - 1] + 0.005
    corners = written.transformed(figure.transSubfigure.inverted()).get_points()
    start, end = ax.get_position().get_points()
    before, after = np.maximum(low - corners[0], 0), np.maximum(corners[1] - high, 0)
    share = np.minimum(1, 0.75 * (end - start) / np.maximum(before + after, 1e-9))
    ax.set_position((*(start + share * before), *(end - start - share * (before + after))))
    ax.set_in_layout(True)


def line(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _LINES[number % len(_LINES)]}


def marker(number: int) -> dict[str, Any]:
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def _is_colour(value: object) -> bool:
    from matplotlib.colors import is_color_like

    return isinstance(value, str) or is_color_like(value)


def _is_dashes(value: object) -> bool:
    offset = isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], int | float)
    return isinstance(value, str) or offset


def _for_each(
    argument: str, value: Any, names: Sequence[str | None], is_one: Callable[[object], bool]
) -> list[Any]:
    """Spread one value, a list or a dictionary by name over some series. None is no choice."""
    if value is None or is_one(value):
        return [value] * len(names)
    if isinstance(value, Mapping):
        # A curve named "sex=Male" may be called "Male".
        keys = [{str(name), str(name).partition("=")[2]} for name in names]
        chosen = {str(key): item for key, item in value.items()}
        if unknown := chosen.keys() - set().union(*keys):
            raise ValueError(
                f"{argument}= names {sorted(unknown)}, but the plot has {list(names)}."
            )
        return [next((chosen[key] for key in chosen if key in own), None) for own in keys]
    if not hasattr(value, "__len__") or len(value) != len(names):
        raise ValueError(f"{argument}= takes one value, or one for each of the {len(names)} drawn.")
    return list(value)


@dataclass(frozen=True)
class Look:
    """A user's choices. Each is one value, a list with one for each series, or a dictionary."""

    color: Any = None
    linestyle: Any = None
    label: Any = None
    marker: Any = None

    def of(
        self, names: Sequence[str | None], first: int = 0, points: bool = False
    ) -> list[dict[str, Any]]:
        """Return matplotlib's keywords for each series. The defaults go on from ``first``."""
        looks = [(marker if points else line)(n) for n in range(first, first + len(names))]
        choices = {
            "color": _for_each("color", self.color, names, _is_colour),
            "linestyle": _for_each("linestyle", self.linestyle, names, _is_dashes),
            "marker": _for_each("marker", self.marker, names, lambda v: isinstance(v, str)),
        }
        for place, (look, name) in enumerate(zip(looks, self.names(names), strict=True)):
            look.update({k: v[place] for k, v in choices.items() if v[place] is not None})
            look["label"] = None if name is None else literal(name)
        return looks

    def names(self, names: Sequence[str | None]) -> list[str | None]:
        """Rename some series. A single label for several goes before each of their names."""
        if len(names) > 1 and isinstance(self.label, str):
            return [", ".join(filter(None, [self.label, name])) for name in names]
        given = _for_each("label", self.label, names, lambda v: isinstance(v, str | int | float))
        return [name if new is None else str(new) for name, new in zip(names, given, strict=True)]


PLAIN = Look()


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
