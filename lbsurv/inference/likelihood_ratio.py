"""The likelihood-ratio test, and the checks that two fits may be compared by it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..fitting.fitted import Fitted
from ..fitting.setup import Setup
from ..numerics.arrays import Array, bin_sums
from ..sampling.truncation import Law

# Time-varying covariates are compared at this many of the event times.
TIMES = 9


class LikelihoodRatio(NamedTuple):
    """Twice the gain in log-likelihood, its p-value, and its degrees of freedom."""

    statistic: float
    pvalue: float
    df: int

    def _repr_html_(self) -> str:
        return pd.DataFrame([self], ["Likelihood-ratio test"]).to_html()


def _outcomes(setup: Setup) -> Array:
    sample = setup.sample
    parts = [sample.time, sample.entry, sample.event, sample.exited, sample.weights]
    return setup.cohort.in_data_order(np.array([p for p in parts if p is not None], dtype=float))


def _strata(setup: Setup) -> Array:
    strata = setup.cohort.design.strata
    return np.zeros(len(setup.sample), dtype=np.intp) if strata is None else strata


def _pairings(large: Setup, small: Setup) -> Iterator[Array]:
    """Yield orders of the small model's rows that may pair them with the large one's."""
    first, second = large.cohort.source.frame, small.cohort.source.frame
    yield np.arange(len(first))
    if second.index.is_unique and first.index.isin(second.index).all():
        yield second.index.get_indexer(first.index)
    shared = [name for name in first if name in second]
    orders = []
    for setup, frame in ((large, first), (small, second)):
        hashes = [pd.util.hash_pandas_object(frame[name], index=False) for name in shared]
        orders.append(np.lexsort([*hashes, *_outcomes(setup)]))
    yield orders[1][np.argsort(orders[0])]


def _same_rows(large: Setup, small: Setup) -> list[Array]:
    """Return the pairings under which the times, events, weights and strata are the same."""
    wanted, given, strata = _outcomes(large), _outcomes(small), _strata(large)
    if wanted.shape != given.shape or strata.max() != _strata(small).max():
        return []
    return [
        order
        for order in _pairings(large, small)
        if np.array_equal(wanted, given[:, order])
        and len(np.unique(strata * len(order) + _strata(small)[order])) == strata.max() + 1
    ]


def _columns(setup: Setup, times: Array, order: Array) -> Array:
    """Return the covariates at some times, less what each time's baseline would absorb."""
    fixed = setup.cohort.in_data_order(setup.sample.covariates)[:, None, order]
    values = np.repeat(fixed, len(times), axis=1)
    if (paths := setup.settings.time_varying) is not None:
        values = np.vstack([values, paths(times, np.arange(len(order)))[..., order]])
    strata = _strata(setup)[order]
    flat, size = values.reshape(-1, len(order)), int(strata.max()) + 1
    means = bin_sums(strata, flat, size) / np.bincount(strata)
    return (flat - means[:, strata]).reshape(len(values), -1)


def _nested(large: Setup, small: Setup, order: Array) -> bool:
    if not small.n_slopes:
        return True
    if not large.n_slopes:
        return False
    count = TIMES if large.spec.time_varying or small.spec.time_varying else 1
    deaths = large.sample.time[large.sample.event]
    times = deaths[np.linspace(0, len(deaths) - 1, count).astype(int)]
    outer, inner = _columns(large, times, np.arange(len(order))), _columns(small, times, order)
    left = inner.T - outer.T @ np.linalg.lstsq(outer.T, inner.T, rcond=None)[0]
    return bool(np.abs(left).max() < 1e-6)


def _law_objection(wide: Law | None, narrow: Law | None, order: Array) -> str | None:
    if wide is None and narrow is None:
        return None
    narrow = narrow and narrow.reordered(order)
    if wide is None or narrow is None or not wide.contains(narrow):
        return "the restricted fit's truncation law must be a special case of the other's"
    if wide.cellwise and wide != narrow:
        return (
            "a free law has as many parameters as entries, so both fits need the same one. To "
            "test a law use check_assumptions()"
        )
    return None


def _objection(full: Fitted, restricted: Fitted) -> str | None:
    if any(fit.record.llf is None and fit.setup.row.likelihood for fit in (full, restricted)):
        return "a fit did not converge"
    if full.record.llf is None or restricted.record.llf is None:
        return 'both fits must maximise a likelihood, as "mle" does. Use wald_test'
    large, small = full.setup, restricted.setup
    if large.sample.groups is not None or small.sample.groups is not None:
        return "it is not valid for clustered data. Use wald_test"
    wide, narrow = (replace(s.spec, truncation=None, time_varying={}) for s in (large, small))
    if wide != narrow:
        return "the fits must use the same model, estimator, ties and distribution"
    orders = _same_rows(large, small)
    if not orders:
        return (
            f"the fits must use the same rows, times and strata (they have {len(large.sample)} "
            f"and {len(small.sample)} rows). Drop rows with missing values before fitting either"
        )
    laws = large.settings.truncation, small.settings.truncation
    if all(objections := [_law_objection(*laws, order) for order in orders]):
        return objections[0]
    if len(large.blocks.names) <= len(small.blocks.names):
        return "the argument must be the smaller model: full.compare_lr_test(restricted)"
    if not any(_nested(large, small, order) for order in orders):
        return "the restricted model is not nested in the full one"
    return None


def likelihood_ratio(full: Fitted, restricted: Fitted) -> LikelihoodRatio:
    objection = _objection(full, restricted)
    if objection is not None:
        raise ValueError(f"No likelihood-ratio test is possible: {objection}.")
    assert full.record.llf is not None and restricted.record.llf is not None
    statistic = max(2 * (full.record.llf - restricted.record.llf), 0.0)
    df = len(full.blocks.names) - len(restricted.blocks.names)
    return LikelihoodRatio(statistic, float(special.chdtrc(df, statistic)), df)
