"""Naming fits by what differs between them."""

from __future__ import annotations

from collections.abc import Sequence

from ..fitting.fitted import Fitted
from ..inputs.bias import describe_distribution, is_distribution
from ..inputs.source import GROUPS, WEIGHTS


def _shown(value: object) -> str:
    if is_distribution(value):
        return describe_distribution(value)
    if isinstance(value, dict):
        return " + ".join(value) or "none"
    if isinstance(value, str | int | float | None):
        return f"{value:g}" if isinstance(value, float) else str(value)
    return getattr(value, "__name__", type(value).__name__)


def _traits(fit: Fitted, shared_terms: set[str]) -> dict[str, str]:
    """Describe each way in which a fit may differ from another, the most telling first."""
    spec, cohort = fit.spec, fit.cohort
    traits = {}
    for option in sorted(fit.setup.options, key=lambda option: option != "truncation"):
        text = _shown(getattr(spec, option))
        plain = (
            option in ("truncation", "distribution", "ties") and text.isalpha() and text != "None"
        )
        traits[option] = text if plain else f"{option}={text}"
    terms = [term for term in _terms(fit) if term not in shared_terms]
    return traits | {
        "terms": "with " + " + ".join(terms) if terms else "base model",
        "response": cohort.formula.response,
        "weights": "weighted" if WEIGHTS in cohort.source.frame else "unweighted",
        "groups": "clustered" if GROUPS in cohort.source.frame else "unclustered",
        "rows": f"n = {len(cohort.index)}",
        "errors of": f"{fit.record.cov_type} errors",
    }


def _terms(fit: Fitted) -> list[str]:
    return [*fit.cohort.design.terms, *(f"strata({code})" for code in fit.cohort.formula.strata)]


def _methods(fits: Sequence[Fitted]) -> list[str]:
    families = len({fit.spec.family for fit in fits}) > 1
    return [f"{fit.spec.family} " * families + fit.setup.estimator for fit in fits]


def numbered_names(fits: Sequence[Fitted]) -> list[str]:
    """Return the estimators' names, with the place of each that is repeated."""
    names = _methods(fits)
    return [f"{name} ({i})" if names.count(name) > 1 else name for i, name in enumerate(names, 1)]


def telling_names(fits: Sequence[Fitted]) -> list[str]:
    """Return the estimators' names, with as few other traits as tell the fits apart."""
    methods = _methods(fits)
    shared = set.intersection(*(set(_terms(fit)) for fit in fits))
    traits = [_traits(fit, shared) for fit in fits]
    parts = [[method] * (len(set(methods)) > 1 or len(fits) == 1) for method in methods]
    for key in dict.fromkeys(key for own in traits for key in own):
        before = [(method, *part) for method, part in zip(methods, parts, strict=True)]
        for place, own in enumerate(traits):
            rivals = {
                other.get(key)
                for name, other in zip(before, traits, strict=True)
                if name == before[place]
            }
            if len(rivals) > 1:
                parts[place].append(own[key])
    names = [", ".join(part) for part in parts]
    return [
        ", ".join(filter(None, [name, f"fit {i}"])) if names.count(name) > 1 else name
        for i, name in enumerate(names, 1)
    ]
