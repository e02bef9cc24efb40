"""What several checks say together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..sampling.sample import Sample
from .finding import ALARM, DOUBT, Finding, stated
from .rounding import shared_unit
from .wald import as_sampled, by_rows

NO_ENTRY = "not possible without entry times"
SKIPPED = "skipped (check=False)"
_WEIGHTS = (
    "they fail if the weights count people, and pass if they are sampling weights, for which "
    "give a row identifier as groups="
)


@dataclass(frozen=True)
class Verdict:
    """Some findings, joined by Bonferroni's rule.

    ``obstacle`` is a reason not to take their failure at its word.
    """

    findings: Sequence[Finding]
    obstacle: str = ""

    @property
    def made(self) -> list[Finding]:
        """The checks that gave a p-value, the most telling first."""
        made = [finding for finding in self.findings if not np.isnan(finding.pvalue)]
        return sorted(made, key=lambda finding: finding.pvalue)

    @property
    def pvalue(self) -> float:
        made = self.made
        return min(1.0, len(made) * made[0].pvalue) if made else np.nan

    @property
    def alarming(self) -> bool:
        return self.pvalue < ALARM and not self.obstacle

    @property
    def clear(self) -> bool:
        """Whether every check could judge, and together they cast no doubt."""
        return self.pvalue >= DOUBT and not any(finding.obstacle for finding in self.findings)

    @property
    def failed(self) -> list[Finding]:
        """The checks that cast doubt even after allowing for their number."""
        made = self.made
        return [finding for finding in made if len(made) * finding.pvalue < DOUBT]

    @property
    def line(self) -> str:
        """The verdict for a summary."""
        if self.obstacle:
            return f"cannot judge: {self.obstacle}"
        unjudged: dict[str, list[str]] = {}
        for finding in self.findings:
            if finding.obstacle:
                unjudged.setdefault(finding.obstacle, []).append(finding.code)
        apart = [f"{' and '.join(codes)} not judged ({why})" for why, codes in unjudged.items()]
        if all(finding.obstacle for finding in self.findings):
            return "; ".join(apart)
        overall = stated(self.pvalue)
        if not self.failed:
            return "; ".join([f"passed ({overall}), which does not prove the assumption", *apart])
        word = "FAILED" if self.alarming else "in doubt"
        codes = ", ".join(finding.code for finding in self.failed)
        return "; ".join([f"{word} ({overall}): {codes}", *apart])


def reach(sample: Sample, check: Callable[[Sample], Sequence[Finding]]) -> Verdict:
    """Run some checks, reading the sample's weights as their values suggest."""
    sample = as_sampled(sample)
    verdict = Verdict(check(sample))
    counted = sample.groups is None and (sample.weights != 1).any()
    # People do not share exact times, so whole weights on such rows may be sampling weights.
    if verdict.alarming and counted and not shared_unit(sample):
        as_rows = Verdict(check(by_rows(sample)))
        if as_rows.pvalue >= ALARM:
            return Verdict(verdict.findings, _WEIGHTS)
    return verdict
