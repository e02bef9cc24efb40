"""The constraints behind Wald tests: of terms, of pairs of levels, and free of units."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..fitting.fitted import Fitted
from ..inputs.messages import nearest
from ..numerics.arrays import Array


def standardised(matrix: Array, values: Array, covariance: Array) -> tuple[Array, Array]:
    """Scale each constraint to variance one, so that a covariate's unit cannot lower their rank."""
    spread = np.sqrt(np.abs(covariance.diagonal()))[:, None]
    spread = np.where(spread > 0, spread, 1.0)
    return matrix / spread, values / spread


def term_constraints(fitted: Fitted) -> dict[str, Array]:
    """Return the constraints that set each term, or other parameter, to zero."""
    owners = np.array(fitted.blocks.names, dtype=object)
    for term, columns in fitted.cohort.design.terms.items():
        owners[fitted.blocks.of_columns(columns)] = term
    identity = np.eye(len(owners))
    return {term: identity[owners == term] for term in dict.fromkeys(owners)}


def level_pairs(
    fitted: Fitted, term: str, labels: Sequence[str] | None
) -> tuple[list[str], Array, Array]:
    """Name each later level minus each earlier one. Return those contrasts, and the coding."""
    design = fitted.cohort.design
    factors = [name for name in design.terms if name in design.categories]
    if term not in factors:
        hint = nearest(term, factors) if factors else "The model has none."
        raise ValueError(f"{term!r} is not a factor that stands alone in the formula. {hint}")
    values, columns = design.categories[term], design.terms[term]
    present, firsts = np.unique(values.codes, return_index=True)
    names = values.categories[present] if labels is None else labels
    if len(names) != len(present):
        raise ValueError(f"factor_labels must name each of the {len(present)} levels of {term!r}.")
    coding = design.matrix[columns][:, firsts].T
    earlier, later = np.array(list(combinations(range(len(present)), 2))).T
    contrasts = np.zeros((len(later), len(fitted.blocks.names)))
    contrasts[:, fitted.blocks.of_columns(columns)] = coding[later] - coding[earlier]
    pairs = [f"{names[j]}-{names[i]}" for i, j in zip(earlier, later, strict=True)]
    return pairs, contrasts, coding
