"""Saving and loading. A file is a zip archive of one JSON document and the arrays it names.

Pickles refer to `restore` by its path, so it must stay here. A change to the state needs a new
``FORMAT`` and a step in `restore` that brings older states up to it.
"""

from __future__ import annotations

import io
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._version import __version__
from ..fitting.record import Record
from ..inputs.source import Source
from ..storage.plain_values import decode, encode

if TYPE_CHECKING:
    from .base import SurvivalModel
    from .results import ResultsWrapper

FORMAT = 1
DOCUMENT = "lbsurv.json"


def state_of(model: SurvivalModel, record: Record | None = None) -> dict[str, Any]:
    """Describe a model, and perhaps its fit, in plain values and arrays."""
    return {
        "format": FORMAT,
        "written_by": __version__,
        "family": model._family,
        "names": list(model._param_names),
        "source": encode(vars(model._cohort.source)),
        "options": encode(model._options),
        "record": None if record is None else encode(vars(record)),
    }


def restore(state: dict[str, Any], functions: Mapping[str, Any] | None = None) -> Any:
    """Rebuild a model from its rows, and attach the saved fit if there is one."""
    from .families import FAMILIES

    if state["format"] > FORMAT:
        raise ValueError(
            f"This fit was saved by a newer lbsurv ({state.get('written_by')}, format "
            f"{state['format']}); version {__version__} reads up to format {FORMAT}. Upgrade it."
        )
    source, options, record = (
        decode(state[key], functions or {}) for key in ("source", "options", "record")
    )
    model = FAMILIES[state["family"]](Source(**source), **options)
    if model._param_names != state["names"]:
        raise ValueError(
            f"The saved formula now gives the columns {model._param_names}, not {state['names']}. "
            "Check any functions that you supplied."
        )
    return model if record is None else model._results(Record(**record))


def write(state: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write to a temporary file beside ``path``, and rename it only when it is whole."""
    arrays: list[Any] = []

    def set_aside(array: Any) -> dict[str, str]:
        arrays.append(array)
        return {"array": f"{len(arrays) - 1}.npy"}

    document = json.dumps(state, default=set_aside)
    target = Path(path).resolve()
    temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "xb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(DOCUMENT, document)
                for number, array in enumerate(arrays):
                    with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            # The file holds patient data, so a restriction on who may read it must survive.
            temporary.chmod(target.stat().st_mode)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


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
    damaged = f"{os.fspath(path)!r} is damaged, or is not a fit saved by lbsurv"
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:

                def with_arrays(item: dict[str, Any]) -> Any:
                    if set(item) != {"array"}:
                        return item
                    return np.load(io.BytesIO(archive.read(item["array"])), allow_pickle=False)

                state = json.loads(archive.read(DOCUMENT), object_hook=with_arrays)
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            OSError,
            RuntimeError,
            ValueError,
        ) as error:
            raise ValueError(f"{damaged} ({error}). Save the fit again.") from error
    try:
        return restore(state, functions)
    except (KeyError, TypeError, IndexError) as error:
        raise ValueError(f"{damaged} ({error!r}). Save the fit again.") from error
