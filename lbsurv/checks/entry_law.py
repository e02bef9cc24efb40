"""The checks of a truncation law that need only the times, and serve curves and models alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..estimators.curves.vardi import VardiWithLaw
from ..inference.pictures import Picture, Series
from ..numerics import newton
from ..numerics.arrays import Array, ratio
from ..sampling.sample import Sample
from ..sampling.truncation import Law
from . import comparable
from .entry_shape import EntryCounts, entry_counts
from .finding import DOUBT, Finding
from .rounding import TOO_COARSE, other_readings, shared_unit
from .symmetry import addona_wolfson
from .wald import wald

ONSETS = "stationary onsets"
SHAPE = "shape of the entry law"
INCIDENT = "entries at onset"
FEWEST_SUBJECTS = 10


def unable(code: str, obstacle: str) -> Finding:
    return Finding(code, code, np.nan, np.nan, "", obstacle=obstacle)


def attempt(code: str, check: Callable[[], Finding]) -> Finding:
    """Run a check. Whatever stops it is reported as its obstacle, and never breaks a fit."""
    try:
        with np.errstate(all="ignore"):
            return check()
    except Exception as error:  # A user's law or function may raise anything.
        return unable(code, str(error).rstrip(".") or type(error).__name__)


@dataclass(frozen=True)
class EntryLawChecks:
    """A sample with entry times, and the law that they are taken to follow.

    Attributes
    ----------
    free
        The estimates of the law's parameters, in its own coordinates. By default they are
        estimated with Vardi's curve.
    predictor
        A model's linear predictor, on which censoring is allowed to depend.
    any_censoring
        Whether the estimator also allows censoring to depend on the entry time.
    """

    sample: Sample
    law: Law
    free: Array | None = None
    predictor: Array | None = None
    any_censoring: bool = False

    @cached_property
    def unit(self) -> float:
        return shared_unit(self.sample)

    @cached_property
    def _free(self) -> Array:
        law = self.law
        if self.free is not None or not law.names:
            return law.start if self.free is None else self.free
        sample = replace(self.sample, event=self.sample.exited)
        fit = newton.solve(lambda: VardiWithLaw(sample, law, law.start), lambda params: params)
        if not fit.converged:
            raise ValueError("the law's parameters could not be estimated")
        return fit.point.params

    @cached_property
    def _pooled(self) -> Sample:
        return comparable.within_strata(self.sample)

    @cached_property
    def _banded(self) -> Sample | None:
        """The sample in bands of risk, if its censoring calls for them."""
        pooled, predictor = self._pooled, self.predictor
        if predictor is None or comparable.censoring_trend(pooled, predictor) >= DOUBT:
            return None
        return comparable.within_risk(pooled, predictor)

    def _confirmed(self, check: Callable[[Sample], Finding]) -> Finding:
        """Run a check, and again in bands if censoring could be what casts doubt."""
        if self.sample.counts.sum() < FEWEST_SUBJECTS:
            raise ValueError("there are too few subjects")
        finding = check(self._pooled)
        banded = self._banded if finding.pvalue < DOUBT else None
        return finding if banded is None else check(banded)

    def _onsets(self, sample: Sample) -> Finding:
        assert sample.entry is not None
        test = addona_wolfson(sample, self.unit)
        doubt = self.any_censoring and test.pvalue < DOUBT
        if doubt and comparable.censoring_trend(sample, sample.entry) < 0.001:
            return unable(ONSETS, "the length of follow-up depends on the entry time")
        length = "longer" if test.z > 0 else "shorter"
        title = (
            f"onsets do not look stationary, since the times before enrolment are {length} than "
            "those after it"
        )
        return Finding(ONSETS, title, test.z, test.pvalue, "", obstacle=TOO_COARSE * test.undecided)

    def _shape(self, sample: Sample) -> Finding:
        counts = entry_counts(sample, self.law, self._free)
        test = counts.test(sample)
        if test.df == 0:
            return unable(SHAPE, "there are too few distinct entry times, subjects or clusters")
        pvalue, obstacle = test.pvalue, ""
        if pvalue < DOUBT and self.unit:
            # A quarter of a unit's shift bounds what no reading of the times undoes.
            readings = other_readings(sample, self.unit)
            others = [entry_counts(reading, self.law, self._free) for reading in readings]
            tests = [test, *(c.test(sample) for c in others)]
            shift = (others[0].excess - counts.excess)[1:]
            slack = np.sqrt(wald(sample, shift, counts.influence[1:]).statistic) / 2
            pvalue = max(each.less(slack) for each in tests)
            obstacle = TOO_COARSE * bool(pvalue >= DOUBT and slack > 0.25)
        title = f"the entry times do not follow the assumed law, with {_worst_cell(counts, sample)}"
        pictures = {SHAPE: _shape_picture(counts, sample)}
        return Finding(SHAPE, title, test.statistic, pvalue, "", {}, pictures, obstacle=obstacle)

    def _incident(self) -> list[Finding]:
        """Find more entries at 0 than rounding explains. No law with a density allows them."""
        entry, counts = self.sample.entry, self.sample.counts
        assert entry is not None
        total, incident = counts.sum(), counts @ (entry == 0)
        at_next = counts @ (entry == entry[entry > 0].min(initial=np.inf))
        if total < FEWEST_SUBJECTS or incident <= max(0.05 * total, 4, 3 * at_next):
            return []
        title = (
            f"{incident:.0f} of {total:.0f} subjects enter at time 0, as incident cases do, and "
            "the assumed law allows none"
        )
        return [Finding(INCIDENT, title, float(incident), 0.0, "")]

    def findings(self) -> list[Finding]:
        if self.law.cellwise:
            return []
        checks = {ONSETS: self._onsets} if self.law.uniform else {}
        checks[SHAPE] = self._shape
        found = [attempt(code, partial(self._confirmed, check)) for code, check in checks.items()]
        return found + self._incident()


def _errors(counts: EntryCounts, sample: Sample) -> Array:
    return np.sqrt(sample.covariance(counts.influence).diagonal())


def _worst_cell(counts: EntryCounts, sample: Sample) -> str:
    cell = int(np.argmax(np.abs(ratio(counts.excess, _errors(counts, sample)))))
    edges = [f"{cut:.4g}" for cut in counts.cuts]
    spans = [f"before {edges[0]}", *map("between {} and {}".format, edges, edges[1:])]
    spans.append(f"after {edges[-1]}")
    return f"too {'many' if counts.excess[cell] > 0 else 'few'} entries {spans[cell]}"


def _shape_picture(counts: EntryCounts, sample: Sample) -> Picture:
    assert sample.entry is not None
    edges = np.concatenate([[0.0], counts.cuts, [sample.entry.max()]])
    share = 100 / counts.observed.sum()
    excess, reach = (
        np.append(values, values[-1]) * share
        for values in (counts.excess, 1.96 * _errors(counts, sample))
    )
    series = [
        Series("With 95% limits", edges, excess, "steps", (excess - reach, excess + reach)),
        Series("The assumed law", edges[[0, -1]], np.zeros(2), "guide"),
    ]
    return Picture("Time from onset to enrolment", "Excess entries (% of the cohort)", series)
