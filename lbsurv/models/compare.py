"""The public comparison of fits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..report.comparison import Comparison, side_by_side
from .results.base import fitted_of


def compare(
    *fits: Any,
    names: Sequence[str] | None = None,
    reference: str | None = None,
    alpha: float = 0.05,
) -> Comparison:
    """Put fits side by side, with their relative efficiency.

    Parameters
    ----------
    *fits : SurvivalResults
        Or one list of them, or one dictionary of them by name.
    names : sequence of str, optional
        By default the estimators' names, or whatever else differs between the fits.
    reference : str, optional
        The name of the fit with efficiency 1. By default the first ``"delayed-entry"`` fit, or
        else the first fit.
    alpha : float
        One minus the level of the intervals.

    Returns
    -------
    DataFrame
        A row for each term and fit, with the columns of ``summary_frame`` and
        ``relative_efficiency``: the reference's variance over this fit's. At 1.5 the reference
        needs 50% more subjects for the same precision. It is NaN between models whose
        coefficients are on different scales.
        ``hausman_z`` and ``hausman_pvalue`` test that a coefficient agrees with the reference's.
        They are NaN unless the two fits are of one model to the same rows, by different
        estimators or laws. Its ``plot`` method draws a forest plot, and its ``table`` method
        lays it out for a paper.

    Examples
    --------
    >>> data, formula = lbsurv.datasets.load_channing(), "Surv(y, a, delta) ~ C(sex)"
    >>> models = [lbsurv.cox(formula, data, estimator=e) for e in ("mle", "delayed-entry")]
    >>> fits = [model.fit(check=False) for model in models]
    >>> lbsurv.compare(*fits)["relative_efficiency"].round(1).tolist()
    [1.7, 1.0]
    """
    if len(fits) == 1 and isinstance(fits[0], Mapping):
        fits, names = tuple(fits[0].values()), names or list(fits[0])
    elif len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = tuple(fits[0])
    usage = "compare takes fitted models, as in compare(model.fit(), other.fit())."
    if not fits:
        raise ValueError(usage)
    return side_by_side([fitted_of(fit, usage) for fit in fits], names, reference, alpha)
