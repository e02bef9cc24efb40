"""The shape of a text is the text with every digit as 1. Many texts have few shapes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..numerics.arrays import Array

_ONES = bytes.maketrans(b"0123456789", b"1" * 10)


def shapes_of(texts: list[str]) -> tuple[Array, list[str]]:
    """Return each text's place in a list of shapes, so that a pattern is tried once for each."""
    shapes = "\0".join(texts).encode(errors="replace").translate(_ONES).split(b"\0")
    if len(shapes) != len(texts):
        shapes = [text.encode(errors="replace").translate(_ONES) for text in texts]
    places, distinct = pd.factorize(np.array(shapes, dtype=object))
    return places, [shape.decode() for shape in distinct]
