"""The numbers at risk under a plot. They follow its ticks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation

from ...numerics.arrays import Array
from . import style

# Takes times, and gives the columns ``group``, ``time`` and ``at_risk``.
Counts = Callable[[Array], pd.DataFrame]
# In points: from the axis down to the heading, and from one row to the next.
DEPTH, PITCH = 45, 11.5


class _Table(Artist):
    """Keeps some rows of text up to date. It draws nothing of its own."""

    zorder = -np.inf

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax = ax
        self.parts: list[tuple[Counts, list[str]]] = []
        self.texts: list[Annotation] = []
        self.shown: tuple[int, list[float]] | None = None
        self.set_in_layout(False)
        ax.add_artist(self)
        for sharing in ax.get_shared_x_axes().get_siblings(ax):
            sharing.callbacks.connect("xlim_changed", self.refresh)

    def refresh(self, *_: object) -> bool:
        """Write the table again if the ticks have moved, and say whether they had."""
        low, high = sorted(self.ax.get_xlim())
        slack = 1e-9 * (high - low)
        ticks = [t for t in self.ax.get_xticks() if max(low - slack, 0) <= t <= high + slack]
        if (len(self.parts), ticks) == self.shown:
            return False
        self.shown = len(self.parts), ticks
        for text in self.texts:
            # A drawing that has begun still holds it.
            text.set_visible(False)
            text.remove()
        self.texts = [self._write("At risk", None, 0)]
        self.texts[0].set_fontweight("bold")
        row = 0
        for counts, names in self.parts:
            table = counts(np.array(ticks or [0.0]))["at_risk"].to_numpy().reshape(len(names), -1)
            for name, numbers in zip(names, table, strict=True):
                row += 1
                self.texts.append(self._write(style.literal(name), None, row))
                cells = zip(ticks, numbers[: len(ticks)], strict=True)
                self.texts += [self._write(f"{number:.0f}", tick, row) for tick, number in cells]
        return True

    def _write(self, text: str, time: float | None, row: int) -> Annotation:
        return self.ax.annotate(
            text,
            (time or 0, 0),
            (-18 if time is None else 0, -DEPTH - PITCH * row),
            xycoords="axes fraction" if time is None else ("data", "axes fraction"),
            textcoords="offset points",
            ha="right" if time is None else "center",
            fontsize="small",
            annotation_clip=False,
        )

    def draw(self, renderer: RendererBase) -> None:
        # New ticks, or a new size, announce themselves in no other way.
        if self.refresh():
            for text in self.texts:
                text.draw(renderer)


def add(ax: Axes, counts: Counts, names: list[str]) -> None:
    """Add a row for each of the groups that ``counts`` gives, under any that are there."""
    table = next((artist for artist in ax.artists if isinstance(artist, _Table)), None) or _Table(
        ax
    )
    table.parts.append((counts, names))
    table.refresh()
    style.keep_in_slot(ax)
    table.refresh()
