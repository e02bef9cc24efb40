"""The checks that every fit, and every curve that assumes a law, runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..fitting.fitted import Fitted
from ..sampling.sample import Sample
from ..sampling.truncation import Law
from . import advice
from .entry_law import EntryLawChecks
from .inquiry import Inquiry, assumes_a_law
from .verdict import NO_ENTRY, SKIPPED, Verdict, reach

# The detail of a record that holds the verdict, which is therefore saved with the fit.
VERDICT = "entry_checks"


def screen(fitted: Fitted, check: bool = True) -> list[str]:
    """Put the verdict in a new fit's record, and return any warning."""
    record = fitted.record
    if not assumes_a_law(fitted.setup):
        return []
    if fitted.setup.sample.entry is None or not check:
        record.details[VERDICT] = NO_ENTRY if check else SKIPPED
        return []
    inquiry = Inquiry(fitted)
    if inquiry.verdict.findings:
        record.details[VERDICT] = inquiry.verdict.line
    return [advice.warning(inquiry)] if inquiry.verdict.alarming else []


def screen_curves(samples: Mapping[str, Sample], law: Law | None) -> tuple[str, list[str]]:
    """Check the law of each group's curve. Return the verdict, if there is one, and warnings."""
    if law is None or law.cellwise:
        return "", []
    if any(sample.entry is None for sample in samples.values()):
        return NO_ENTRY, []
    verdicts = {
        label: reach(sample, lambda read: EntryLawChecks(read, law).findings())
        for label, sample in samples.items()
    }
    places = {label: f" in {label}" * (len(samples) > 1) for label in samples}
    trusted = {label: each for label, each in verdicts.items() if not each.obstacle}
    whole = Verdict(
        [
            replace(finding, code=finding.code + places[label])
            for label, verdict in trusted.items()
            for finding in verdict.findings
        ]
    )
    if not whole.alarming:
        doubted = next((each for each in verdicts.values() if each.obstacle), whole)
        return doubted.line, []
    worst = min(
        (label for label in trusted if trusted[label].made), key=lambda k: trusted[k].pvalue
    )
    parts = [
        advice.what_failed(verdicts[worst], law, samples[worst], places[worst]),
        advice.curve_moves(samples[worst], law),
        'Here estimator="product-limit" (delayed entry), which assumes nothing about entry times, '
        "is the safe course.",
    ]
    return whole.line, [" ".join(filter(None, parts))]
