"""Samples with competing causes, and the equality of truncation laws."""

from dataclasses import replace

import numpy as np
from scipy import stats

from lbsurv.sampling.censoring import censoring_sample
from lbsurv.sampling.sample import Sample
from lbsurv.sampling.truncation import FAMILIES, EstimatedLaw, KnownLaw, UniformLaw


def test_a_competing_death_is_not_censoring():
    time, cause, ones = np.arange(1.0, 5), np.array([1, 2, 0, 2]), np.ones(4)
    sample = Sample(
        time, time / 2, time / 2, cause == 1, np.empty((0, 4)), ones, ones, np.arange(4)
    )
    assert censoring_sample(replace(sample, cause=cause), False).exited.tolist() == [0, 0, 1, 0]
    assert censoring_sample(sample, False).exited.tolist() == [0, 1, 1, 1]


def test_laws_compare_by_what_they_state():
    assert KnownLaw(stats.expon(scale=10)) == KnownLaw(stats.gamma(1, 0, 10.0))
    assert KnownLaw(stats.expon(scale=10)) != KnownLaw(stats.expon(scale=11)) != UniformLaw()
    entry = np.linspace(0.1, 2, 30)
    exponential, weibull = (EstimatedLaw(family, entry, entry) for family in FAMILIES.values())
    assert weibull.contains(exponential) and exponential.contains(UniformLaw())
    assert not exponential.contains(weibull) and not UniformLaw().contains(exponential)
