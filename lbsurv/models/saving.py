"""Rebuilding saved fits. Pickles refer to `restore` by its path, so it must stay here."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..fitting.fitted import Fitted
from ..storage import archive
from ..storage.state import State, unpack

if TYPE_CHECKING:
    from .results import ResultsWrapper


def restore(state: State, functions: Mapping[str, Any] | None = None) -> Any:
    """Rebuild a model from its rows, and attach the saved fit if there is one."""
    from .families import FAMILIES

    saved = unpack(state, functions or {})
    model = FAMILIES[saved.family](saved.source, **saved.options)
    if (names := model._setup.blocks.names) != saved.names:
        raise ValueError(
            f"The saved formula now gives the columns {names}, not {saved.names}. "
            "Check any functions that you supplied."
        )
    return model if saved.record is None else model._results(Fitted(model._setup, saved.record))


def load(
    path: str | os.PathLike[str], functions: Mapping[str, Any] | None = None
) -> ResultsWrapper:
    """Read a fit written by its ``save`` method.

    Load only files that you trust: a file's formula and functions are run as Python code.

    Parameters
    ----------
    path : str or path
    functions : dict, optional
        Replacements, by name, for your own functions in the fit. They are needed if the file was
        written by another version of Python. The names are those in the formula or in
        ``time_varying``, or ``"sampling_weight"`` or ``"truncation"``.

    Returns
    -------
    SurvivalResults
    """
    state = archive.read(path)
    try:
        return restore(state, functions)
    except (KeyError, TypeError, IndexError) as error:
        raise archive.damaged(path, repr(error)) from error
