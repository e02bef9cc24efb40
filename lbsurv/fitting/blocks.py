"""The parameters of a model by name and by block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise


@dataclass(frozen=True)
class Blocks:
    """Where each kind of parameter lies, for users and solvers alike. Any block may be empty.

    Attributes
    ----------
    design, varying
        The coefficients of the formula's columns, and of time-varying covariates.
    extras
        Other parameters of the survival model, such as an error law's scale.
    law
        The named parameters of the truncation law.
    """

    names: list[str]
    intercept: slice
    design: slice
    varying: slice
    extras: slice
    law: slice

    @classmethod
    def of(cls, *blocks: Sequence[str]) -> Blocks:
        """Lay out the names of the five blocks, in the order of the fields."""
        edges = pairwise(accumulate(map(len, blocks), initial=0))
        return cls([name for block in blocks for name in block], *(slice(*e) for e in edges))

    @property
    def slopes(self) -> slice:
        """The effects of covariates."""
        return slice(self.design.start, self.varying.stop)

    @property
    def coefficients(self) -> slice:
        """The slopes and any intercept."""
        return slice(0, self.varying.stop)

    def of_columns(self, columns: slice) -> slice:
        """Find the coefficients of some columns of the design."""
        return slice(self.design.start + columns.start, self.design.start + columns.stop)
