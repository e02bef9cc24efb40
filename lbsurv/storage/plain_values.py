"""Turning a model's inputs into plain values and arrays, and back.

A value that JSON cannot hold becomes a dictionary whose ``"type"`` says what it was. Numeric and
date arrays stay as they are.
"""

from __future__ import annotations

import datetime
import decimal
import importlib
import sys
import types
from collections import OrderedDict, namedtuple
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ..inputs.bias import is_distribution
from ..inputs.snapshot import is_installed
from .known_code import FUNCTIONS, MODULES, known_name

PYTHON = "{}.{}".format(*sys.version_info)
_CONTRASTS = {
    kind.__name__: kind
    for kind in (patsy.Treatment, patsy.Poly, patsy.Sum, patsy.Helmert, patsy.Diff)
}


def encode(value: Any, name: str = "") -> Any:
    """Encode a value. ``name`` is the key that holds it, by which a function can be replaced."""
    if isinstance(value, np.number | np.bool_ | np.str_) and value.dtype.kind != "m":
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if type(value) is list:
        return [encode(item, name) for item in value]
    if type(value) is np.ndarray and value.dtype.kind in "biufMmU":
        return value
    kind, content = _describe(value, name)
    return {"type": kind, "content": content}


def _describe(value: Any, name: str) -> tuple[str, Any]:
    if type(value) in (dict, OrderedDict):
        return "dict", [[encode(key), encode(item, str(key))] for key, item in value.items()]
    if type(value) in (tuple, set, frozenset):
        return type(value).__name__, encode(list(value), name)
    if type(value) is range:
        return "range", [value.start, value.stop, value.step]
    if type(value) is types.SimpleNamespace and _public(vars(value)):
        return "fields", encode(vars(value))
    if isinstance(value, tuple) and _only_names_its_items(type(value)):
        return "named", encode(value._asdict())  # type: ignore[attr-defined]
    if type(value) in _CONTRASTS.values():
        return "contrast", encode([type(value).__name__, vars(value)])
    if (known := known_name(value)) is not None:
        return "known", known
    if isinstance(value, pd.DataFrame):
        columns = {key: column.array for key, column in value.items()}
        return "frame", [encode(columns), encode(value.index)]
    if isinstance(value, pd.Series):
        return "series", [encode(value.array), encode(value.index), encode(value.name)]
    if isinstance(value, pd.MultiIndex):
        return "levels", [encode(value.get_level_values(i)) for i in range(value.nlevels)]
    if isinstance(value, pd.Index):
        return "index", [encode(value.array), encode(value.name)]
    if isinstance(value, pd.Categorical):
        return "categories", [value.codes, encode(value.categories.tolist()), value.ordered]
    if isinstance(value, pd.api.extensions.ExtensionArray) or type(value) is np.ndarray:
        if (zone := getattr(value.dtype, "tz", None)) is not None:
            return "zoned", [np.asarray(pd.DatetimeIndex(value).tz_convert(None)), str(zone)]
        array = np.asarray(value)
        if array.dtype.kind != "O":
            return "array", array
        if pd.api.types.infer_dtype(array.ravel()).startswith("mixed"):
            # Such values may be lists, or equal but unlike, as 1 and True are.
            codes, distinct = np.arange(array.size), array.ravel()
        else:
            codes, distinct = pd.factorize(array.ravel())
        return "objects", [codes.reshape(array.shape), encode(list(distinct))]
    if isinstance(value, pd.Interval):
        return "interval", encode([value.left, value.right, value.closed])
    if isinstance(value, pd.Period):
        return "period", [str(value), value.freqstr]
    if isinstance(value, datetime.datetime | np.datetime64):
        return "datetime", pd.Timestamp(value).isoformat()
    if isinstance(value, datetime.date):
        return "date", value.isoformat()
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "timedelta", pd.Timedelta(value).isoformat()
    if isinstance(value, decimal.Decimal):
        return "decimal", str(value)
    if isinstance(value, types.ModuleType):
        return "module", value.__name__
    if is_distribution(value) and _is_scipys_own(value.dist):
        return "distribution", encode([value.dist.name, list(value.args), value.kwds])
    return "code", [name, PYTHON, np.frombuffer(_dump_code(value), dtype=np.uint8)]


def _only_names_its_items(kind: type) -> bool:
    own = {key for key in vars(kind) if not key.startswith("_")}
    return kind.__bases__ == (tuple,) and own == set(getattr(kind, "_fields", [None]))


