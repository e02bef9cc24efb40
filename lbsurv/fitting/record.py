"""The plain record of what a fit found."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..numerics.arrays import Array

Detail = float | str | list[float]


@dataclass
class Record:
    """Everything about a fit that is not in its model. This is what a saved file keeps.

    Attributes
    ----------
    undefined
        Marks the parameters that have no standard error.
    failure
        Why the fit did not converge, if it did not.
    draws
        The resampled estimates, with a row of NaN for each draw that was left out.
    """

    params: Array
    covariance: Array
    cov_type: str
    undefined: Array
    iterations: int
    failure: str | None = None
    llf: float | None = None
    draws: Array | None = None
    notes: list[str] = field(default_factory=list)
    details: dict[str, Detail] = field(default_factory=dict)

    def number(self, name: str) -> float:
        """Return a detail that is a number, or NaN if the fit has none of that name."""
        value = self.details.get(name)
        return value if isinstance(value, int | float) else float("nan")
