"""The numbers behind a plot, so that whoever draws it estimates nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..numerics.arrays import Array


@dataclass(frozen=True)
class Series:
    """One thing to draw.

    Attributes
    ----------
    kind
        ``"steps"`` are continuous from the right. ``"paths"`` are many faint step lines, one for
        each row of ``y``. A ``"guide"`` is a faint line for reference, and a ``"trend"`` a thin
        one that belongs to the series before it. A ``"cloud"`` is many faint dots.
    limits
        The lower and upper edges of a band or, for points, of their bars.
    """

    label: str | None
    x: Array
    y: Array
    kind: Literal["line", "steps", "points", "paths", "cloud", "guide", "trend"] = "line"
    limits: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class Picture:
    """Some series, the names of the axes, and perhaps a remark to head the legend."""

    across: str
    up: str
    series: Sequence[Series]
    remark: str | None = None
    log_across: bool = False
    log_up: bool = False
    # Names for the places 0, 1, ... across.
    ticks: Sequence[str] | None = None
