"""Reading a formula's text: its parts, the names it uses, and habits from R."""

from __future__ import annotations

import ast
import keyword
import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
import patsy.state
from patsy.parse_formula import parse_formula

from .response import Surv, positional_roles

MAX_COLUMNS = 200
# The most terms that are written out before they are counted, some of which may be repeats.
_MAX_EXPANSION = 5000


def _strata(*factors: Any) -> Any:
    """Make the strata a factor, for an interaction such as ``x:strata(g)``."""
    if len(factors) == 1:
        return patsy.builtins.C(factors[0])
    plain = (values.data if hasattr(values, "contrast") else values for values in factors)
    return patsy.builtins.C([", ".join(map(str, row)) for row in zip(*plain, strict=True)])


class _Standardize(patsy.state.Standardize):
    """patsy's, without its loop over the rows."""

    def memorize_chunk(
        self, x: Any, center: bool = True, rescale: bool = True, ddof: int = 0
    ) -> None:
        values = np.asarray(x, dtype=float).reshape(len(x), -1)
        self.current_n, self.current_mean = len(values), values.mean(axis=0)
        self.current_M2 = values.var(axis=0) * len(values)


# What a formula may use without an import.
BUILT_IN: dict[str, Any] = {
    **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__},
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt")},
    "factor": patsy.builtins.C,
    "strata": _strata,
    **dict.fromkeys(("standardize", "scale"), patsy.stateful_transform(_Standardize)),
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
_FILL_MISSING = {"fillna", "nan_to_num", "combine_first"}
_TEST_MISSING = {"isna", "notna", "isnull", "notnull", "isnan"}
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")


@dataclass(frozen=True)
class Names:
    """The names in some code: as values, as functions, and as values that must not be missing."""

    values: frozenset[str]
    functions: frozenset[str]
    required: frozenset[str]


def names_in(codes: Iterable[str]) -> Names:
    found = [_names_in_code(code) for code in codes]
    return Names(
        frozenset().union(*(names.values for names in found)),
        frozenset().union(*(names.functions for names in found)),
        frozenset().union(*(names.required for names in found)),
    )


@lru_cache(maxsize=1024)
def _names_in_code(code: str) -> Names:
    return _names_in_tree(tree_of(code))


def free_names(tree: ast.expr) -> frozenset[str]:
    names = _names_in_tree(tree)
    return names.values | names.functions


