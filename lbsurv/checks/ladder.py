"""The ladder of assumptions about entry times: the same model on each rung."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..fitting.families import SETUPS
from ..fitting.fitted import Fitted, fit
from ..fitting.setup import Setup
from ..fitting.spec import Truncation
from .agreement import AGREEMENT
from .finding import DOUBT
from .inquiry import Inquiry, entry_proxy

# The most factors for which a law by level is tried.
MOST_FACTORS = 2


def under(fitted: Fitted, truncation: Truncation) -> Setup | None:
    """Set the model up under a law, by its own estimator or else the first that takes the law.

    A semiparametric model never becomes a parametric one, nor the other way round.
    """
    setup, spec = fitted.setup, fitted.spec
    for name in dict.fromkeys([setup.estimator, *setup.estimators]):
        row = setup.estimators[name]
        if row.truncation and row.parametric == setup.row.parametric:
            censoring = spec.censoring if name == setup.estimator else "independent"
            with suppress(ValueError):
                other = replace(spec, estimator=name, truncation=truncation, censoring=censoring)
                return SETUPS[spec.family](other, fitted.cohort)
    return None


def rungs(fitted: Fitted) -> dict[str, Fitted]:
    """Return the model under each assumption that its family offers, with the fit itself."""
    setup, law = fitted.setup, fitted.setup.settings.truncation
    if setup.sample.entry is None or "truncation" not in setup.options:
        raise ValueError(
            "sensitivity() varies what a Cox, AFT or transformation model assumes about the entry "
            "times, so it needs one of those, with the response Surv(y, a, delta)."
        )
    if not setup.blocks.names[setup.blocks.coefficients]:
        raise ValueError(
            "A null model has no coefficients to compare. Compare the curves of lbsurv.survfit "
            'with estimator="vardi" and "product-limit".'
        )
    cov_type = "robust" if fitted.record.cov_type == "robust" else None
    fits: dict[str, Fitted] = {}
    for name in ("uniform", "free"):
        if (other := under(fitted, name)) is not None:
            same = other.estimator == setup.estimator and other.settings.truncation == law
            fits[name] = fitted if same else fit(other, cov_type)
    if law is None:
        return {**fits, "delayed-entry": fitted}
    if all(each is not fitted for each in fits.values()):
        stated = fitted.spec.truncation
        name = stated if isinstance(stated, str) else "stated law"
        fits = {**fits, name: fitted} if law.cellwise else {name: fitted, **fits}
    return {**fits, "delayed-entry": fitted.refit(setup.conditional(), cov_type)}


def _suspect_factor(inquiry: Inquiry) -> str | None:
    """Return the term that disagrees most with delayed entry as a factor, if it can be one."""
    design = inquiry.fitted.cohort.design
    for finding in inquiry.verdict.findings:
        doubted = {name: part for name, part in finding.parts.items() if part[1] < DOUBT}
        if finding.code == AGREEMENT and doubted:
            name = min(doubted, key=lambda name: doubted[name][1])
            term = design.term_info.get(name)
            if term is None or term.kind not in ("factor", "number"):
                return None
            if term.kind == "factor" or len(np.unique(design.matrix[term.columns])) == 2:
                return name if name.startswith("C(") else f"C({name})"
    return None


def weaker_laws(inquiry: Inquiry) -> Iterator[Inquiry]:
    """Fit ever weaker laws that might mend a failed fit, and yield the checks of each."""
    fitted, last = inquiry.fitted, inquiry
    law = fitted.setup.settings.truncation
    assert law is not None

    def tried(truncation: str) -> Inquiry | None:
        setup = under(fitted, truncation)
        if setup is None or entry_proxy(setup):
            return None
        return Inquiry(fit(setup, "none"), inquiry.reference)

    if not law.cellwise:
        if (free := tried("free")) is None:
            if law.uniform and (exponential := tried("exponential")) is not None:
                yield exponential
            return
        yield (last := free)
    stated = str(last.fitted.spec.truncation)
    factors = [stated.strip("~ ")] if "~" in stated else []
    for _ in range(MOST_FACTORS):
        factor = _suspect_factor(last)
        if factor is None or factor in factors:
            return
        factors.append(factor)
        if (by_level := tried("~ " + " + ".join(factors))) is None:
            return
        yield (last := by_level)
