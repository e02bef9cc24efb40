"""The code that a formula from someone else may hold: arithmetic, and functions known to be safe.

Nothing listed here reads or writes a file, imports, evaluates text, or calls a method by its name.
"""

from __future__ import annotations

import ast
import types
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.formula import BUILT_IN, quoted_name, tree_of

_SUMMARIES = "mean median std var min max sum quantile"
_NUMPY = f"""{_SUMMARIES} percentile nanmean nanmedian nanstd nanmin nanmax nanquantile
nanpercentile average ptp where select clip round around digitize searchsorted interp isin
nan_to_num array asarray column_stack float32 float64 int32 int64 pi e inf nan"""
_PANDAS = (
    "cut qcut isna notna isnull notnull to_numeric to_datetime Timestamp Timedelta Categorical"
)
_METHODS = f"""{_SUMMARIES} abs round clip pow add sub mul div eq ne lt le gt ge between isin where
mask map replace astype rank fillna combine_first isna notna isnull notnull groupby transform values
to_numpy cat codes str lower upper strip startswith endswith len dt days year month day
total_seconds"""

MODULES = {"numpy": np, "pandas": pd}
_MEMBERS: dict[Any, set[str]] = {
    np: {*_NUMPY.split(), *(name for name, item in vars(np).items() if isinstance(item, np.ufunc))},
    pd: set(_PANDAS.split()),
    BUILT_IN["Surv"]: {"from_dates"},
}
_PYTHON = {"abs", "round", "min", "max", "len", "int", "float", "str", "bool"}
# Known functions, by the names under which a file refers to them.
FUNCTIONS: dict[str, Any] = {
    **{f"numpy.{name}": getattr(np, name) for name in sorted(_MEMBERS[np])},
    **{f"pandas.{name}": getattr(pd, name) for name in sorted(_MEMBERS[pd])},
    **{name: item for name, item in BUILT_IN.items() if name != "Q"},
}
FUNCTIONS = {name: item for name, item in FUNCTIONS.items() if callable(item)}
_NAMES = {id(item): name for name, item in FUNCTIONS.items()}
_PLAIN = (
    *(ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.BoolOp, ast.Subscript, ast.Slice),
    *(ast.List, ast.Tuple, ast.Set, ast.Dict, ast.Load),
    *(ast.operator, ast.unaryop, ast.cmpop, ast.boolop),
)


def known_name(function: Any) -> str | None:
    return _NAMES.get(id(function))


def unknown_parts(code: str, columns: Collection[Any], outside: Mapping[str, Any]) -> Iterator[str]:
    """Yield each part of some code that is not a column, a literal, an operator or known.

    ``outside`` holds the formula's other names, whose values must already be trusted.
    """
    scope = {**{name: item for name, item in BUILT_IN.items() if name != "Q"}, **outside}
    pending: list[ast.AST] = [tree_of(code)]
    while pending:
        node = pending.pop()
        called = isinstance(node, ast.Call) and quoted_name(node) is None
        if isinstance(node, ast.Call) and called:
            pending += [*node.args, *(keyword.value for keyword in node.keywords)]
            if not _plain_call(node):
                yield ast.unparse(node)
            node = node.func
        if (name := _name(node)) is not None:
            # A column does not hide a function of the same name from a call.
            column = name in columns and not called
            whole_module = isinstance(scope.get(name), types.ModuleType)
            if not column and (whole_module or (name not in scope and name not in _PYTHON)):
                yield name
        elif isinstance(node, ast.Attribute):
            root = _name(node.value)
            holder = None if root is None or root in columns else scope.get(root)
            members = next((names for key, names in _MEMBERS.items() if key is holder), None)
            if members is None:
                pending.append(node.value)
                members = {*_METHODS.split(), *_fields(holder)}
            handed_on = node.attr == "transform" and not called
            if node.attr not in members or node.attr.startswith("_") or handed_on:
                yield ast.unparse(node)
        elif isinstance(node, _PLAIN) and not called:
            pending += ast.iter_child_nodes(node)
        else:
            yield ast.unparse(node)


def _name(node: ast.AST) -> str | None:
    return node.id if isinstance(node, ast.Name) else quoted_name(node)


def _fields(holder: Any) -> Collection[str]:
    if isinstance(holder, types.SimpleNamespace):
        return vars(holder)
    return getattr(holder, "_fields", ()) if isinstance(holder, tuple) else ()


def _plain_call(call: ast.Call) -> bool:
    """pandas takes the name of any method in ``transform``, so it may only name a summary."""
    if any(keyword.arg is None for keyword in call.keywords):
        return False
    if getattr(call.func, "attr", "") != "transform":
        return True
    named = [getattr(argument, "value", None) for argument in call.args]
    return not call.keywords and len(named) == 1 and named[0] in _SUMMARIES.split()
