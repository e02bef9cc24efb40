"""Value labels: which columns they turn into categories, and what those are called."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..messages import listing, warn
from .cells import cleaned

# Labels on fewer of a column's values than this only annotate a number, as "89 or older" does.
_LABELLED_SHARE = 2 / 3


def _code(value: Any) -> Any:
    if isinstance(value, str):
        return cleaned([value])[0]
    return int(value) if float(value).is_integer() else float(value)


def _level_names(codes: list[Any], labels: Mapping[Any, str]) -> list[str]:
    names = [labels.get(code, str(code)) for code in codes]
    counts = Counter(names)
    return [f"{n} ({code})" if counts[n] > 1 else n for n, code in zip(names, codes, strict=True)]


def apply_labels(frame: pd.DataFrame, given: Mapping[str, Mapping[Any, str]]) -> pd.DataFrame:
    """Make categories in the order of their codes, and keep the codes in the frame's attrs."""
    kept, annotated, shared = {}, [], []
    for name, written in given.items():
        texts = cleaned([str(label) for label in written.values()])
        labels = {_code(code): text for code, text in zip(written, texts, strict=True) if text}
        places, distinct = pd.factorize(frame[name], sort=True)
        codes = [_code(value) for value in distinct]
        used = {code: labels[code] for code in codes if code in labels}
        if not used:
            continue
        if len(used) < _LABELLED_SHARE * len(codes) and frame[name].dtype.kind in "if":
            annotated.append(f"{name!r} ({listing(used.items(), 3)})")
            kept[name] = used
            continue
        names = _level_names(codes, labels)
        if apart := [n for n, code in zip(names, codes, strict=True) if n != used.get(code, n)]:
            shared.append(f"{name!r} ({listing(apart, 4)})")
        frame[name] = pd.Categorical.from_codes(places, names, ordered=True)
        kept[name] = dict(zip(codes, names, strict=True))
    if annotated:
        warn(
            f"Only some values have labels in {_first(annotated)}, so the numbers are kept. If a "
            "label stands for a missing value, replace its code with NaN; for categories use C().",
            UserWarning,
        )
    if shared:
        warn(f"Codes that share a label stay apart in {_first(shared)}.", UserWarning)
    if kept:
        frame.attrs["value_labels"] = kept
    return frame


def _first(columns: list[str]) -> str:
    return ", ".join(columns[:5]) + (f" and {len(columns) - 5} more columns" * (len(columns) > 5))
