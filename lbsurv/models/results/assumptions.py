"""What a fit assumes about the entry times: its checks, and the fits that assume less."""

from __future__ import annotations

from ...checks.assumptions import assess
from ...checks.ladder import rungs
from ...inputs.messages import check_alpha
from ...report.check_result import AssumptionChecks
from ...report.comparison import Comparison, side_by_side
from .base import Estimates


class Assumptions(Estimates):
    def check_assumptions(self) -> AssumptionChecks:
        """Test what the fit assumes about the times from onset to enrolment.

        These are the checks that ``fit`` runs, and one more: that the entry time says nothing
        about the later hazard, which even delayed entry assumes. Passing proves nothing.

        Returns
        -------
        CheckResult
            Its ``table`` has a row for each check that applies, then ``overall``: the smallest
            p-value times their number. ``terms`` sets each coefficient beside that with delayed
            entry, and ``plot(term=...)`` draws a row. Printed, it says what failed and what to use
            instead.

        Examples
        --------
        >>> data = lbsurv.datasets.load_channing()
        >>> fit = lbsurv.cox("Surv(y, a, delta) ~ C(sex)", data).fit(check=False)
        >>> fit.check_assumptions().table["pvalue"].idxmin()
        'shape of the entry law'
        """
        return AssumptionChecks(assess(self._fitted))

    def sensitivity(self, alpha: float = 0.05) -> Comparison:
        """Refit the model under each assumption about the entry times.

        Choose among them by what is known of the cohort, and not by their results.

        Parameters
        ----------
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        DataFrame
            What `lbsurv.compare` returns, for fits named ``uniform``, ``free`` (where the model
            has it) and ``delayed-entry``. A fit under any other law is there too.
        """
        check_alpha(alpha)
        fits = rungs(self._fitted)
        return side_by_side(list(fits.values()), list(fits), "delayed-entry", alpha)
