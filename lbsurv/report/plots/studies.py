"""The plot of a simulation study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from . import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"sd": "Spread of the estimates", "mean_se": "Mean standard error"}


def measure(
    study: pd.DataFrame,
    name: str,
    term: str | None,
    alpha: float,
    ax: Axes | None,
    choices: style.Look,
) -> Axes:
    """Draw a measure against the sample size or, if there is only one, by term."""
    by_size = study["n"].nunique() > 1
    if term is not None or by_size:
        term = term or study["term"].iloc[0]
        study = study[study["term"] == term]
    terms, fits = list(study["term"].unique()), list(study["fit"].unique())
    ax = style.axes(ax, 4.2 if by_size else 1.6 + len(terms) * (0.25 + 0.2 * len(fits)))
    for number, (fit, own) in enumerate(zip(fits, choices.of(fits), strict=True)):
        rows = study[study["fit"] == fit]
        failed = rows.drop_duplicates("n")["failed"].sum()
        label = own["label"] + f" ({failed} failed)" * bool(failed)
        look = {**style.marker(number), **own, "label": label, "capsize": 2}
        values, bars = rows[name].to_numpy(), 2 * rows[f"{name}_mcse"].to_numpy()
        if by_size:
            ax.errorbar(rows["n"].to_numpy(), values, bars, **look)
        else:
            places = pd.Index(terms).get_indexer(rows["term"]) + style.offset(number, len(fits))
            joined = {} if choices.linestyle else {"linestyle": ""}
            ax.errorbar(values, places, xerr=bars, **{**look, **joined})
    title = _TITLES.get(name, name.replace("_", " ").capitalize())
    guide = {"bias": 0, "coverage": 1 - alpha, "power": 0.8, "relative_efficiency": 1}.get(name)
    if guide is not None:
        (ax.axhline if by_size else ax.axvline)(guide, **style.GUIDE)
    if by_size:
        ax.set(xlabel="Number of simulated subjects", ylabel=f"{title}, {style.literal(term)}")
        ax.legend(frameon=False)
    else:
        style.name_rows(ax, terms)
        ax.set_xlabel(f"{title}, in simulated samples of {study['n'].iloc[0]}")
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        style.keep_in_slot(ax)
    return ax
