"""The file: a zip archive of one JSON document and the arrays that it names."""

from __future__ import annotations

import io
import json
import os
import stat
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .state import State, check_format

DOCUMENT = "lbsurv.json"


def damaged(path: str | os.PathLike[str], reason: str) -> ValueError:
    return ValueError(
        f"{os.fspath(path)!r} is damaged, or is not a fit saved by lbsurv ({reason}). "
        "Save the fit again."
    )


class MissingFolder(FileNotFoundError, ValueError):
    """Bad input, which callers may also catch as the error that `open` gives."""


def to_bytes(state: State) -> bytes:
    arrays: list[Any] = []

    def set_aside(array: Any) -> dict[str, str]:
        arrays.append(array)
        return {"array": f"{len(arrays) - 1}.npy"}

    document, content = json.dumps(state, default=set_aside), io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(DOCUMENT, document)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def check_target(path: str | os.PathLike[str]) -> Path:
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise MissingFolder(
            f"Cannot save {os.fspath(path)!r}: the folder {str(target.parent)!r} does not exist. "
            "Create it first."
        )
    if target.is_dir():
        raise ValueError(f"{os.fspath(path)!r} is a folder. Add a file name, such as fit.lbsurv.")
    return target


def write(content: bytes, target: Path) -> None:
    """Write to a private file beside ``target``, and rename it only when it is whole."""
    temporary = target.with_name(f".lbsurv-{uuid.uuid4().hex}.tmp")
    old = target.stat() if target.exists() else None
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except PermissionError as error:
        raise PermissionError(error.errno, error.strerror, str(target)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    if old is not None:
        # Whoever could read the old file may read this one. If that fails, it stays private.
        with suppress(OSError):
            if target.stat().st_gid != old.st_gid:
                os.chown(target, -1, old.st_gid)
            target.chmod(stat.S_IMODE(old.st_mode))


def from_file(file: BinaryIO, path: str | os.PathLike[str]) -> State:
    with _or_damaged(path):
        archive = zipfile.ZipFile(file)
        document = archive.read(DOCUMENT)
        state = json.loads(document)
        if type(state["format"]) is not int or state["format"] < 1:
            raise ValueError("it has no format number")
    # A newer format may store its arrays in a way that looks like damage.
    check_format(state)

    def with_arrays(item: dict[str, Any]) -> Any:
        if set(item) != {"array"}:
            return item
        with archive.open(item["array"]) as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            # The checksum is tested at the end of the member.
            member.read()
        return array

    with archive, _or_damaged(path):
        return json.loads(document, object_hook=with_arrays)


def read(path: str | os.PathLike[str]) -> State:
    with open(os.path.expanduser(path), "rb") as file:
        return from_file(file, path)


@contextmanager
def _or_damaged(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise damaged(path, str(error)) from error
