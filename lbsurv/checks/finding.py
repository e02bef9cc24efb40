"""What every check returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..inference.pictures import Picture

OVERALL = "overall"
# Below the first p-value a check casts doubt. Below the second, over all its checks, a fit warns.
DOUBT, ALARM = 0.05, 0.01


@dataclass(frozen=True)
class Finding:
    """A test of an assumption. A small p-value is evidence against it.

    Attributes
    ----------
    code, title
        A fixed word for the check, and its name for a reader.
    remedy
        What to do if it rejects.
    parts
        The statistic and p-value of each term or group, if it has any.
    pictures
        The numbers for its plots, by part or by ``label``. The first is the default.
    label
        What the whole test is called beside its parts.
    obstacle
        Why the check cannot judge, if it cannot. Its p-value is then NaN, or errs on the large
        side.
    """

    code: str
    title: str
    statistic: float
    pvalue: float
    remedy: str
    parts: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    pictures: Mapping[str, Picture] = field(default_factory=dict)
    label: str = OVERALL
    obstacle: str = ""


def stated(pvalue: float) -> str:
    """Write a p-value for a sentence."""
    return "p < 0.0001" if pvalue < 1e-4 else f"p = {pvalue:.2g}"
