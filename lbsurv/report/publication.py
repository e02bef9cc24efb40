"""Tables that go into a paper as they are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..inference.levels import FIXED, REFERENCE
from ..inputs.messages import whole_number
from .frames import TextFrame
from .labels import Labels


@dataclass(frozen=True)
class Effects:
    """One fit's rows from `effects_by_level`, and what ``exp(coef)`` is called if anything."""

    rows: pd.DataFrame
    ratio: str | None

    def heading(self, alpha: float) -> str:
        return f"{(self.ratio or 'coefficient').capitalize()} ({level_of(alpha)} CI)"

    def values(self, as_ratio: bool = True) -> np.ndarray:
        values = self.rows[["coef", "lower", "upper"]].to_numpy(float)
        return np.exp(values.clip(-300, 300)) if self.ratio and as_ratio else values

    def texts(self, digits: int, as_ratio: bool = True) -> list[str]:
        texts = []
        for remark, (estimate, lower, upper) in zip(
            self.rows["remark"], self.values(as_ratio), strict=True
        ):
            if remark in (REFERENCE, FIXED):
                texts.append(f"{estimate:g} ({remark})")
            else:
                texts.append(remark or with_interval(estimate, lower, upper, digits))
        return texts


def level_of(alpha: float) -> str:
    return f"{100 * (1 - alpha):g}%"


def with_interval(estimate: float, lower: float, upper: float, digits: int, unit: str = "") -> str:
    """Write an estimate and its limits, with more digits if fewer would hide their differences."""
    values = [estimate] if np.isnan(lower) else [estimate, lower, upper]
    for places in range(digits, digits + 9):
        texts = [f"{v:.{places}f}" if abs(v) < 1e5 else f"{v:.2e}" for v in values]
        vanishes = min(values) > 0 and float(texts[0]) == 0
        if len(set(map(float, texts))) == len(set(values)) and not vanishes:
            break
    return texts[0] + unit + (" ({} to {})".format(*texts[1:]) if texts[1:] else "")


def _pvalue(value: float) -> str:
    return "" if np.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _count(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.0f}"


def aligned(fits: Mapping[str, Effects]) -> tuple[pd.DataFrame, dict[str, np.ndarray]]:
    """Return the rows that any fit has, each variable's together, and the places of each fit's."""
    keys = ["variable", "level", "repeat"]
    # Two terms may have one title, as x and C(x) do.
    own = {
        name: fit.rows.assign(repeat=fit.rows.groupby(keys[:2]).cumcount())
        for name, fit in fits.items()
        if len(fit.rows)
    }
    if not own:
        raise ValueError("A null model has no coefficients to show. Try survfit().")
    rows = pd.concat(own.values()).drop_duplicates(keys)
    rows = rows.iloc[np.argsort(pd.factorize(rows["variable"])[0], kind="stable")]
    index = pd.MultiIndex.from_frame(rows[keys])
    places = {n: index.get_indexer(pd.MultiIndex.from_frame(f[keys])) for n, f in own.items()}
    return rows, places


def row_names(rows: pd.DataFrame, labels: Labels) -> list[tuple[str, str]]:
    # A reference row borrows its term's first parameter, and must not take that label.
    parameters = rows["parameter"].where(rows["remark"] != REFERENCE, "")
    columns = rows["variable"], rows["level"], rows["term"], parameters
    return [labels.of_row(*row) for row in zip(*columns, strict=True)]


def _labelled(
    columns: dict[Any, list[str]], names: list[tuple[str, str]], labels: Labels
) -> TextFrame:
    index = pd.MultiIndex.from_tuples(names, names=[labels.of("Variable"), labels.of("Level")])
    table = pd.DataFrame(columns, index, dtype=object).rename(columns=labels.of)
    labels.check()
    return TextFrame(table)


def effect_table(
    fits: Mapping[str, Effects], alpha: float, labels: Mapping[Any, Any] | None, digits: int
) -> TextFrame:
    """Lay out one fit, whose name is empty, or several side by side."""
    whole_number("digits", digits, 0)
    (rows, places), naming = aligned(fits), Labels(labels)
    columns: dict[tuple[str, str], list[str]] = {}
    for name, place in places.items():
        fit = fits[name]
        cells = {
            "Subjects": map(_count, fit.rows["subjects"]),
            "Events": map(_count, fit.rows["events"]),
            fit.heading(alpha): fit.texts(digits),
            "p": map(_pvalue, fit.rows["pvalue"]),
        }
        for heading, texts in cells.items():
            column = np.full(len(rows), "", dtype=object)
            column[place] = list(texts)
            columns[name, heading] = column.tolist()
    shared = {("", h): [_count(n) for n in rows[h.lower()]] for h in ("Subjects", "Events")}
    if all(
        columns[name, h][i] == counts[i]
        for (_, h), counts in shared.items()
        for name in places
        for i in places[name]
    ):
        columns = shared | {
            key: texts for key, texts in columns.items() if ("", key[1]) not in shared
        }
    flat = {heading: texts for (_, heading), texts in columns.items()}
    return _labelled(flat if list(fits) == [""] else dict(columns), row_names(rows, naming), naming)


class CaseMix(TextFrame):
    """The data frame that ``case_mix`` returns."""

    _needs: ClassVar[frozenset[str]] = frozenset(["cohort", "population", "lower", "upper"])

    def table(self, labels: Mapping[Any, Any] | None = None, digits: int = 1) -> TextFrame:
        """Lay the case mix out for a paper, with the shares as percentages.

        Parameters
        ----------
        labels : dict, optional
            As in a fit's ``table``.
        digits : int
            The fewest decimals to show.

        Returns
        -------
        DataFrame
        """
        whole_number("digits", digits, 0)
        naming, names, cohort, population = Labels(labels), [], [], []
        kinds = {
            v if level is None else f"{v}={level}": (v, level, kind)
            for v, level, kind in self.attrs["rows"]
        }
        for name, values in self[["cohort", "population", "lower", "upper"]].iterrows():
            variable, level, kind = kinds[name]
            title, text = naming.of_row(variable, "" if level is None else str(level))
            factor, unit = (100, "%") if kind == "share" else (1, "")
            seen, estimate, lower, upper = factor * values.to_numpy(float)
            names.append((title, text or naming.of(kind)))
            population.append(with_interval(estimate, lower, upper, digits, unit))
            places = len(population[-1].split()[0].rstrip("%").partition(".")[2])
            cohort.append(f"{seen:.{places}f}{unit}")
        heading = f"Population ({level_of(self.attrs['alpha'])} CI)"
        return _labelled({"Cohort": cohort, heading: population}, names, naming)
