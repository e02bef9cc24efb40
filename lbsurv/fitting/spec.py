"""What a user asked of a model, apart from the data."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..estimators.error_laws import ERROR_LAWS
from ..inputs.messages import choose
from ..sampling.truncation import Distribution, TruncationFamily

UserFunction = Callable[..., ArrayLike]
Truncation = str | Distribution | TruncationFamily | None


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and "~" in value


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A family and its options, as `lbsurv.cox` and its like document them.

    Each option is checked here on its own. Whether they suit each other, the estimator and the
    data is for `Setup` to say. An ``estimator`` of None is the family's default.
    """

    family: str
    estimator: str | None = None
    truncation: Truncation = "uniform"
    sampling_weight: str | UserFunction | None = None
    censoring: str = "independent"
    ties: str = "efron"
    time_varying: Mapping[str, UserFunction] = field(default_factory=dict)
    cause: Hashable = None
    distribution: str | None = None
    r: float | None = None
    errors: str = "logarithmic"
    increments: str = "exact"
    anchor: str | None = None

    def __post_init__(self) -> None:
        choose("ties", self.ties, ["efron", "breslow"])
        choose("increments", self.increments, ["exact", "linear"])
        if self.distribution is not None:
            choose("distribution", self.distribution, ERROR_LAWS)
        if not isinstance(self.time_varying, Mapping):
            raise ValueError(
                'time_varying takes a dictionary, as in {"name": lambda t, data: ...}.'
            )
        # A copy, so that the user's later changes to the dictionary do not reach the model.
        object.__setattr__(self, "time_varying", dict(self.time_varying))
        if isinstance(self.cause, np.generic):
            object.__setattr__(self, "cause", self.cause.item())
        if self.censoring_formula is None and self.censoring not in ("independent", "accelerated"):
            raise ValueError(
                f'censoring={self.censoring!r} is not valid. Choose "independent", a right-hand '
                'side such as "~ C(site)" or "~ age", or for an AFT model "accelerated".'
            )

    @property
    def censoring_formula(self) -> str | None:
        return self.censoring if _is_formula(self.censoring) else None

    @property
    def accelerated_censoring(self) -> bool:
        return self.censoring == "accelerated"

    @property
    def side_formulas(self) -> list[str]:
        """The right-hand sides among the options, whose columns the cohort must hold."""
        return [str(text) for text in (self.censoring, self.truncation) if _is_formula(text)]
