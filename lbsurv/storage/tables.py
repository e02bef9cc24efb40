"""Taking rows and levels from the many kinds of table that a function may have captured."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

# No more entries than this make a list of settings or of levels, not of people.
FEW = 20


def without_spare_levels(values: Any) -> Any:
    """Drop the unused categories of a column or an index: they may name subjects left out."""
    if isinstance(values, pd.MultiIndex):
        levels = [without_spare_levels(values.get_level_values(i)) for i in range(values.nlevels)]
        return pd.MultiIndex.from_arrays(levels)
    if isinstance(values, pd.DataFrame):
        columns = {i: without_spare_levels(v).array for i, (_, v) in enumerate(values.items())}
        frame = pd.DataFrame(columns, index=without_spare_levels(values.index))
        return frame.set_axis(values.columns, axis=1)
    if isinstance(values, pd.Series):
        index = without_spare_levels(values.index)
        return pd.Series(without_spare_levels(values.array), index, name=values.name)
    return values.remove_unused_categories() if has_spare_levels(values) else values


def has_spare_levels(values: Any) -> bool:
    if not isinstance(dtype := getattr(values, "dtype", None), pd.CategoricalDtype):
        return False
    scale = dtype.ordered and len(dtype.categories) <= FEW
    return not scale and len(dtype.categories) > pd.Series(values).nunique()


def take_rows(table: Any, keep: Any) -> Any:
    if isinstance(table, dict):
        return {key: item for (key, item), kept in zip(table.items(), keep, strict=True) if kept}
    if isinstance(table, list | set | tuple):
        return type(table)(item for item, kept in zip(table, keep, strict=True) if kept)
    return without_spare_levels(table[np.asarray(keep)])


def row_names(table: Any) -> Iterator[pd.Index]:
    """Yield whatever might name a table's rows."""
    if isinstance(table, pd.DataFrame | pd.Series):
        yield from (table.index.get_level_values(i) for i in range(table.index.nlevels))
        yield from (pd.Index(column) for _, column in pd.DataFrame(table).items())
    elif (records := as_records(table)) is not None:
        yield from row_names(records[0])
    elif getattr(table, "ndim", 1) == 1 and all(pd.api.types.is_scalar(item) for item in table):
        yield pd.Index(list(table))


def as_records(table: Any) -> tuple[pd.DataFrame, Callable[[pd.DataFrame], Any]] | None:
    """Return a table of records as a frame, and the way back to its own kind."""
    if isinstance(table, np.ndarray):
        if table.dtype.names and table.ndim == 1:
            return pd.DataFrame(table), lambda frame: frame.to_records(index=False)
        # A matrix of numbers may be a grid, of which new data would read other columns.
        mixed = table.ndim == 2 and table.dtype.kind in "OU"
        return (pd.DataFrame(table), pd.DataFrame.to_numpy) if mixed else None
    if type(table) not in (list, dict):
        return None
    items = list(table.values()) if isinstance(table, dict) else table
    kinds = set(map(type, items))
    if kinds == {dict} and isinstance(table, dict):
        index = pd.Index(list(table), tupleize_cols=False)
        return pd.DataFrame(items, index, dtype=object), lambda frame: frame.to_dict("index")
    if kinds == {dict}:
        return pd.DataFrame(items, dtype=object), lambda frame: frame.to_dict("records")
    if kinds in ({list}, {tuple}) and isinstance(table, list):
        kind = kinds.pop()
        return pd.DataFrame(items, dtype=object), lambda frame: list(map(kind, frame.to_numpy()))
    return None
