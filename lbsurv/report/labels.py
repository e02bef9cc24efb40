"""The user's names for the variables, levels and headings of a table or a plot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..inputs.messages import listing


class Labels:
    """Looks names up, and remembers which were offered, so that a mistyped key is noticed."""

    def __init__(self, labels: Mapping[Any, Any] | None) -> None:
        if not isinstance(labels, Mapping | None):
            raise ValueError('labels takes a dictionary, as in {"age": "Age, years"}.')
        self._given: dict[str, str] = {}
        self._offered: dict[str, None] = {}
        for key, value in (labels or {}).items():
            name = "=".join(map(str, key)) if isinstance(key, tuple) else str(key)
            if isinstance(value, Mapping):
                self._given.update({f"{name}={level}": str(text) for level, text in value.items()})
            else:
                self._given[name] = str(value)

    def of(self, name: str, *others: str) -> str:
        """Return the label of the first of ``others``, or else of ``name``, that has one."""
        keys = [*others, name]
        self._offered.update(dict.fromkeys(keys))
        return next((self._given[key] for key in keys if key in self._given), name)

    def of_row(
        self, variable: str, level: str, term: str = "", parameter: str = ""
    ) -> tuple[str, str]:
        """Name a variable and its level. An interaction takes the names of its parts."""
        parts, levels = variable.split(":"), level.split(":")
        title = self.of(variable, term or variable)
        if title == variable and len(parts) > 1:
            title = " \N{MULTIPLICATION SIGN} ".join(map(self.of, parts))
        if not level:
            return title, ""
        text = self.of(level, f"{variable}={level}", f"{term}={level}", parameter)
        if text == level and len(parts) > 1:
            text = ", ".join(self.of(one, *(f"{part}={one}" for part in parts)) for one in levels)
        return title, text

    def check(self) -> None:
        if unused := self._given.keys() - self._offered.keys():
            known = [key for key in self._offered if key and not key.startswith("=")]
            raise ValueError(
                f"labels names {listing(sorted(unused))}, which is not shown. Its keys may be "
                f"{listing(known, 30)}."
            )
