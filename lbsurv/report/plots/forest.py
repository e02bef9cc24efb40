"""The forest plot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...inference.levels import REFERENCE
from ..labels import Labels
from ..publication import Effects, aligned, level_of, row_names
from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _write(ax: Axes, text: str, row: float, weight: str = "normal") -> None:
    ax.annotate(
        text,
        (1, row),
        (8, 0),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        va="center",
        fontsize="small",
        fontweight=weight,
        annotation_clip=False,
    )


def forest(
    fits: Mapping[str, Effects],
    alpha: float,
    ax: Axes | None,
    labels: Mapping[Any, Any] | None,
    numbers: bool,
    look: style.Look,
) -> Axes:
    """Draw effects with their intervals: as ratios if all fits give the same kind."""
    (rows, places), naming = aligned(fits), Labels(labels)
    names = [": ".join(filter(None, pair)) for pair in row_names(rows, naming)]
    looks = look.of([naming.of(name) or None for name in places], points=True)
    naming.check()
    kinds = {fits[name].ratio for name in places}
    ratio = kinds.pop() if len(kinds) == 1 else None
    ax = style.axes(ax, min(1.4 + len(rows) * (0.15 + 0.2 * len(places)), 20))
    references = set()
    for number, ((name, place), own) in enumerate(zip(places.items(), looks, strict=True)):
        fit, dashes = fits[name], own.pop("linestyle", "-")
        centre, lower, upper = fit.values(bool(ratio)).T
        reference = (fit.rows["remark"] == REFERENCE).to_numpy()
        heights = place + (number - (len(places) - 1) / 2) * 0.78 / len(places)
        ax.hlines(heights, lower, upper, color=own["color"], linewidth=1.4, linestyles=dashes)
        ax.plot(centre[~reference], heights[~reference], linestyle="", **own)
        references.update(place[reference].tolist())
        for text, height, plain in zip(fit.texts(2, bool(ratio)), heights, ~reference, strict=True):
            if numbers and plain:
                _write(ax, text, height)
    null = 1 if ratio else 0
    ax.axvline(null, **style.GUIDE)
    for row in sorted(references):
        ax.plot(null, row, "o", color="0.4", markerfacecolor="white", markersize=5)
        if numbers:
            _write(ax, f"{null} (reference)", row)
    if ratio:
        ax.set_xscale("log")
        style.plain_log_axis(ax.xaxis)
    style.name_rows(ax, names)
    ax.set_xlabel(f"{(ratio or 'coefficient').capitalize()}, with {level_of(alpha)} interval")
    if any(own["label"] for own in looks):
        above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        short = sum(len(own["label"] or "") for own in looks) < 36
        ax.legend(
            frameon=False,
            ncols=len(looks) if short else 1,
            handletextpad=0.2,
            columnspacing=1,
            **above,
        )
    style.keep_in_slot(ax)
    return ax
