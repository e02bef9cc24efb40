"""Turning a model's inputs into plain values and arrays, and back.

A value that JSON cannot hold becomes a dictionary whose ``"type"`` says what it was. Numeric and
date arrays stay as they are.
"""

from __future__ import annotations

import datetime
import decimal
import importlib
import sys
import sysconfig
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.bias import is_distribution

PYTHON = "{}.{}".format(*sys.version_info)


def encode(value: Any, name: str = "") -> Any:
    """Encode a value. ``name`` is the key that holds it, by which a function can be replaced."""
    if isinstance(value, np.number | np.bool_ | np.str_) and value.dtype.kind != "m":
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, list):
        return [encode(item, name) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufMmU":
        return value
    kind, content = _describe(value, name)
    return {"type": kind, "content": content}


def _describe(value: Any, name: str) -> tuple[str, Any]:
    if isinstance(value, Mapping):
        return "dict", [[encode(key), encode(item, str(key))] for key, item in value.items()]
    if isinstance(value, tuple):
        return "tuple", encode(list(value), name)
    if isinstance(value, pd.DataFrame):
        columns = {key: column.array for key, column in value.items()}
        return "frame", [encode(columns), encode(value.index)]
    if isinstance(value, pd.Series):
        return "series", [encode(value.array), encode(value.index)]
    if isinstance(value, pd.MultiIndex):
        return "levels", [encode(value.get_level_values(i)) for i in range(value.nlevels)]
    if isinstance(value, pd.Index):
        return "index", [encode(value.array), encode(value.name)]
    if isinstance(value, pd.Categorical):
        return "categories", [value.codes, encode(value.categories.tolist()), value.ordered]
    if isinstance(value, pd.api.extensions.ExtensionArray | np.ndarray):
        if (zone := getattr(value.dtype, "tz", None)) is not None:
            return "zoned", [np.asarray(pd.DatetimeIndex(value).tz_convert(None)), str(zone)]
        array = np.asarray(value)
        if array.dtype.kind != "O":
            return "array", array
        codes, distinct = pd.factorize(array)
        return "objects", [codes, encode(list(distinct))]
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
    if is_distribution(value) and type(value.dist).__module__.endswith("_continuous_distns"):
        return "distribution", encode([value.dist.name, list(value.args), value.kwds])
    return "code", [name, PYTHON, np.frombuffer(_dump_code(value), dtype=np.uint8)]


def _dump_code(value: Any) -> bytes:
    """Pickle a user's function whole, since its module may not be at hand when it is loaded."""
    import cloudpickle

    module = sys.modules.get(getattr(value, "__module__", None) or "")
    path = getattr(module, "__file__", None) or ""
    installed = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
    own = (
        module is not None
        and bool(path)
        and not path.startswith(installed)
        and "-packages" not in path
        and module.__name__.partition(".")[0] != "lbsurv"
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

    return getattr(stats, name)(*arguments, **keywords)


_FROM_PARTS: dict[str, Any] = {
    "frame": lambda columns, index: pd.DataFrame(columns, index=index),
    "series": lambda values, index: pd.Series(values, index=index),
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
    "categories": pd.Categorical.from_codes,
    "zoned": lambda values, zone: pd.DatetimeIndex(values, tz="UTC").tz_convert(zone).array,
    "objects": _objects,
    "interval": pd.Interval,
    "period": pd.Period,
    "distribution": _distribution,
}
_FROM_WHOLE: dict[str, Any] = {
    "dict": dict,
    "tuple": tuple,
    "levels": pd.MultiIndex.from_arrays,
    "array": np.asarray,
    "datetime": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "timedelta": pd.Timedelta,
    "decimal": decimal.Decimal,
    "module": importlib.import_module,
}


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
