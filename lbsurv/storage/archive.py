"""The file: a zip archive of one JSON document and the arrays that it names."""

from __future__ import annotations

import io
import json
import os
import uuid
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .state import State

DOCUMENT = "lbsurv.json"


def damaged(path: str | os.PathLike[str], reason: str) -> ValueError:
    return ValueError(
        f"{os.fspath(path)!r} is damaged, or is not a fit saved by lbsurv ({reason}). "
        "Save the fit again."
    )


def write(state: State, path: str | os.PathLike[str]) -> None:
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


def read(path: str | os.PathLike[str]) -> State:
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:

                def with_arrays(item: dict[str, Any]) -> Any:
                    if set(item) != {"array"}:
                        return item
                    return np.load(io.BytesIO(archive.read(item["array"])), allow_pickle=False)

                return json.loads(archive.read(DOCUMENT), object_hook=with_arrays)
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            OSError,
            RuntimeError,
            ValueError,
        ) as error:
            raise damaged(path, str(error)) from error
