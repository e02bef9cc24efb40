"""What is particular to the results of rank correlation."""

from __future__ import annotations

from typing import Any, NoReturn

from . import SurvivalResults


class RankCorrelationResults(SurvivalResults):
    """A fitted rank correlation. It has the tables and tests of `SurvivalResults`, no curves."""

    @property
    def anchor(self) -> str:
        """The column whose coefficient is fixed at +1 or -1."""
        return str(self._fitted.setup.fixed)

    @property
    def concordant_pairs(self) -> float:
        """The number of pairs in which the larger response has the strictly larger index."""
        return self._fitted.record.number("concordant_pairs")

    @property
    def comparable_pairs(self) -> float:
        """The number of pairs whose order is known."""
        return self._fitted.record.number("comparable_pairs")

    @property
    def interval(self) -> tuple[float, float] | None:
        """After exact enumeration, the open interval on which the free coefficient is best."""
        interval = self._fitted.record.details.get("interval")
        return (interval[0], interval[1]) if isinstance(interval, list) else None

    @property
    def method(self) -> str:
        """How the maximum was sought, which depends on the size of the problem."""
        return str(self._fitted.record.details.get("method", ""))

    @property
    def dfbeta(self) -> NoReturn:
        """Not available: the estimate is a step function of the case weights."""
        raise AttributeError("Rank correlation has no influence terms.")

    def survfit(self, newdata: Any = None, *, given: float | None = None) -> NoReturn:
        """Refuse, since under an unknown sampling weight no curve is identified."""
        raise ValueError(
            "Rank correlation identifies no survival curve, since the sampling weight is unknown. "
            "predict() gives the index, which orders subjects."
        )
