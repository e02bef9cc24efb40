"""Tables of cumulative incidence. Each curve is one minus an incidence, and falls from 1."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..estimators.curves.base import Curve, GroupCurve
from ..estimators.curves.incidence import AalenJohansen
from ..estimators.curves.nonparametric import ProductLimitCurve
from ..inputs.cohort import Cohort
from ..inputs.episodes import head_counts
from ..numerics.arrays import Array
from ..sampling.sample import Sample
from . import curve_tables
from .curve_sets import CurveSet


def spared_curves(event_free: Sequence[Curve], causes: int) -> CurveSet:
    """Return a curve for each group and, within it, for each cause."""
    curves: list[Curve] = []
    for overall in event_free:
        assert isinstance(overall, GroupCurve) and isinstance(overall.base, ProductLimitCurve)
        estimate, whole = AalenJohansen(overall.base), overall.sample
        curves += [GroupCurve(estimate.spared(code + 1), whole) for code in range(causes)]
    return CurveSet.of(curves)


def complement(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a table of falling curves into one of rising ones, under the same headings."""
    turned = {"survival": "survival", "lower": "upper", "upper": "lower"}
    return table.assign(**{new: 1 - table[old] for new, old in turned.items() if old in table})


def contrasts(
    curves: CurveSet, causes: int, reference: int, times: Array, alpha: float
) -> pd.DataFrame:
    """Tabulate each other group's incidence minus the reference's: by group, cause, then time."""
    tables = []
    for cause in range(causes):
        groups = CurveSet.of([curves.curve(place) for place in range(cause, curves.size, causes)])
        table = curve_tables.contrasts(groups, reference, "survival", times, alpha)
        turned = {"estimate": "estimate", "lower": "upper", "upper": "lower"}
        tables.append(table.assign(**{new: 0 - table[old] for new, old in turned.items()}))
    values = np.stack([t.to_numpy().reshape(-1, len(times), t.shape[1]) for t in tables], axis=1)
    return pd.DataFrame(values.reshape(-1, values.shape[-1]), columns=tables[0].columns)


def exit_counts(cohort: Cohort, samples: Mapping[str, Sample], causes: int) -> Iterator[Array]:
    """Yield each group's numbers of subjects, of exits of each cause, and of the censored."""
    people = head_counts(cohort, cohort.design.strata, len(samples))
    for sample, heads in zip(samples.values(), people, strict=True):
        assert sample.cause is not None
        exits = np.bincount(sample.cause, sample.counts, causes + 1)[1:]
        subjects = heads if cohort.whole_weights else len(sample)
        yield np.rint([subjects, *exits, subjects - exits.sum()]).astype(np.int64)
