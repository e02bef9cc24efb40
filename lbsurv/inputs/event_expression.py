"""What an event written as an expression, such as ``status == 1``, does with its column."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping

import pandas as pd

from ..numerics.arrays import Array
from .formula import names_in
from .messages import listing

# A column of numbers with more values than this is a measurement, not a set of codes.
MAX_CODES = 20


def _column(node: ast.expr, frame: pd.DataFrame) -> str | None:
    name = getattr(node, "id", None)
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q" and node.args:
        name = getattr(node.args[0], "value", None)
    return name if isinstance(name, str) and name in frame else None


def _comparisons(code: str) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Yield both sides of each test of equality or membership."""
    for node in ast.walk(ast.parse(code.strip(), mode="eval")):
        if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq):
            yield node.left, node.comparators[0]
            yield node.comparators[0], node.left
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            for argument in node.args[:1] if node.func.attr in ("eq", "ne", "isin") else []:
                for item in getattr(argument, "elts", [argument]):
                    yield node.func.value, item


def check_comparisons(codes: Mapping[str, str], frame: pd.DataFrame) -> None:
    """Refuse an event that compares text with a number, or with a near miss of one of its values.

    Such a comparison never holds, so with ``!=`` every exit would become an event.
    """
    for left, right in _comparisons(codes.get("event", "0")):
        name = _column(left, frame)
        if name is None or not isinstance(right, ast.Constant):
            continue
        column, literal = frame[name], right.value
        values = column.cat.categories if column.dtype == "category" else column.dropna().unique()
        found, is_text = pd.Index(values).tolist(), isinstance(literal, str)
        if not found or literal in found:
            continue
        alike = [v for v in found if str(v).strip().casefold() == str(literal).strip().casefold()]
        if alike or all(isinstance(value, str) != is_text for value in found):
            raise ValueError(
                f"The event {codes['event']!r} compares {name!r} with {literal!r}, but its values "
                f"are {listing(found, 8)}. Compare it with one of those."
            )


def merged_codes(codes: Mapping[str, str], frame: pd.DataFrame, event: Array) -> tuple[str, str]:
    """Find a column of which the event takes some codes and makes censoring of several others.

    Returns its name and a list of those others, or two empty strings.
    """
    if "event" not in codes:
        return "", ""
    for name in sorted(names_in([codes["event"]]).values):
        if name not in frame or frame[name].dtype.kind in "mM":
            continue
        column = frame[name]
        if column.dtype.kind in "fiu" and (
            column.nunique() > MAX_CODES or (column.dropna() % 1 != 0).any()
        ):
            continue
        if name in names_in(codes[role] for role in ("time", "entry") if role in codes).values:
            continue
        others = set(column[~event].dropna()) - set(column[event])
        if len(others) > 1:
            return name, listing(sorted(others, key=str))
    return "", ""
