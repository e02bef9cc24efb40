"""A model and its fit as plain values and arrays, in every format that has been released.

A change to the state needs a new ``FORMAT``, and a step in `unpack` that migrates older ones.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._version import __version__
from ..fitting.record import Record
from ..fitting.setup import Setup
from ..inputs.source import Source
from .plain_values import decode, encode

FORMAT = 2
# Whatever a file or a pickle holds.
State = dict[str, Any]


@dataclass(frozen=True)
class Saved:
    """What a state describes. ``options`` are the keywords of the family's model."""

    family: str
    names: list[str]
    source: Source
    options: Mapping[str, object]
    record: Record | None


def pack(setup: Setup, record: Record | None = None) -> State:
    """Describe a model, and perhaps its fit."""
    return {
        "format": FORMAT,
        "written_by": __version__,
        "family": setup.spec.family,
        "names": list(setup.blocks.names),
        "source": encode(vars(setup.cohort.source)),
        "options": encode({name: getattr(setup.spec, name) for name in setup.options}),
        "record": None if record is None else encode(vars(record)),
    }


def unpack(state: State, functions: Mapping[str, object]) -> Saved:
    """Undo `pack`, taking any code named in ``functions`` from there."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"This fit was saved by a newer lbsurv ({state.get('written_by')}, format "
            f"{state['format']}); version {__version__} reads up to format {FORMAT}. Upgrade it."
        )
    source, options, record = (
        decode(state[key], functions) for key in ("source", "options", "record")
    )
    if state["format"] == 1 and record is not None:
        # Its curves and residuals must follow the tie rule that gave its estimates.
        source["weights_count_people"] = True
    record = None if record is None else Record(**record)
    return Saved(state["family"], state["names"], Source(**source), options, record)
