"""The terms of a design: which columns each has, and what they stand for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import patsy
from patsy.redundancy import pick_contrasts_for_term

from ..numerics.arrays import Array
from .factors import Factor
from .formula import MAX_COLUMNS

# Some factors to multiply together, each with the coding of its levels if it has any.
Product = tuple[tuple[Factor, "patsy.ContrastMatrix | None"], ...]


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a formula.

    Attributes
    ----------
    name
        As typed, such as ``C(sex):age``.
    factors
        Its parts: one, unless it is an interaction.
    columns
        Its slice of the design's columns.
    column_names
        Their names.
    """

    name: str
    factors: tuple[Factor, ...]
    columns: slice
    column_names: tuple[str, ...]
    products: tuple[Product, ...]

    @property
    def kind(self) -> Literal["number", "factor", "basis", "interaction"]:
        """A basis is several columns of numbers, such as a spline's, that mean little apart."""
        if len(self.factors) > 1:
            return "interaction"
        if self.factors[0].categories is not None:
            return "factor"
        return "number" if self.factors[0].width == 1 else "basis"

    @property
    def has_basis(self) -> bool:
        """Whether it is a basis, or an interaction with one."""
        return any(factor.categories is None and factor.width > 1 for factor in self.factors)

    @property
    def title(self) -> str:
        """The name for a reader, such as ``sex:age``."""
        return ":".join(factor.title for factor in self.factors)

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns of the data that it reads."""
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.variables))

    @property
    def levels(self) -> list[Any]:
        """A factor's levels, in order. Other kinds of term have none."""
        return self.factors[0].levels if self.kind == "factor" else []

    @property
    def codes(self) -> Array:
        """For a factor, each fitted row's position in `levels`, in the order of the data."""
        assert self.kind == "factor"
        return self.factors[0].values

    @property
    def coding(self) -> Array:
        """For a factor, each level's values in the term's columns: shape (levels, columns)."""
        contrast = self.products[0][0][1]
        assert self.kind == "factor" and contrast is not None
        return np.asarray(contrast.matrix)

    @property
    def level_columns(self) -> dict[Any, int | None]:
        """Each level's column of the design, with None for the reference.

        It is empty unless the term is a factor whose columns compare levels with a reference.
        """
        if self.kind != "factor" or len(marked := _marked_levels(self.coding)) == 0:
            return {}
        columns = {level: self.columns.start + place for place, level in enumerate(marked)}
        return {level: columns.get(place) for place, level in enumerate(self.levels)}

    @property
    def reference(self) -> Any:
        """The level with which the others are compared, or None if there is none."""
        return next((level for level, at in self.level_columns.items() if at is None), None)

    @property
    def column_levels(self) -> list[dict[str, Any]]:
        """For each column, the level that it marks of each factor that has one, by title."""
        found = []
        for product in self.products:
            choices = []
            for factor, contrast in product:
                marked = [] if contrast is None else _marked_levels(contrast.matrix)
                levels = [{factor.title: factor.levels[place]} for place in marked]
                choices.append(levels or [{}] * len(_suffixes(factor, contrast)))
            for parts in _combinations(choices):
                found.append({title: level for part in parts for title, level in part.items()})
        return found

    def build(self, values: Mapping[Factor, Array]) -> Array:
        """Return the term's columns, shape (columns, n), from the values of its factors."""
        blocks = []
        for product in self.products:
            block = None
            for factor, contrast in product:
                part = values[factor] if contrast is None else contrast.matrix.T[:, values[factor]]
                block = (
                    part if block is None else (part[:, None] * block).reshape(-1, part.shape[1])
                )
            blocks.append(np.asarray(block))
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _marked_levels(coding: Array) -> list[int]:
    """Return the level that each column marks, or nothing if they are not indicators."""
    marks = coding == 1
    plain = (marks | (coding == 0)).all() and (marks.sum(axis=0) == 1).all()
    return marks.argmax(axis=0).tolist() if plain and len(coding) <= coding.shape[1] + 1 else []


def _suffixes(factor: Factor, contrast: patsy.ContrastMatrix | None) -> list[str]:
    if contrast is not None:
        return list(contrast.column_suffixes)
    return [""] if factor.width == 1 else [f"[{column}]" for column in range(factor.width)]


def _combinations(choices: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
    """List the combinations with the first choice varying fastest, as patsy and R do."""
    return [parts[::-1] for parts in itertools.product(*choices[::-1])]


def check_width(name: str, width: int) -> None:
    if width > MAX_COLUMNS:
        raise ValueError(
            f"{name} has {width} columns, and the limit is {MAX_COLUMNS}. Use fewer terms or "
            "levels, or move a factor into strata()."
        )


def _absorbed(terms: Sequence[tuple[Factor, ...]], strata: Array | None) -> set[Factor]:
    """Find the factors that only say in which strata another factor has its effect."""
    if strata is None or all(len(term) == 1 for term in terms):
        return set()
    members = np.unique(strata, return_index=True)[1][strata]
    factors = {factor for term in terms for factor in term}
    fixed = {f for f in factors if np.array_equal(f.values, f.values[..., members])}
    return {f for term in terms if not fixed.issuperset(term) for f in fixed.intersection(term)}


def code_terms(terms: Sequence[tuple[Factor, ...]], strata: Array | None) -> list[Term]:
    """Order and code the terms as patsy does beside an intercept, or one for each stratum."""
    absorbed = _absorbed(terms, strata)
    # Terms with the same numbers in them can repeat each other's columns; others cannot.
    families: dict[frozenset[Factor], list[tuple[Factor, ...]]] = {frozenset(): []}
    for term in terms:
        # The levels alone first: coding a huge interaction takes minutes.
        cells = math.prod(factor.width for factor in term)
        check_width(":".join(factor.label for factor in term), cells - 1)
        families.setdefault(frozenset(f for f in term if f.categories is None), []).append(term)
    coded: list[Term] = []
    start = 0
    for numeric, family in families.items():
        spanned: set[Any] = set()
        if not numeric and family:
            # The baselines span whatever is fixed within strata.
            for term in [(), *family]:
                fixed = [factor for factor in term if factor in absorbed]
                pick_contrasts_for_term(patsy.Term(fixed), numeric, spanned)
        for term in sorted(family, key=len):
            if absorbed.issuperset(term):
                continue
            products = _products(term, numeric, spanned)
            names = tuple(
                ":".join(parts)
                for product in products
                for parts in _combinations(
                    [[f.label + suffix for suffix in _suffixes(f, c)] for f, c in product]
                )
            )
            if names:
                name, columns = ":".join(f.label for f in term), slice(start, start + len(names))
                coded.append(Term(name, term, columns, names, products))
                start = columns.stop
    check_width("The design", start)
    return coded


def _products(
    term: tuple[Factor, ...], numeric: frozenset[Factor], spanned: set[Any]
) -> tuple[Product, ...]:
    return tuple(
        tuple(
            (factor, None if factor in numeric else factor.coding(full[factor]))
            for factor in term
            if factor in numeric or factor in full
        )
        for full in pick_contrasts_for_term(patsy.Term(term), numeric, spanned)
    )
