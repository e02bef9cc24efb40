"""Every check of what a fit assumes about its entry times, with pictures and advice."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..fitting.families import SETUPS
from ..fitting.fitted import Fitted
from ..inference.pictures import Picture
from . import advice
from .agreement import AGREEMENT, Gaps, agreement_picture
from .entry_law import ONSETS, attempt
from .finding import DOUBT, stated
from .inquiry import Inquiry, assumes_a_law
from .later_hazard import LATER, later_hazard
from .symmetry import symmetry_picture
from .verdict import Verdict
from .wald import as_sampled


@dataclass(frozen=True)
class Assessment:
    """A verdict, with pictures by check (the most telling first) and paragraphs to read.

    ``gaps`` holds the fit's slopes beside those with delayed entry, if they were compared.
    """

    verdict: Verdict
    pictures: dict[str, Picture]
    paragraphs: list[str]
    gaps: Gaps | None


def assess(fitted: Fitted) -> Assessment:
    setup, sample = fitted.setup, fitted.setup.sample
    if sample.entry is None or "truncation" not in setup.options:
        raise ValueError(
            "check_assumptions() tests what a Cox, AFT or transformation model assumes about the "
            "entry times, so it needs one of those, with the response Surv(y, a, delta). Without "
            "them the data cannot show how they were sampled."
        )
    inquiry, law = Inquiry(fitted), setup.settings.truncation
    screened = inquiry.verdict if assumes_a_law(setup) else Verdict([])
    later = attempt(
        LATER, lambda: later_hazard(SETUPS[fitted.spec.family](setup.conditional(), fitted.cohort))
    )
    verdict = replace(screened, findings=[*screened.findings, later])

    pictures: dict[str, Picture] = {}
    gaps = None
    for finding in verdict.made:
        pictures.update(finding.pictures)
        if finding.code == ONSETS:
            pictures[ONSETS] = symmetry_picture(sample)
        elif finding.code == AGREEMENT:
            gaps = inquiry.gaps
            with np.errstate(all="ignore"):
                pictures[AGREEMENT] = agreement_picture(gaps, as_sampled(sample))

    paragraphs = [f"Not judged: {f.code} ({f.obstacle})." for f in verdict.findings if f.obstacle]
    if verdict.obstacle:
        paragraphs.append(f"The checks cannot judge: {verdict.obstacle}.")
    elif law is not None and screened.failed:
        paragraphs.append(advice.what_failed(screened, law, sample))
        paragraphs.append(f"{advice.terms_moved(inquiry)} {advice.remedy(inquiry)}".strip())
    if len(verdict.made) * later.pvalue < DOUBT:
        paragraphs.append(
            f"Even delayed entry is in doubt: {later.title} ({stated(later.pvalue)}). Add the date "
            'of onset to the terms of a fit with estimator="delayed-entry".'
        )
    elif verdict.made and not screened.failed:
        paragraphs.append(
            "Overall there is no evidence against the assumptions at the 5% level. That does not "
            "prove them: a mild departure is often missed."
        )
    return Assessment(verdict, pictures, paragraphs, gaps)
