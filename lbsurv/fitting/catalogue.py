"""What each estimator accepts, and the errors for what it does not."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..estimators.base import Problem, Settings
from ..inputs.messages import listing
from ..sampling.sample import Sample

# ``fewest_times`` of an estimator that pools tied events, as Breslow does.
POOLED_TIES = 60
# ``fewest_events`` of a likelihood, and of an estimator whose events stand in for the censored.
ANY_EVENTS, WEIGHTED_EVENTS = (0, 0), (30, 60)

_TRUNCATION = {
    "uniform": '"uniform"',
    "known": "a frozen scipy distribution",
    "estimated": '"exponential" or "weibull"',
    "free": '"free" or factors such as "~ C(site)"',
    "none": "None",
}
_CENSORING = {
    "strata": 'factors such as "~ C(site)"',
    "cox": 'covariates such as "~ age"',
    "accelerated": '"accelerated"',
}


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    """What an estimator needs and can use.

    Attributes
    ----------
    truncation
        The kinds of truncation law it can use. If there are none it assumes nothing of onsets.
    censoring
        The kinds of censoring model it can use. If there are none it needs no censoring curve.
    time_varying
        The problem that it becomes with time-varying covariates, if it takes them.
    causes
        Whether it allows for exits of competing causes.
    """

    truncation: tuple[str, ...] = ("uniform",)
    needs_entry: bool = False
    sampling_weight: bool = False
    censoring: tuple[str, ...] = ()
    time_varying: Callable[[Sample, Settings], Problem] | None = None
    causes: bool = False


@dataclass(frozen=True)
class Estimator(Capabilities):
    """A row of a model's table of estimators.

    Attributes
    ----------
    likelihood
        Whether its objective is a likelihood, whose information gives standard errors.
    objective
        Whether it maximises a function that ``loglike`` can return, though not a likelihood.
    conditional
        Whether it is its family's safe course, which conditions on the entry times.
    delayed_baseline
        Whether, though it uses a law, its curves come from the delayed-entry risk sets.
    parametric
        Whether it takes ``distribution=``, and estimates the scale of that law.
    fewest_events
        With fewer events its intervals are unreliable: without censoring, and with it.
    fewest_times
        It warns of coarse times once the events are as often tied as they would be among this many
        equally likely times.
    needs_unrelated_censoring
        Whether censoring must be free of the covariates, though it uses no censoring curve.
    largest_share
        It is unreliable if one subject holds more than this share of a covariate's variance.
    narrow_averages
        Whether its errors are so erratic that a case mix or a standardised curve covers too seldom.
    """

    problem: Callable[[Sample, Settings], Problem]
    title: str
    likelihood: bool = False
    objective: bool = False
    conditional: bool = False
    delayed_baseline: bool = False
    parametric: bool = False
    intercept: bool = False
    fewest_events: tuple[int, int] = (30, 30)
    fewest_times: int = 15
    needs_unrelated_censoring: bool = False
    largest_share: float | None = None
    narrow_averages: bool = False


@dataclass(frozen=True)
class Request:
    """The features of a call that decide which estimators can serve it."""

    truncation: str
    censoring: str | None
    sampling_weight: bool
    entry: bool
    censored: bool
    time_varying: bool
    causes: bool = False


def _objection(row: Capabilities, request: Request) -> str | None:
    if request.causes and not row.causes:
        return "does not take cause=, since it cannot allow for competing exits"
    if request.sampling_weight and not row.sampling_weight:
        return "does not take sampling_weight"
    if not row.truncation and request.truncation not in ("uniform", "none"):
        return "assumes nothing about onsets, so it takes no truncation law"
    if row.truncation and request.truncation not in row.truncation:
        accepted = "; ".join(_TRUNCATION[kind] for kind in row.truncation)
        return f"cannot use this truncation (it takes {accepted})"
    if request.censoring is not None and request.censoring not in row.censoring:
        if not row.censoring:
            return "uses no censoring curve and allows censoring to depend on the covariates"
        accepted = "; ".join(['"independent"', *(_CENSORING[kind] for kind in row.censoring)])
        return f"cannot use this censoring model (it takes {accepted})"
    if request.time_varying and row.time_varying is None:
        return "does not take time_varying"
    if request.entry or request.sampling_weight:
        return None
    if row.needs_entry or request.truncation in ("estimated", "free"):
        return (
            "needs the entry time, as in Surv(y, a, delta); data without one need sampling_weight="
        )
    if request.censored and row.truncation and request.truncation != "none":
        return (
            "must know whether censoring acted on the residual or the total time: give the entry "
            "time, as in Surv(y, a, delta), for the first, or sampling_weight= for the second"
        )
    return None


def check_request(table: Mapping[str, Capabilities], name: str, request: Request) -> None:
    """Refuse a combination that is not valid, and list the estimators that would serve."""
    if request.sampling_weight and (request.entry or request.truncation != "uniform"):
        raise ValueError(
            "sampling_weight= is for data with no entry time, censored on the total time: "
            "Surv(y, delta). With Surv(y, a, delta), describe the sampling by truncation= alone."
        )
    objection = _objection(table[name], request)
    if objection is not None:
        valid = [other for other, row in table.items() if _objection(row, request) is None]
        remedy = (
            f"Valid estimators here: {listing(valid, 99)}." if valid else "No estimator here can."
        )
        if request.causes and not valid:
            able = listing([other for other, row in table.items() if row.causes])
            remedy = f"With cause= the estimators are {able}, and neither takes this call."
        raise ValueError(f"estimator={name!r} {objection}. {remedy}")
