"""The Lexis diagram of who gets sampled."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...inputs.messages import nearest, whole_number
from ...inputs.response import numbers
from ...inputs.source import as_frame
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_lexis(
    data: pd.DataFrame,
    time: str = "y",
    entry: str = "a",
    event: str | None = "delta",
    *,
    max_lines: int = 80,
    ax: Axes | None = None,
) -> Axes:
    """Draw each life as a diagonal, in calendar time against time since onset.

    Enrolment is at calendar time 0, and only the lives that cross it are sampled. Pass the
    population from ``lbsurv.simulate(..., population=True)`` to show those who were missed.

    Parameters
    ----------
    data : DataFrame
    time, entry, event : str
        The columns for onset to exit, onset to enrolment, and whether the exit was the event.
        With ``event=None`` every exit is one. A life with ``time < entry`` was not sampled.
    max_lines : int
        With more rows than this, evenly spaced rows are drawn, and the legend says so.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    data = as_frame(data)
    whole_number("max_lines", max_lines, 1)
    for name in (time, entry, event or time):
        if name not in data:
            raise ValueError(f"{name!r} is not a column of the data. {nearest(name, data.columns)}")
    shown = data.iloc[np.linspace(0, len(data) - 1, min(max_lines, len(data))).astype(int)]
    length, lead = (numbers(shown[name], repr(name), shown.index) for name in (time, entry))
    died = np.ones(len(shown), bool) if event is None else (shown[event] == 1).to_numpy(bool)
    sampled = length >= lead
    ax = style.axes(ax)
    for rows, label, dashes, colour in (
        (~sampled, "Ended before enrolment", "--", "0.65"),
        (sampled, "Sampled", "-", "#0072B2"),
    ):
        if rows.any():
            gaps = np.full(rows.sum(), np.nan)
            across = np.column_stack([-lead[rows], (length - lead)[rows], gaps]).ravel()
            up = np.outer(length[rows], [0, 1, np.nan]).ravel()
            ax.plot(across, up, dashes, color=colour, linewidth=1.2, label=label)
    for rows, label, face in ((died, "Event", "black"), (~died, "Censored", "white")):
        if rows.any():
            ends = (length - lead)[rows], length[rows]
            ax.plot(*ends, "ko", markersize=3.5, markerfacecolor=face, label=label)
    ax.axvline(0, color="black", linewidth=1)
    ax.set_ylim(bottom=0)
    ax.set(xlabel="Calendar time, from enrolment", ylabel="Time since onset")
    remarks = ["Simulated"] * bool(data.attrs.get("simulated"))
    remarks += [f"{len(shown)} of {len(data)} lives"] * (len(shown) < len(data))
    ax.legend(frameon=False, loc="upper left", title=", ".join(remarks) or None, alignment="left")
    return ax
