"""Copies of the user's values and functions, which later changes to the originals do not reach."""

from __future__ import annotations

import abc
import copy
import dis
import functools
import re
import sys
import sysconfig
import types
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_INSTALLED = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
_FIXED = (str, bytes, int, float, complex, type(None), np.generic, np.ufunc)
_LOOKS_UP_TEXT = {"eval", "query", "globals"}
_MADE_WITH_A_CLASS = {"__dict__", "__weakref__", "__abstractmethods__", "_abc_impl"}
TABLES = (pd.DataFrame, pd.Series, pd.Index, np.ndarray, pd.api.extensions.ExtensionArray)


def is_installed(module_name: str | None) -> bool:
    """Whether a module belongs to Python or to a package, and so is not the user's own code."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return False
    path = getattr(module, "__file__", None)
    if path is None:
        return module.__spec__ is not None
    if _is_ours(module.__name__) or path.startswith(_INSTALLED) or "-packages" in path:
        return True
    return _has_metadata(module.__name__.partition(".")[0])


@functools.cache
def _has_metadata(package: str) -> bool:
    """Whether pip put a package where it is, as it may in any folder."""
    folders = getattr(sys.modules.get(package), "__path__", ())
    return any(any(Path(folder).parent.glob("*.dist-info")) for folder in folders)


def _is_ours(module_name: str) -> bool:
    return module_name.partition(".")[0] == __name__.partition(".")[0]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=256)
def _names(code: types.CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """Return the global names that some code reads, and every word that it mentions."""
    read, words = set(), set()
    for part in _nested(code):
        steps = dis.get_instructions(part)
        read |= {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        texts = [constant for constant in part.co_consts if isinstance(constant, str)]
        words |= {*part.co_names, *re.findall(r"\w+", " ".join(texts))}
    return frozenset(words if words & _LOOKS_UP_TEXT else read), frozenset(words)


class _Copier:
    def __init__(self, swap: Callable[[Any, str], Any] | None) -> None:
        self.swap = swap
        # The original is kept beside its copy so that its id is not used again.
        self.copies: dict[int, tuple[Any, Any]] = {}

    def remember(self, value: Any, made: Any) -> Any:
        self.copies[id(value)] = value, made
        return made

    def __call__(self, value: Any, name: str, words: frozenset[str]) -> Any:
        if isinstance(value, _FIXED):
            return value
        if id(value) in self.copies:
            return self.copies[id(value)][1]
        if isinstance(value, types.ModuleType):
            return self.module(value, words)
        if isinstance(value, type):
            return self.own_class(value, words)
        original = value
        if self.swap is not None and isinstance(value, (*TABLES, dict, list, set, tuple)):
            value = self.swap(value, name)
        return self.remember(original, self.fresh(value, name, words))

    def fresh(self, value: Any, name: str, words: frozenset[str]) -> Any:
        def again(item: Any, label: Any = name) -> Any:
            return self(item, label if isinstance(label, str) else name, words)

        if isinstance(value, TABLES):
            return value.copy()
        if isinstance(value, types.FunctionType):
            return self.function(value)
        if isinstance(value, types.MethodType):
            return types.MethodType(again(value.__func__), again(value.__self__))
        if isinstance(value, functools.partial):
            keywords = {key: again(item, key) for key, item in value.keywords.items()}
            return functools.partial(again(value.func), *map(again, value.args), **keywords)
        if isinstance(value, dict):
            made = self.remember(value, copy.copy(value))
            made.update({key: again(item, key) for key, item in value.items()})
            return made
        if type(value) is list:
            made = self.remember(value, [])
            made.extend(map(again, value))
            return made
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(again, value))
        if isinstance(value, staticmethod | classmethod):
            return type(value)(again(value.__func__))
        if type(value) is property:
            return property(*map(again, (value.fget, value.fset, value.fdel)))
        if _is_ours(type(value).__module__):
            return value
        with suppress(Exception):
            plain = isinstance(value, types.SimpleNamespace | np.vectorize)
            if not plain and is_installed(type(value).__module__):
                return copy.deepcopy(value)
            made = self.remember(value, copy.copy(value))
            if made is not value:
                vars(made).update({key: again(item, key) for key, item in vars(value).items()})
                if (kind := again(type(value))) is not type(value):
                    object.__setattr__(made, "__class__", kind)
            return made
        return value

    def own_class(self, kind: type, words: frozenset[str]) -> type:
        """Copy a plain class of the user's, with its attributes and what its methods read."""
        own = [base for base in kind.__mro__ if not is_installed(base.__module__)]
        special = any({"__slots__", "__init_subclass__"} & vars(base).keys() for base in own)
        # Laws are told apart by their classes, so these are copied only to be trimmed.
        law = self.swap is None and any(_is_ours(base.__module__) for base in kind.__mro__)
        if kind not in own or special or law or type(kind) not in (type, abc.ABCMeta):
            return kind
        bases = tuple(self(base, "", words) for base in kind.__bases__)
        head = {"__module__": kind.__module__, "__qualname__": kind.__qualname__}
        made = self.remember(kind, type(kind)(kind.__name__, bases, head))
        for key, item in vars(kind).items():
            if key not in _MADE_WITH_A_CLASS:
                described = key.startswith("__") and not isinstance(item, types.FunctionType)
                setattr(made, key, item if described else self(item, key, words))
        return abc.update_abstractmethods(made)

    def module(self, value: types.ModuleType, words: frozenset[str]) -> Any:
        """Copy what is mentioned of the user's own module."""
        if is_installed(value.__name__):
            return value
        # Another function may mention other parts of it, so this copy is not kept.
        made = self.remember(value, types.SimpleNamespace())
        for word in sorted(words):
            if hasattr(value, word):
                setattr(made, word, self(getattr(value, word), word, words))
        del self.copies[id(value)]
        return made

    def function(self, function: types.FunctionType) -> types.FunctionType:
        outer = function.__globals__
        installed = is_installed(outer.get("__name__"))
        if (
            installed
            and "<locals>" not in function.__qualname__
            and is_installed(function.__module__)
        ):
            return function
        read, words = _names(function.__code__)
        scope = outer if installed else {"__name__": outer.get("__name__", "__main__")}
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        made = types.FunctionType(function.__code__, scope, function.__name__, None, cells)
        self.remember(function, made)
        if not installed:
            scope["__builtins__"] = outer.get("__builtins__", __builtins__)
            scope.update({key: self(outer[key], key, words) for key in sorted(read & outer.keys())})
        names = function.__code__.co_freevars
        for name, cell, old in zip(names, cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):
                cell.cell_contents = self(old.cell_contents, name, words)
        made.__defaults__ = self(function.__defaults__, function.__name__, words)
        made.__kwdefaults__ = self(function.__kwdefaults__, function.__name__, words)
        made.__qualname__, made.__module__ = function.__qualname__, function.__module__
        vars(made).update(self(vars(function), function.__name__, words))
        return made


def snapshot(
    value: Any, codes: Iterable[str] = (), swap: Callable[[Any, str], Any] | None = None
) -> Any:
    """Copy a value. A function is copied with the variables and the functions that it reads.

    Parameters
    ----------
    codes
        The code that will use the value. Of a user's module, only what it mentions is kept.
    swap
        Called with each table or collection and the name that holds it; gives the one to copy.
    """
    return _Copier(swap)(value, "", frozenset(re.findall(r"\w+", " ".join(codes))))
