"""Maximum rank correlation, for samples chosen on the response in an unknown way."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..estimators.base import Settings
from ..fitting.families.rank import ESTIMATORS
from ..fitting.record import Record
from ..inputs.messages import nearest
from ..inputs.whitening import Whitening
from .base import SurvivalModel, formula_source
from .results import SurvivalResults

MAX_ROWS = 200_000
MAX_COLUMNS = 30
# An anchor with no more values than this is discrete.
FEW_VALUES = 10


class RankCorrelationResults(SurvivalResults):
    """A fitted rank correlation. It has the tables and tests of `SurvivalResults`, no curves."""

    @property
    def anchor(self) -> str:
        """The column whose coefficient is fixed at +1 or -1."""
        return self.model._param_names[self.model._settings.anchor]

    @property
    def concordant_pairs(self) -> float:
        """The number of pairs in which the larger response has the strictly larger index."""
        return self._record.details.get("concordant_pairs", np.nan)

    @property
    def comparable_pairs(self) -> float:
        """The number of pairs whose order is known."""
        return self._record.details.get("comparable_pairs", np.nan)

    @property
    def interval(self) -> tuple[float, float] | None:
        """After exact enumeration, the open interval on which the free coefficient is best."""
        interval = self._record.details.get("interval")
        return None if interval is None else (interval[0], interval[1])

    @property
    def method(self) -> str:
        """How the maximum was sought, which depends on the size of the problem."""
        return self._record.details.get("method", "")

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

    @property
    def _fixed(self) -> str:
        return self.anchor

    def _facts(self) -> list[tuple[str, str]]:
        facts = [
            ("Anchor", f"{self.anchor}, fixed at {self.params[self.model._settings.anchor]:+.0f}"),
            ("Search", self.method),
            ("Concordant pairs", f"{self.concordant_pairs:.0f} of {self.comparable_pairs:.0f}"),
        ]
        if self.interval is not None:
            facts.append(("Maximising interval", "({:.6g}, {:.6g})".format(*self.interval)))
        if "opposite_draws" in self._record.details:
            facts.append(
                ("Draws of opposite sign", f"{self._record.details['opposite_draws']}, left out")
            )
        return facts


class RankCorrelation(SurvivalModel):
    """Rank correlation, from arrays. `lbsurv.rank_correlation` lists the keywords.

    Parameters
    ----------
    endog : Surv or array_like, shape (n,)
        Any numeric response, or a survival response.
    exog : array_like, shape (n, p)
        At least two covariates, with no constant.
    """

    _family = "rank_correlation"
    _estimators = ESTIMATORS
    _results_class = RankCorrelationResults
    _any_number = True
    _if_infinite = "Its effect outweighs the whole range of the anchor's. Choose a stronger anchor."

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        estimator: str | None = None,
        anchor: str | None = None,
        weights: Any = None,
        groups: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> None:
        options = {"estimator": estimator, "anchor": anchor}
        super().__init__(
            endog, exog, options, weights=weights, groups=groups, subset=subset, missing=missing
        )

    def _whiten(self) -> Whitening:
        columns, rows = self._cohort.design.matrix.shape
        if columns < 2:
            raise ValueError(
                "Rank correlation estimates ratios of coefficients: it needs at least two columns."
            )
        if rows > MAX_ROWS or columns > MAX_COLUMNS:
            raise ValueError(
                f"Rank correlation has a limit of {MAX_ROWS:,} rows and {MAX_COLUMNS} columns, and "
                f"this design has {rows:,} and {columns}. Use a random subset, or fewer terms."
            )
        # The anchor's coefficient is fixed on the user's scale, so the columns stay as they are.
        return Whitening(np.zeros(columns), np.eye(columns), super()._whiten().spread)

    def _configure(self, settings: Settings) -> Settings:
        design, anchor = self._cohort.design, self._options["anchor"]
        places = {term: s.start for term, s in design.terms.items() if s.stop - s.start == 1}
        places.update({name: place for place, name in enumerate(design.names)})
        if anchor is None:
            continuous = (len(np.unique(column)) > FEW_VALUES for column in design.matrix)
            return replace(settings, anchor=next((i for i, ok in enumerate(continuous) if ok), 0))
        if anchor not in places:
            raise ValueError(
                f"anchor={anchor!r} is not a single column of the design. "
                + nearest(anchor, design.names)
            )
        return replace(settings, anchor=places[anchor])

    def _cov_types(self) -> list[str]:
        return ["random-weighting", "bootstrap", "none"]

    def _cautions(self) -> Iterator[str]:
        yield from super()._cautions()
        anchor = self._settings.anchor
        values = len(np.unique(self._sample.covariates[anchor]))
        if values <= FEW_VALUES:
            yield (
                f"The anchor {self._param_names[anchor]!r} is discrete, with {values} values, so "
                "the other coefficients may be identified only within a range. Choose a "
                "continuous covariate with a clear effect as anchor=."
            )

    def _screen_draws(self, record: Record) -> None:
        assert record.draws is not None
        anchor = self._settings.anchor
        opposite = record.draws[:, anchor] * record.params[anchor] < 0
        record.draws[opposite] = np.nan
        record.details["opposite_draws"] = int(opposite.sum())
        if opposite.mean() > 0.05:
            record.notes.append(
                f"The sign of the anchor {self._param_names[anchor]!r} is uncertain: it was "
                f"reversed in {opposite.sum()} of {len(opposite)} draws. These are left out, so "
                "the intervals hold only if the sign is right. Choose a clearer anchor."
            )

    def score(self, params: Any) -> NoReturn:
        """Refuse, since the objective is a step function."""
        raise NotImplementedError(
            "The rank correlation is a step function, and has no derivatives."
        )

    hessian = score

    def objective(self, params: Any) -> float:
        """Count the concordant pairs at any coefficients, in O(n log n) time.

        Parameters
        ----------
        params : array_like, shape (p,)

        Returns
        -------
        float
        """
        return self._at(params).value

    def _coefficient_scale(self) -> str:
        return f"multiples of {self._param_names[self._settings.anchor]}"

    def _describe(self) -> tuple[str, str | None, str]:
        meaning = (
            "A positive coefficient means a larger response, or longer survival. Only the "
            "direction of the coefficients is identified: each is a multiple of the anchor's "
            "effect. Their scale, the intercept and the distribution of the response are not "
            "identified."
        )
        return "Maximum rank correlation", None, meaning


def rank_correlation(formula: str, data: pd.DataFrame, **options: Any) -> RankCorrelation:
    """Build a rank correlation model, for a sample chosen on the response in an unknown way.

    The model is ``H(Y) = x'b + error`` with H increasing and unknown. The error's density must be
    log-concave. Only the direction of ``b`` is identified, so one coefficient is fixed at +1 or -1.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + x2"``. The response may be any number, or a call of `Surv`.
    data : DataFrame
        It is never modified.
    estimator : {"complete-cases", "censored-pairs", "risk-set-pairs", "smoothed"}
        Which pairs to count. The default needs censoring to be free of the covariates.
    anchor : str, optional
        The column whose coefficient is fixed. By default, the first that is continuous.
    weights, groups, subset, missing
        As in `lbsurv.cox`.

    Returns
    -------
    RankCorrelation
        The model, not yet fitted. Its standard errors come from random weighting, so pass
        ``rng`` to ``fit`` to make them repeatable.

    Examples
    --------
    >>> data = lbsurv.datasets.load_stanford()
    >>> model = lbsurv.rank_correlation("Surv(time, status) ~ age + I(age**2)", data)
    >>> model.fit(cov_type="none").concordant_pairs
    2567.0
    """
    return RankCorrelation(formula_source(formula, data, 0), **options)
