"""Rebuilding saved fits. Pickles refer to `restore` by its path, so it must stay here."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..fitting.fitted import Fitted
from ..inputs.messages import warn
from ..sampling.truncation import TruncationFamily
from ..storage import archive, witness
from ..storage.state import State, pack, unpack

if TYPE_CHECKING:
    from .results import ResultsWrapper


def restore(
    state: State, functions: Mapping[str, Any] | None = None, allow_code: bool = True
) -> Any:
    """Rebuild a model from its rows, and attach the saved fit if there is one."""
    from .families import FAMILIES

    saved = unpack(state, functions or {}, allow_code)
    model = FAMILIES[saved.family](saved.source, **saved.options)
    remedy = "Check any functions that you supplied, and that none draws random numbers."
    if (names := model._setup.blocks.names) != saved.names:
        raise ValueError(
            f"The saved formula now gives the columns {names}, not {saved.names}. {remedy}"
        )
    if saved.witness is not None and (parts := witness.changed(saved.witness, model._setup)):
        raise ValueError(
            f"The values of {' and '.join(parts)} are not those that were fitted, so the saved "
            f"estimates do not belong to them. {remedy}"
        )
    if saved.record is None:
        return model
    fitted = Fitted(model._setup, saved.record)
    if saved.witness is None and functions:
        _compare_with_a_new_fit(fitted)
    return model._results(fitted)


def _compare_with_a_new_fit(fitted: Fitted) -> None:
    """Check the functions given for a file that is too old to say what its own gave."""
    if fitted.converged:
        gap = np.abs(fitted.refit(fitted.spec, "none").record.params - fitted.record.params)
        if (gap > np.fmax(0.1 * fitted.errors, 1e-3 * np.abs(fitted.record.params))).any():
            warn(
                "With the functions that you supplied, the saved rows give other estimates than "
                "the saved ones. Check that they are the functions that were fitted."
            )


def save(fitted: Fitted, path: str | os.PathLike[str]) -> None:
    """Write a fit to a file, once it is known that the file will load."""
    target = archive.check_target(path)
    content = archive.to_bytes(pack(fitted.setup, fitted.record, caution=True))
    # Unpickling the user's class here would replace its methods with copies.
    law = fitted.spec.truncation
    functions = {"truncation": law} if isinstance(law, TruncationFamily) else {}
    try:
        restore(archive.from_file(io.BytesIO(content), path), functions)
    except Exception as error:
        raise ValueError(
            f"The fit was not saved, since it would not load again. {error}"
        ) from error
    archive.write(content, target)


def load(
    path: str | os.PathLike[str],
    functions: Mapping[str, Any] | None = None,
    *,
    allow_code: bool = True,
) -> ResultsWrapper:
    """Read a fit written by its ``save`` method.

    A file's formula and functions are run as Python code. For a file from someone else, pass
    ``allow_code=False``.

    Parameters
    ----------
    path : str or path
    functions : dict, optional
        Replacements, by name, for your own functions in the fit. They are needed if the file was
        written by another version of Python. The names are those in the formula or in
        ``time_varying``, or ``"sampling_weight"`` or ``"truncation"``. They must give the values
        that were fitted.
    allow_code : bool
        If false, nothing is unpickled, and formulas may hold only columns, literals, operators
        and known functions. Anything else raises a ``ValueError`` that names it.

    Returns
    -------
    SurvivalResults
    """
    if not isinstance(allow_code, bool | np.bool_):
        raise ValueError(f"allow_code must be True or False, not {allow_code!r}.")
    if not isinstance(functions, Mapping | None):
        raise ValueError('functions takes a dictionary, as in {"dose": dose}.')
    state = archive.read(path)
    try:
        return restore(state, functions, allow_code)
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise archive.damaged(path, repr(error)) from error
