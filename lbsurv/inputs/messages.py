"""The wording that errors and warnings share."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

SHOWN = 5
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class AssumptionWarning(UserWarning):
    """The data cast doubt on something that an estimate relies on."""


def warn(message: str, category: type[Warning] = AssumptionWarning) -> None:
    """Warn from the line of the user's code that called into the package."""
    frame, level = sys._getframe(1), 2
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(values: Iterable[Any], limit: int = SHOWN) -> str:
    """Show the first few values."""
    items = [value.item() if isinstance(value, np.number | np.bool_) else value for value in values]
    return ", ".join(map(repr, items[:limit])) + (", ..." if len(items) > limit else "")


def rows(mask: Any, index: pd.Index) -> str:
    """Give the count and the first labels of some rows."""
    count = int(np.sum(mask))
    labels = listing(index[np.flatnonzero(mask)[: SHOWN + 1]])
    return f"1 row (label {labels})" if count == 1 else f"{count} rows (labels {labels})"


def reject(mask: Any, index: pd.Index, problem: str, remedy: str) -> None:
    """Raise an error that names the rows in ``mask``, if there are any."""
    if np.any(mask):
        raise ValueError(f"{problem} in {rows(mask, index)}. {remedy}")


def nearest(name: Any, known: Iterable[Any]) -> str:
    """Suggest the known name that was probably meant, or else list some."""
    names = {str(item).lower(): item for item in known}
    close = difflib.get_close_matches(str(name).lower(), names, 1)
    if close:
        return f"Did you mean {names[close[0]]!r}?"
    return f"The names available are {listing(names.values(), 12)}."


def choose(argument: str, value: Any, valid: Iterable[Any]) -> None:
    """Insist that an argument is one of a few words."""
    options = list(valid)
    if not (isinstance(value, str | None) and value in options):
        raise ValueError(f"{argument}={value!r} is not valid. Choose from {listing(options, 99)}.")


def whole_number(argument: str, value: Any, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise ValueError(f"{argument} must be a whole number of at least {minimum}, not {value!r}.")


def check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}; 0.05 gives 95% limits.")
