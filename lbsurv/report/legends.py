"""Names for the curves of rows of new data."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import overload

import pandas as pd


class RowLegends(Sequence[str]):
    """Names rows by their labels if those are text, and otherwise by their values.

    Each is written only when it is wanted: a whole cohort's would take longer than its curves.
    """

    def __init__(self, frame: pd.DataFrame, variables: Sequence[str]) -> None:
        self._frame = frame[[] if frame.index.inferred_type == "string" else list(variables)].copy()

    @cached_property
    def _shown(self) -> list[str]:
        frame = self._frame
        return [name for name in frame if frame[name].nunique() > 1] or list(frame)

    def __len__(self) -> int:
        return len(self._frame)

    @overload
    def __getitem__(self, row: int) -> str: ...

    @overload
    def __getitem__(self, row: slice) -> list[str]: ...

    def __getitem__(self, row: int | slice) -> str | list[str]:
        if isinstance(row, slice):
            return [self[place] for place in range(len(self))[row]]
        values = {name: self._frame[name].iloc[row] for name in self._shown}
        parts = [
            f"{name}={value:.4g}" if pd.api.types.is_float(value) else f"{name}={value}"
            for name, value in values.items()
        ]
        return ", ".join(parts) or str(self._frame.index[row])
