"""What is particular to the results of an accelerated failure time model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...estimators.error_laws import ERROR_LAWS
from ...fitting.families.aft import criteria
from ...inference import quantiles
from ...inputs.messages import choose
from ...report.plots import pictures
from ...report.plots.style import Look
from . import SurvivalResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AFTResults(SurvivalResults):
    """A fitted accelerated failure time model. It has everything in `SurvivalResults`."""

    @property
    def remaining_score(self) -> float | None:
        """For an equation that is a step function, how much is left of it, in standard errors."""
        record = self._fitted.record
        return record.number("remaining_score") if "remaining_score" in record.details else None

    @property
    def aic(self) -> float:
        """Akaike's criterion, for ``mle``."""
        return criteria(self._fitted.setup, self.llf)[0]

    @property
    def bic(self) -> float:
        """Schwarz's criterion, for ``mle``, with the number of subjects as the sample size."""
        return criteria(self._fitted.setup, self.llf)[1]

    def plot_qq(
        self,
        by: str | None = None,
        *,
        distribution: str | None = None,
        ax: Axes | None = None,
        color: Any = None,
        linestyle: Any = None,
        label: Any = None,
    ) -> Axes:
        """Draw a quantile plot, corrected for the sampling.

        Parameters
        ----------
        by : str, optional
            A variable of the formula. Each of its groups' quantiles of survival time are drawn
            against the first group's, on log scales, where an AFT model makes lines of slope one.
            Without it, the residuals' quantiles are drawn against a parametric law's.
        distribution : {"lognormal", "weibull", "loglogistic"}, optional
            That law. The default is the one fitted, or else the lognormal. If it is given with
            ``by``, each group's quantiles are drawn against it, and should make parallel lines.
        ax : matplotlib.axes.Axes, optional
        color, linestyle, label : optional
            As in `SurvivalCurves.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        choose("distribution", distribution, [None, *ERROR_LAWS])
        if by is not None:
            picture = quantiles.of_groups(self._fitted, by, distribution)
        else:
            law = distribution or self._fitted.spec.distribution or "lognormal"
            picture = quantiles.of_residuals(self._fitted, law)
        return pictures.draw(picture, ax, Look(color, linestyle, label))
