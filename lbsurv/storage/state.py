"""A model and its fit as plain values and arrays, in every format that has been released.

A change to the state needs a new ``FORMAT``, and a step in `unpack` that migrates older ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._version import __version__
from ..fitting.families import SETUPS
from ..fitting.record import Record
from ..fitting.setup import Setup
from ..inputs.expression import AS_FIRST_RELEASED
from ..inputs.formula import parse
from ..inputs.messages import warn
from ..inputs.source import Source
from ..numerics.arrays import Array
from .known_code import unknown_parts
from .plain_values import code_in, decode, encode
from .privacy import hidden_tables, trimmed
from .witness import digest, values_of

FORMAT = 2
# Whatever a file or a pickle holds.
State = dict[str, Any]


@dataclass(frozen=True)
class Saved:
    """What a state describes. ``options`` are the keywords of the family's model.

    ``witness`` is a digest of the values that its code gave. Format 1 has none.
    """

    family: str
    names: list[str]
    source: Source
    options: Mapping[str, object]
    record: Record | None
    witness: dict[str, Array] | None


def pack(setup: Setup, record: Record | None = None, caution: bool = False) -> State:
    """Describe a model, and perhaps its fit. With ``caution``, warn of other rows that it holds."""
    least = trimmed(setup)
    if caution and (kept := least.kept + hidden_tables(least)):
        warn(
            f"The file also holds {', '.join(kept[:5])}, which your formula or functions "
            "read. If those rows are people, work out what is needed from them beforehand, such "
            "as a mean, and use that number instead.",
            UserWarning,
        )
    return {
        "format": FORMAT,
        "written_by": __version__,
        "family": setup.spec.family,
        "names": list(setup.blocks.names),
        "source": encode({**vars(least.source), "namespace": dict(least.source.namespace)}),
        "options": encode(least.options),
        "record": None if record is None else encode(vars(record)),
        "witness": encode(digest(values_of(setup))),
    }


def check_format(state: State) -> None:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This fit was saved by a newer lbsurv ({state.get('written_by')}, format "
            f"{state['format']}); version {__version__} reads up to format {FORMAT}. Upgrade it."
        )


def unpack(state: State, functions: Mapping[str, object], allow_code: bool = True) -> Saved:
    """Undo `pack`, taking any code named in ``functions`` from there."""
    check_format(state)
    parts = [state["source"], state["options"], state["record"], state.get("witness")]
    if not allow_code:
        _refuse(code_in(parts, functions))
    source, options, record, witness = decode(parts, functions)
    if not options.keys() <= set(SETUPS[state["family"]].options):
        raise KeyError(*options.keys() - set(SETUPS[state["family"]].options))
    if not allow_code:
        _refuse(_unknown_in_formulas(source, options))
    if state["format"] == 1 and record is not None:
        # Its curves and residuals must follow the tie rule and the design that gave its estimates.
        source["weights_count_people"] = True
        source["namespace"] = {**source["namespace"], AS_FIRST_RELEASED: True}
    record = None if record is None else Record(**record)
    return Saved(state["family"], state["names"], Source(**source), options, record, witness)


def _unknown_in_formulas(source: State, options: State) -> Iterator[str]:
    if source["selected"] is not True or not isinstance(source["frame"], pd.DataFrame):
        raise KeyError("frame")
    # Any option that could be read as a formula, so that a new one is never overlooked.
    texts = [text for text in options.values() if isinstance(text, str) and "~" in text]
    varying = {name for name in options.get("time_varying") or () if name.isidentifier()}
    for formula in map(parse, (source["formula"], *texts)):
        for code in formula.codes:
            if code not in varying:
                for part in unknown_parts(code, set(source["frame"]), source["namespace"]):
                    yield f"{part!r} in a formula"


def _refuse(parts: Iterable[str]) -> None:
    if found := list(dict.fromkeys(parts)):
        raise ValueError(
            f"allow_code=False refuses this file, which holds {', '.join(found[:8])}. Only "
            "columns, literals, operators and known functions are accepted. Give your own version "
            "of pickled code in functions=, ask for a fit to columns computed beforehand, or load "
            "it with allow_code=True if you trust its author."
        )