def _names_in_tree(tree: ast.expr) -> Names:
    bound = {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.add(node.id)
    functions: set[str] = set()
    uses: dict[str, set[str]] = {"plain": set(), "filled": set(), "tested": set()}
    pending: list[tuple[ast.AST, str]] = [(tree, "plain")]
    while pending:
        node, use = pending.pop()
        children = list(ast.iter_child_nodes(node))
        if (quoted := quoted_name(node)) is not None:
            uses[use].add(quoted)
            continue
        if isinstance(node, ast.Name) and node.id not in bound:
            uses[use].add(node.id)
        elif isinstance(node, ast.Call):
            called = getattr(node.func, "id", getattr(node.func, "attr", ""))
            use = "tested" if called in _TEST_MISSING else use
            use = "filled" if called in _FILL_MISSING else use
            if isinstance(node.func, ast.Name) and called not in bound:
                functions.add(called)
                children.remove(node.func)
        pending.extend((child, use) for child in children)
    # Code that asks whether a value is missing, as np.where(x.isna(), 0, x) does, deals with it.
    required = uses["plain"] - uses["tested"]
    return Names(frozenset().union(*uses.values()), frozenset(functions), frozenset(required))


def quoted_name(node: ast.AST) -> str | None:
    """Return the name in ``Q("name")``, if that is what the node is."""
    if not isinstance(node, ast.Call) or getattr(node.func, "id", "") != "Q" or node.keywords:
        return None
    plain = len(node.args) == 1 and isinstance(node.args[0], ast.Constant)
    return str(ast.literal_eval(node.args[0])) if plain else None


def tree_of(code: str) -> ast.expr:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(code.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise ValueError(
            f"Cannot read {code.strip()!r} in the formula. Join terms with +, and put a column "
            'name that has spaces or symbols inside Q("...").'
        ) from None
    except (RecursionError, MemoryError):
        raise ValueError(
            f"The term {code.strip()[:40]!r}... is too long. Compute the column beforehand."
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
        factors = [code for code in self.factors if not _stratified_by(code)]
        return Formula(self.response, (), (*factors, *self.strata), self.intercept)

    def response_codes(self) -> dict[str, str]:
        """Return what was typed for the time, the entry and the event."""
        return dict(_response_codes(self.response))


@lru_cache(maxsize=256)
def _response_codes(response: str) -> dict[str, str]:
    call = tree_of(response)
    if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("from_dates"):
        codes = {"time": "exit - onset", "entry": "entry - onset"}
        return {**codes, "event": ast.unparse(call.args[3]) if call.args[3:] else "event"}
    if not (isinstance(call, ast.Call) and ast.unparse(call.func).endswith("Surv")):
        return {"time": response}
    codes = {str(item.arg): ast.unparse(item.value) for item in call.keywords}
    roles = positional_roles(len(call.args), codes)
    return {**codes, **dict(zip(roles, map(ast.unparse, call.args), strict=True))}


def parse(text: str, columns: Iterable[Any] = (), skip: Iterable[str] = ()) -> Formula:
    """Parse a formula, leaving out the terms named in ``skip``."""
    if not isinstance(text, str) or "~" not in text:
        raise ValueError(f'The formula must be text like "Surv(y, a, delta) ~ x", not {text!r}.')
    _check_column_names(text, columns)
    try:
        return _parse(text, tuple(skip))
    except RecursionError:
        raise ValueError("The formula is nested too deeply. Compute columns beforehand.") from None


@lru_cache(maxsize=256)
def _parse(text: str, skip: tuple[str, ...]) -> Formula:
    _check_habits(_QUOTED.sub('""', text))
    description = _describe(text)
    left = [factor.code for term in description.lhs_termlist for factor in term.factors]
    if len(left) > 1:
        raise ValueError("The left of the formula must be one response, such as Surv(y, a, delta).")
    terms: list[tuple[str, ...]] = []
    strata: list[str] = []
    for term in description.rhs_termlist:
        codes = tuple(factor.code for factor in term.factors)
        stratifiers = [_stratified_by(code) for code in codes]
        strata.extend(code for arguments in stratifiers for code in arguments)
        if not all(stratifiers) and not (len(codes) == 1 and codes[0] in skip):
            terms.append(codes)
    if len(terms) > MAX_COLUMNS:
        raise _too_many(len(terms))
    intercept = patsy.INTERCEPT in description.rhs_termlist
    formula = Formula("".join(left), tuple(terms), tuple(dict.fromkeys(strata)), intercept)
    names_in(formula.codes)
    return formula


def _describe(text: str) -> patsy.ModelDesc:
    count = 0
    try:
        # Python's tokenizer gives a line break a meaning, and a long formula may have some.
        tree = parse_formula(re.sub(r"\s*[\r\n]\s*", " ", text.strip()))
        count = _count_terms(tree.args[-1])
        if max(map(_count_terms, tree.args)) <= _MAX_EXPANSION:
            return patsy.ModelDesc.from_formula(tree)
    except RecursionError:
        if count <= MAX_COLUMNS:
            raise
    except Exception as error:
        raise ValueError(f"Cannot read the formula: {error}") from None
    raise _too_many(count)


def _count_terms(tree: Any) -> int:
    """Bound the number of terms without writing them out: a product of 30 has a billion."""
    nodes = [tree]
    for node in nodes:
        nodes.extend(node.args)
    counts: dict[int, int] = {}
    for node in reversed(nodes):
        sizes = [counts[id(part)] for part in node.args]
        count = sum(sizes) or 1
        if len(sizes) == 2 and node.type in ("*", ":"):
            count = sizes[0] * sizes[1] + count * (node.type == "*")
        elif node.type == "**" and (power := getattr(node.args[1].token, "extra", None)):
            order = min(int(power) if power.isdigit() else 1, sizes[0], 64)
            count = sum(math.comb(sizes[0], size + 1) for size in range(order))
        counts[id(node)] = min(count, 10**18)
    return counts[id(tree)]


def _too_many(count: int) -> ValueError:
    return ValueError(
        f"The formula has too many terms: {count}, and the limit is {MAX_COLUMNS} columns. Use "
        "fewer terms, or combine some into a score."
    )


def _stratified_by(code: str) -> list[str]:
    """Return the arguments of ``strata(...)``, or nothing for any other code."""
    if not code.startswith("strata("):
        return []
    call = tree_of(code)
    whole = isinstance(call, ast.Call) and isinstance(call.func, ast.Name)
    if not (isinstance(call, ast.Call) and whole and call.args) or call.keywords:
        raise ValueError(f"Cannot read {code!r}. Write strata(g), or strata(g, h) for two columns.")
    return [ast.unparse(argument) for argument in call.args]


def remedy_for_function(name: str) -> str:
    return _FROM_R.get(name, "Define or import it before the call.")


def _check_habits(text: str) -> None:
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


def _check_column_names(text: str, columns: Iterable[Any]) -> None:
    for column in columns:
        if (
            isinstance(column, str)
            and (keyword.iskeyword(column) or not column.isidentifier())
            and column in text
            and re.fullmatch(r"[\w .\-/%$#]*[^\W\d][\w .\-/%$#]*", column)
            and re.search(rf"(?<![\w.]){re.escape(column)}(?![\w.])", _QUOTED.sub('""', text))
        ):
            raise ValueError(f'The column {column!r} is not a Python name: write Q("{column}").')
