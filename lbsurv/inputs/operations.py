"""A formula's code as a list of single operations."""

from __future__ import annotations

import ast
import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType
from typing import Any

import pandas as pd

from .comparisons import check_comparison
from .formula import free_names, quoted_name, tree_of
from .integers import counted

# Their parts have scopes of their own, or are not all run.
_WHOLE = (
    *(ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp),
    *(ast.IfExp, ast.BoolOp, ast.JoinedStr, ast.NamedExpr),
)


@dataclass(frozen=True)
class Operation:
    """A name to look up, or code to run on the results of earlier operations.

    ``strict`` code adds truth values as numbers, and refuses a comparison that cannot hold.
    """

    node: ast.AST
    name: str | None = None
    code: CodeType | None = None
    slots: tuple[str, ...] = ()
    called: bool = False
    strict: bool = True


def _split(node: ast.expr) -> tuple[ast.expr, dict[str, ast.expr]]:
    """Return an operation with a name in place of each operand, and the operands."""
    if isinstance(node, _WHOLE):
        return node, {name: ast.Name(name, ast.Load()) for name in sorted(free_names(node))}
    operands: dict[str, ast.expr] = {}

    def hollow(part: Any, top: bool = False) -> Any:
        if isinstance(part, list):
            return [hollow(item) for item in part]
        if top or isinstance(part, ast.keyword | ast.Starred | ast.Slice):
            shell = copy.copy(part)
            for field, child in ast.iter_fields(part):
                setattr(shell, field, hollow(child))
            return shell
        if not isinstance(part, ast.expr):
            return part
        operands[slot := f"_{len(operands)}"] = part
        return ast.Name(slot, ast.Load())

    return hollow(node, top=True), operands


@lru_cache(maxsize=1024)
def operations_of(code: str, strict: bool) -> tuple[Operation, ...]:
    """List some code's operations, each after its operands. A long sum is too deep to recurse."""
    found, pending, functions = [], [tree_of(code)], set()
    while pending:
        node = pending.pop()
        name = node.id if isinstance(node, ast.Name) else quoted_name(node)
        if name is not None:
            found.append(Operation(node, name, called=node in functions))
            continue
        if isinstance(node, ast.Call):
            functions.add(node.func)
        shell, operands = _split(node)
        compiled = compile(ast.fix_missing_locations(ast.Expression(shell)), "<formula>", "eval")
        found.append(Operation(node, None, compiled, tuple(operands), strict=strict))
        pending.extend(operands.values())
    return tuple(found[::-1])


def _compared(node: ast.AST, operands: Sequence[Any]) -> tuple[Any, Any] | None:
    """Return a column and what it is tested for being equal to, if the operation does that."""
    if len(operands) != 2:
        return None
    first, second = operands
    if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq):
        return (first, second) if isinstance(first, pd.Series) else (second, first)
    if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("isin", "eq", "ne"):
        return getattr(first, "__self__", None), second
    return None


def run(operation: Operation, *operands: Any) -> Any:
    assert operation.code is not None
    if operation.strict and isinstance(getattr(operation.node, "op", None), ast.Add | ast.Sub):
        operands = tuple(counted(operands))
    elif operation.strict and (pair := _compared(operation.node, operands)):
        check_comparison(*pair, ast.unparse(operation.node))
    scope = dict(zip(operation.slots, operands, strict=True))
    return eval(operation.code, {"Q": scope.__getitem__, **scope})
