"""Reading a formula's text: its parts, the names it uses, and habits from R."""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from .response import Surv, positional_roles

# What a formula may use without an import.
BUILT_IN: dict[str, Any] = {
    **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__},
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt")},
    "factor": patsy.builtins.C,
    "np": np,
    "pd": pd,
    "Surv": Surv,
}
_FROM_R = {
    "cluster": 'Pass the column as groups="..." instead.',
    "frailty": 'Frailties are not offered; groups="..." gives cluster-robust errors.',
    "offset": "Offsets are not offered.",
    "tt": "Pass time_varying={name: function} instead.",
    "ns": "For a natural spline use cr(x, df=4, constraints='center').",
    "pspline": "Use bs(x, df=4).",
    "poly": "Write the powers out, as in x + I(x**2).",
}
_HANDLE_MISSING = {"fillna", "isna", "notna", "isnull", "notnull", "isnan", "nan_to_num"}
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")


@dataclass(frozen=True)
class Names:
    """The names in some code: as values, as functions, and as values that must not be missing."""

    values: frozenset[str]
    functions: frozenset[str]
    required: frozenset[str]


def names_in(codes: Iterable[str]) -> Names:
    values: set[str] = set()
    functions: set[str] = set()
    required: set[str] = set()

    def visit(node: ast.AST, bound: set[str], guarded: bool) -> None:
        if isinstance(node, ast.Call):
            called = getattr(node.func, "id", getattr(node.func, "attr", ""))
            guarded = guarded or called in _HANDLE_MISSING
            if isinstance(node.func, ast.Name):
                functions.add(called)
                children = [*node.args, *node.keywords]
                if called == "Q" and node.args and isinstance(node.args[0], ast.Constant):
                    children = [ast.Name(str(node.args[0].value))]
                for child in children:
                    visit(child, bound, guarded)
                return
        if isinstance(node, ast.Name) and node.id not in bound:
            values.add(node.id)
            if not guarded:
                required.add(node.id)
        for part in ast.iter_child_nodes(node):
            visit(part, bound, guarded)

    for code in codes:
        tree = _tree(code)
        bound = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                bound.add(node.id)
        visit(tree, bound, False)
    return Names(frozenset(values), frozenset(functions), frozenset(required))


def _tree(code: str) -> ast.expr:
    try:
        return ast.parse(code.strip(), mode="eval").body
    except SyntaxError:
        raise ValueError(
            f"Cannot read {code.strip()!r} in the formula. Join terms with +, and put a column "
            'name that has spaces or symbols inside Q("...").'
        ) from None


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Each term is the code of its factors."""

    response: str
    terms: tuple[tuple[str, ...], ...]
    strata: tuple[str, ...]
    intercept: bool

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(code for term in self.terms for code in term))

    @property
    def codes(self) -> list[str]:
        return [code for code in (self.response, *self.factors, *self.strata) if code]

    def as_strata(self) -> Formula:
        """Return the formula in which every factor makes groups."""
        return Formula(self.response, (), (*self.factors, *self.strata), self.intercept)

    def response_codes(self) -> dict[str, str]:
        """Return what was typed for the time, the entry and the event."""
        call = _tree(self.response)
        if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("from_dates"):
            codes = {"time": "exit - onset", "entry": "entry - onset"}
            return {**codes, "event": ast.unparse(call.args[3]) if call.args[3:] else "event"}
        if not (isinstance(call, ast.Call) and ast.unparse(call.func).endswith("Surv")):
            return {"time": self.response}
        codes = {str(item.arg): ast.unparse(item.value) for item in call.keywords}
        roles = positional_roles(len(call.args), codes)
        return {**codes, **dict(zip(roles, map(ast.unparse, call.args), strict=True))}


def parse(text: str, columns: Iterable[Any] = (), skip: Iterable[str] = ()) -> Formula:
    """Parse a formula, leaving out the terms named in ``skip``."""
    if not isinstance(text, str) or "~" not in text:
        raise ValueError(f'The formula must be text like "Surv(y, a, delta) ~ x", not {text!r}.')
    _check_habits(_QUOTED.sub('""', text), columns)
    try:
        description = patsy.ModelDesc.from_formula(text.strip())
    except Exception as error:
        raise ValueError(f"Cannot read the formula: {error}") from None
    left = [factor.code for term in description.lhs_termlist for factor in term.factors]
    if len(left) > 1:
        raise ValueError("The left of the formula must be one response, such as Surv(y, a, delta).")
    terms: list[tuple[str, ...]] = []
    strata: list[str] = []
    for term in description.rhs_termlist:
        codes = tuple(factor.code for factor in term.factors)
        calls = [_tree(code) for code in codes if code.startswith("strata(")]
        if calls and (len(codes) > 1 or not isinstance(calls[0], ast.Call)):
            raise ValueError(
                "strata(g) must be a term of its own. For a slope in each stratum write "
                "strata(g) + x:C(g)."
            )
        if calls and isinstance(calls[0], ast.Call):
            strata.extend(ast.unparse(argument) for argument in calls[0].args)
        elif codes and not (len(codes) == 1 and codes[0] in skip):
            terms.append(codes)
    intercept = patsy.INTERCEPT in description.rhs_termlist
    return Formula("".join(left), tuple(terms), tuple(strata), intercept)


def remedy_for_function(name: str) -> str:
    return _FROM_R.get(name, "Define or import it before the call.")


def _check_habits(text: str, columns: Iterable[Any]) -> None:
    """Catch what would otherwise be read, without complaint, as something else."""
    if "^" in text:
        raise ValueError("In Python ^ is not a power. Use **, as in I(age**2).")
    outside_calls = text
    while (shorter := re.sub(r"(\w)\([^()]*\)", r"\1", outside_calls)) != outside_calls:
        outside_calls = shorter
    if match := re.search(r"([\w.]+)\s*\*\*\s*(\d+)", outside_calls):
        raise ValueError(
            f"In a formula, {match[0]} is just {match[1]}. For a power write I({match[0]})."
        )
    if re.search(r"[~+]\s*\.\s*($|[-+])", text):
        raise ValueError("A dot does not stand for the other columns, as it does in R. Name them.")
    for column in columns:
        awkward = isinstance(column, str) and (
            keyword.iskeyword(column) or not column.isidentifier()
        )
        if (
            awkward
            and re.fullmatch(r"[\w .\-/%$#]*[^\W\d][\w .\-/%$#]*", column)
            and re.search(rf"(?<![\w.]){re.escape(column)}(?![\w.])", text)
        ):
            raise ValueError(f'The column {column!r} is not a Python name: write Q("{column}").')