def _is_scipys_own(family: Any) -> bool:
    """Whether a family of distributions is made again by its name alone."""
    from scipy import stats

    own: Any = getattr(stats, str(family.name), None)
    return type(own) is type(family) and (own.a, own.b) == (family.a, family.b)


def _dump_code(value: Any) -> bytes:
    """Pickle a user's function whole, since its module may not be at hand when it is loaded."""
    import cloudpickle

    module = sys.modules.get(getattr(value, "__module__", None) or "")
    own = (
        module is not None
        and module.__name__ != "__main__"
        and not is_installed(module.__name__)
        and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    )
    if own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise ValueError(f"The model uses {value!r}, which cannot be saved: {error}") from error
    finally:
        if own:
            cloudpickle.unregister_pickle_by_value(module)


def _load_code(name: str, python: str, pickled: Any, functions: Mapping[str, Any]) -> Any:
    import cloudpickle

    if name in functions:
        return functions[name]
    remedy = f"Supply it again: lbsurv.load(path, functions={{{name!r}: ...}})."
    if python != PYTHON:
        raise ValueError(f"The fit uses your own {name!r}, saved by Python {python}. {remedy}")
    try:
        return cloudpickle.loads(pickled.tobytes())
    except Exception as error:
        raise ValueError(f"Your own {name!r} cannot be restored ({error}). {remedy}") from error


def _objects(codes: Any, distinct: list[Any]) -> Any:
    values = np.full(len(distinct) + 1, np.nan, dtype=object)
    for place, item in enumerate(distinct):
        values[place] = item
    return values[codes]


def _distribution(name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    from scipy import stats

    if not isinstance(family := getattr(stats, name, None), stats.rv_continuous):
        raise KeyError(name)
    return family(*arguments, **keywords)


def _module(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ValueError(f"The fit's formula uses the module {name!r}. Install it.") from None


def _public(names: Any) -> bool:
    return not any(name.startswith("_") for name in names)


def _fields(items: dict[str, Any]) -> types.SimpleNamespace:
    # A special name, such as numpy's __array_interface__, would make it more than data.
    if not _public(items):
        raise KeyError("fields")
    return types.SimpleNamespace(**items)


def _named(items: dict[str, Any]) -> tuple[Any, ...]:
    return namedtuple("Named", items, rename=True)(*items.values())


_FROM_PARTS: dict[str, Any] = {
    "frame": lambda columns, index: pd.DataFrame(columns, index=index),
    "series": lambda values, index, name=None: pd.Series(values, index=index, name=name),
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
    "categories": pd.Categorical.from_codes,
    "zoned": lambda values, zone: pd.DatetimeIndex(values, tz="UTC").tz_convert(zone).array,
    "objects": _objects,
    "interval": pd.Interval,
    "period": pd.Period,
    "range": range,
    "contrast": lambda name, options: _CONTRASTS[name](**options),
    "distribution": _distribution,
}
_FROM_WHOLE: dict[str, Any] = {
    "dict": dict,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "fields": _fields,
    "named": _named,
    "known": FUNCTIONS.__getitem__,
    "levels": pd.MultiIndex.from_arrays,
    "array": np.asarray,
    "datetime": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "timedelta": pd.Timedelta,
    "decimal": decimal.Decimal,
    "module": _module,
}


def code_in(value: Any, supplied: Mapping[str, Any]) -> Iterator[str]:
    """Describe whatever `decode` would have to unpickle or import."""
    if isinstance(value, list):
        for item in value:
            yield from code_in(item, supplied)
    elif isinstance(value, dict):
        kind, content = value["type"], value["content"]
        if kind == "code" and not (isinstance(content[0], str) and content[0] in supplied):
            yield f"the pickled code {content[0]!r}"
        elif kind == "module" and not (isinstance(content, str) and content in MODULES):
            yield f"the module {content!r}"
        yield from code_in(content, supplied)


def decode(value: Any, functions: Mapping[str, Any]) -> Any:
    """Undo `encode`, taking any code named in ``functions`` from there."""
    if isinstance(value, list):
        return [decode(item, functions) for item in value]
    if not isinstance(value, dict):
        return value
    kind, content = value["type"], decode(value["content"], functions)
    if kind == "code":
        return _load_code(content[0], content[1], content[2], functions)
    return _FROM_PARTS[kind](*content) if kind in _FROM_PARTS else _FROM_WHOLE[kind](content)
