"""The words of the warning: what failed, what it moves, and what mends it."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..estimators.curves.nonparametric import ProductLimitCurve
from ..estimators.curves.vardi import vardi_curve
from ..sampling.sample import Sample
from ..sampling.truncation import Law
from .agreement import AGREEMENT
from .entry_law import INCIDENT, ONSETS, SHAPE
from .finding import stated
from .inquiry import PROXY, Inquiry
from .ladder import weaker_laws
from .verdict import Verdict

MOST_TERMS = 3


def what_failed(verdict: Verdict, law: Law, sample: Sample, place: str = "") -> str:
    failed = {finding.code: finding for finding in verdict.failed}
    assumption = "stationarity" if law.uniform else "the assumed entry law"
    if law.cellwise:
        assumption = "one entry law whatever the covariates"
    reasons = [
        finding.title + f" ({stated(finding.pvalue)})" * (finding.code not in (INCIDENT, PROXY))
        for finding in failed.values()
    ]
    outcome = "fail the checks of" if verdict.alarming else "cast doubt on"
    text = f"The data {outcome} {assumption}{place}, so the estimates may be biased: "
    text += "; ".join(reasons) + "."
    if AGREEMENT in failed and not {ONSETS, SHAPE, PROXY} & set(failed):
        text += (
            " A covariate that was measured at enrolment, or that changed with the date of onset, "
            "does this; so can a model of the wrong form."
        )
    shorter = ONSETS in failed and failed[ONSETS].statistic < 0
    if shorter and sample.cause is None and not sample.exited.all():
        text += " Treating a competing event as censoring can also do this; see cause=."
    return text


def curve_moves(sample: Sample, law: Law) -> str:
    """Set a quantile of survival under the law beside that of the product-limit curve."""
    with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):
        curves = vardi_curve(sample, law)[0], ProductLimitCurve(sample)
        for level, name in ((0.5, "Median survival"), (0.25, "The first quartile of survival")):
            own, safe = (curve.quantiles(np.array([level]))[0] for curve in curves)
            if np.isfinite(own + safe):
                return f"{name} is {own:.4g} under this law, and {safe:.4g} with delayed entry."
    return ""


def terms_moved(inquiry: Inquiry) -> str:
    """Give the coefficients that are furthest from those with delayed entry."""
    setup = inquiry.fitted.setup
    law, sample = setup.settings.truncation, setup.sample
    if not setup.n_slopes:
        plain = sample.strata is None and sample.cause is None
        return curve_moves(sample, law) if law is not None and plain else ""
    if not any(finding.code == AGREEMENT for finding in inquiry.verdict.made):
        return ""
    gaps, ratio = inquiry.gaps, setup.wording.ratio
    sizes = np.abs(gaps.moves)
    order = np.argsort(-sizes)
    shown = order[: int(np.clip((sizes >= 0.5).sum(), 1, MOST_TERMS))]
    moves = []
    for place in shown:
        pair = np.array([gaps.own[place], gaps.reference[place]])
        own, safe = np.exp(np.minimum(pair, 700)) if ratio else pair
        digits = next((d for d in range(3, 9) if f"{own:.{d}g}" != f"{safe:.{d}g}"), 3)
        moves.append(
            f"{gaps.names[place]} from {own:#.{digits}g} to {safe:#.{digits}g} "
            f"({sizes[place]:.1f} standard errors)"
        )
    more = (sizes >= 0.5).sum() - len(shown)
    rest = f", and {more} more by over half a standard error" * bool(more > 0)
    return f"Delayed entry moves the {ratio or 'coefficient'} of {', of '.join(moves)}{rest}."


def remedy(inquiry: Inquiry) -> str:
    """Name the first weaker law that passes its own checks, and always the safe course."""
    safe = 'estimator="delayed-entry", which assumes nothing about entry times, is the safe course.'
    setup, failed = inquiry.fitted.setup, False
    if setup.n_slopes:
        with np.errstate(all="ignore"), suppress(ValueError, ArithmeticError):
            for other in weaker_laws(inquiry):
                if other.verdict.clear:
                    spec = other.fitted.spec
                    change = f'estimator="{spec.estimator}", ' * (spec.estimator != setup.estimator)
                    law = str(spec.truncation)
                    quote = "'" if '"' in law else '"'
                    return (
                        "The smallest change tried that passes its checks is "
                        f"{change}truncation={quote}{law}{quote} "
                        f"({stated(other.verdict.pvalue)}); {safe}"
                    )
                failed = True
    return f"No weaker law that was tried passes its checks; {safe}" if failed else f"Here {safe}"


def warning(inquiry: Inquiry) -> str:
    setup = inquiry.fitted.setup
    law = setup.settings.truncation
    assert law is not None
    parts = what_failed(inquiry.verdict, law, setup.sample), terms_moved(inquiry), remedy(inquiry)
    return " ".join(filter(None, parts))
