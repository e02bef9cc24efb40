"""A fit's effects as a reader meets them: one row for each level, the reference included."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..fitting.fitted import Fitted
from ..inputs.episodes import head_counts
from ..inputs.terms import Term
from .estimates import estimate_table

NUMBERS = ["coef", "lower", "upper", "pvalue"]
# ``parameter`` is the coefficient that a row shows or, if it shows none, its term's first.
# ``remark`` stands in place of an estimate.
COLUMNS = ["term", "variable", "level", "parameter", "remark", "subjects", "events", *NUMBERS]
REFERENCE, FIXED, BASIS, STOPPED = "reference", "fixed", "not linear", "no estimate"
Row = dict[str, object]


def _joint_pvalue(fitted: Fitted, columns: slice) -> float:
    errors = fitted.errors[columns]
    if not (errors > 0).all():
        return np.nan
    z = fitted.record.params[columns] / errors
    correlation = fitted.record.covariance[columns, columns] / np.outer(errors, errors)
    return float(special.chdtrc(len(z), z @ np.linalg.pinv(correlation) @ z))


def _against_first(fitted: Fitted, term: Term, place: int, alpha: float) -> Row:
    """Compare a level with the first, under a coding whose coefficients do not."""
    columns, contrast = fitted.blocks.of_columns(term.columns), term.coding[place] - term.coding[0]
    coef = contrast @ fitted.record.params[columns]
    error = np.sqrt(contrast @ fitted.record.covariance[columns, columns] @ contrast)
    error = error if np.isfinite(fitted.errors[columns]).all() else np.nan
    half, pvalue = special.ndtri(1 - alpha / 2) * error, 2 * special.ndtr(-abs(coef / error))
    return dict(zip(NUMBERS, [coef, coef - half, coef + half, pvalue], strict=True))


def _levels(fitted: Fitted, term: Term, own: dict[str, Row], alpha: float) -> Iterator[Row]:
    cohort, columns, size = fitted.cohort, term.level_columns, len(term.levels)
    subjects = head_counts(cohort, term.codes, size)
    events = np.bincount(term.codes, cohort.people * cohort.outcome.event, size)
    for place, level in enumerate(term.levels):
        row: Row = {"level": str(level), "subjects": subjects[place], "events": events[place]}
        if (column := columns.get(level)) is not None:
            yield {**row, **own[cohort.design.names[column]]}
        elif columns or place == 0:
            yield {**row, "coef": 0.0, "remark": REFERENCE}
        else:
            yield {**row, **_against_first(fitted, term, place, alpha)}


def _rows(fitted: Fitted, term: Term, own: dict[str, Row], alpha: float) -> Iterator[Row]:
    everyone: Row = {"subjects": head_counts(fitted.cohort)[0], "events": fitted.cohort.n_events}
    if term.has_basis:
        pvalue = _joint_pvalue(fitted, fitted.blocks.of_columns(term.columns))
        everyone["variable"] = ":".join(term.variables) or term.title
        yield {
            "level": f"curve on {len(term.column_names)} df",
            "remark": BASIS,
            "pvalue": pvalue,
            **everyone,
        }
    elif term.kind == "factor":
        yield from _levels(fitted, term, own, alpha)
    elif term.kind == "number":
        yield {**own[term.column_names[0]], **everyone}
    else:
        factors = sum(factor.categories is not None for factor in term.factors)
        for name, levels in zip(term.column_names, term.column_levels, strict=True):
            level = ":".join(map(str, levels.values())) if len(levels) == factors else name
            yield {"level": level, **own[name]}


def effects_by_level(fitted: Fitted, alpha: float) -> pd.DataFrame:
    """Return the rows of a table or a forest plot, on the scale of the coefficients."""
    table, blocks = estimate_table(fitted, alpha), fitted.blocks
    own: dict[str, Row] = {
        name: {"parameter": name, **row} for name, row in table[NUMBERS].iterrows()
    }
    if fitted.setup.fixed is not None:
        own[fitted.setup.fixed].update(remark=FIXED, lower=np.nan, upper=np.nan)
    rows: list[Row] = []
    for term in fitted.cohort.design.term_info.values():
        common = {"term": term.name, "variable": term.title, "parameter": term.column_names[0]}
        rows += [{**common, **row} for row in _rows(fitted, term, own, alpha)]
    rows += [{"term": name, "variable": name, **own[name]} for name in blocks.names[blocks.varying]]
    return finished(rows, fitted.converged)


def finished(rows: list[Row], converged: bool) -> pd.DataFrame:
    blank: Row = {"level": "", "remark": ""}
    effects = pd.DataFrame([{**blank, **row} for row in rows], columns=COLUMNS)
    effects = effects.astype(dict.fromkeys(["subjects", "events", *NUMBERS], float))
    if not converged:
        # Where a search stopped is not an estimate.
        stopped = effects["lower"].isna() & (effects["remark"] == "")
        effects.loc[stopped, ["coef", "remark"]] = np.nan, STOPPED
    return effects
