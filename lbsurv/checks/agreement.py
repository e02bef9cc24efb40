"""Hausman's test that two fits of one model to one cohort estimate the same coefficients.

The gap is set against the variance of the difference of the two influence functions. Unlike the
difference of the two covariances, that needs neither fit to be efficient and is never negative.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..fitting.fitted import Fitted
from ..inference.pictures import Picture, Series
from ..numerics.arrays import Array, ratio
from ..sampling.sample import Sample
from .finding import DOUBT, Finding
from .rounding import TOO_COARSE, coarseness, shared_unit
from .wald import as_sampled, wald

AGREEMENT = "agreement with delayed entry"
# With less than this share of the reference's variance in their gap, two fits are one.
FLOOR = 1e-3
# Rounding both times moves a coefficient by up to this share of it, for a unit of one standard
# deviation of the exit times.
ROUNDING = 0.5


def _slopes(fitted: Fitted) -> tuple[Array, Array]:
    """Return the slopes, with NaN for any that is infinite, and their terms in sample order."""
    slopes, record = fitted.blocks.slopes, fitted.record
    point = fitted.point if fitted.converged else fitted.solution
    if point is None or (not fitted.converged and record.undefined[slopes].all()):
        raise ValueError("a fit did not converge")
    influence = fitted.setup.coordinates.jacobian(point.params)[slopes] @ point.influence()
    params = (
        record.params if fitted.converged else np.where(record.undefined, np.nan, record.params)
    )
    return params[slopes], influence


@dataclass(frozen=True)
class Gaps:
    """A fit's slopes beside a reference's.

    Attributes
    ----------
    terms
        Each term's place among the slopes.
    errors
        The fit's own standard errors, by its influence terms.
    scale
        The reference's.
    influence
        The influence terms of ``own - reference``.
    """

    names: list[str]
    terms: dict[str, slice]
    own: Array
    reference: Array
    errors: Array
    scale: Array
    influence: Array

    @classmethod
    def between(cls, fitted: Fitted, reference: Fitted) -> Gaps:
        (own, mine), (other, theirs) = _slopes(fitted), _slopes(reference)
        names, terms = fitted.blocks.names[fitted.blocks.slopes], dict(fitted.cohort.design.terms)
        first = len(fitted.cohort.design.names)
        terms.update({name: slice(i, i + 1) for i, name in enumerate(names[first:], first)})
        sample = as_sampled(fitted.setup.sample)
        errors, scale = (np.sqrt(sample.covariance(each).diagonal()) for each in (mine, theirs))
        return cls(names, terms, own, other, errors, scale, mine - theirs)

    def test(self, sample: Sample, columns: slice, grain: float) -> tuple[float, float, float]:
        """Return chi-square for some columns, its p-value, and that allowing for rounding."""
        kept = np.arange(len(self.own))[columns]
        kept = kept[np.isfinite(self.own - self.reference)[kept] & (self.scale[kept] > 0)]
        if len(kept) == 0:
            return np.nan, np.nan, np.nan
        unit = 1 / self.scale[kept]
        influence = self.influence[kept] * unit[:, None]
        test = wald(sample, (self.own - self.reference)[kept] * unit, influence, FLOOR)
        if not (grain and test.pvalue < DOUBT):
            return test.statistic, test.pvalue, test.pvalue
        size = np.minimum(np.abs(self.own), np.abs(self.reference)) * np.sign(self.reference)
        bias = wald(sample, ROUNDING * grain * size[kept] * unit, influence, FLOOR)
        return test.statistic, test.pvalue, test.less(np.sqrt(bias.statistic))

    @property
    def moves(self) -> Array:
        """The gaps in the fit's own standard errors, with 0 where there is none."""
        return np.nan_to_num(ratio(self.own - self.reference, self.errors))


def agreement(gaps: Gaps, sample: Sample, unit: float) -> Finding:
    """Test each term, and correct the smallest p-value for their number."""
    grain = coarseness(sample, unit)
    tests = {name: gaps.test(sample, columns, grain) for name, columns in gaps.terms.items()}
    made = {name: test for name, test in tests.items() if not np.isnan(test[1])}
    if not made:
        raise ValueError("the two fits are as good as one, or there are too few events or clusters")
    worst = min(made, key=lambda name: (made[name][2], -made[name][0]))
    pvalue = min(1.0, len(made) * made[worst][2])
    plain = len(made) * min(test[1] for test in made.values())
    title = f"the effect of {worst} differs from that with delayed entry by more than chance"
    return Finding(
        AGREEMENT,
        title,
        made[worst][0],
        pvalue,
        "",
        {name: (test[0], test[2]) for name, test in tests.items()},
        obstacle=TOO_COARSE * bool(plain < DOUBT <= pvalue and pvalue > 2 * plain),
    )


def agreement_picture(gaps: Gaps, sample: Sample) -> Picture:
    spread = 1.96 * np.sqrt(sample.covariance(gaps.influence).diagonal()) / gaps.errors
    places, moves = np.arange(len(gaps.names)), gaps.moves
    series = [
        Series(None, places, moves, "points", (moves - spread, moves + spread)),
        Series(None, np.array([-0.5, len(places) - 0.5]), np.zeros(2), "guide"),
    ]
    return Picture("", "Gap from delayed entry (SEs; 95% limits)", series, ticks=gaps.names)


def _same_coefficients(fitted: Fitted, other: Fitted) -> bool:
    """Say whether two fits estimate one thing from one cohort, in two ways."""
    mine, theirs = fitted.spec, other.spec
    model = ("family", "cause", "r", "errors", "time_varying")
    if any(getattr(mine, name) != getattr(theirs, name) for name in model):
        return False
    if fitted.blocks.names[fitted.blocks.slopes] != other.blocks.names[other.blocks.slopes]:
        return False
    assumed = [(fit.setup.estimator, fit.setup.settings.truncation) for fit in (fitted, other)]
    if assumed[0] == assumed[1] and mine.censoring == theirs.censoring:
        return False
    fields = ("time", "entry", "event", "covariates", "weights", "strata", "groups")
    samples = fitted.cohort.sample, other.cohort.sample
    return all(np.array_equal(*(getattr(each, name) for each in samples)) for name in fields)


def hausman_columns(fitted: Fitted, reference: Fitted) -> pd.DataFrame:
    """Test each coefficient against the reference's. It is NaN wherever that is not valid."""
    table = pd.DataFrame(np.nan, fitted.blocks.names, ["hausman_z", "hausman_pvalue"])
    usable = fitted.converged and reference.converged and fitted.setup.n_slopes
    if not (usable and _same_coefficients(fitted, reference)):
        return table
    gaps, sample = Gaps.between(fitted, reference), as_sampled(fitted.setup.sample)
    grain = 0.0 if sample.entry is None else coarseness(sample, shared_unit(sample))
    for place, name in enumerate(gaps.names):
        statistic, _, pvalue = gaps.test(sample, slice(place, place + 1), grain)
        table.loc[name] = np.copysign(np.sqrt(statistic), gaps.moves[place]), pvalue
    return table
