"""The table of rank correlation estimators."""

from __future__ import annotations

from functools import partial

from ...estimators.rank import correlation as search
from ..catalogue import Estimator


def _row(title: str, rule: str, smooth: bool = False) -> Estimator:
    problem = partial(search.RankCorrelation, rule=rule, smooth=smooth)
    unrelated = rule == "complete-cases"
    return Estimator(
        problem, title, truncation=(), fewest_times=0, needs_unrelated_censoring=unrelated
    )


ESTIMATORS = {
    "complete-cases": _row("pairs of uncensored rows (Chen, Lin, Yao and Zhou)", "complete-cases"),
    "censored-pairs": _row(
        "pairs whose shorter time is an event (Khan and Tamer)", "censored-pairs"
    ),
    "risk-set-pairs": _row("pairs of an event and a member of its risk set", "risk-set-pairs"),
    "smoothed": _row("risk-set pairs, with a smoothed objective", "risk-set-pairs", smooth=True),
}
