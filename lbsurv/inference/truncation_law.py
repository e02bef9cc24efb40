"""A fit's truncation law, against an estimate that assumes none."""

from __future__ import annotations

import numpy as np

from ..estimators.curves.nonparametric import entry_distribution
from ..fitting.fitted import Fitted
from ..numerics.arrays import weighted_quantiles
from .pictures import Picture, Series


def law_picture(fitted: Fitted) -> Picture:
    setup, point = fitted.setup, fitted.point
    sample, law = setup.sample, setup.settings.truncation
    if sample.entry is None:
        raise ValueError("The truncation law is that of the entry time: use Surv(y, a, delta).")
    # The last few entries have huge weights, so both curves are scaled to meet before them.
    last = weighted_quantiles(sample.entry, sample.weights, np.array([0.95]))[0]
    times, cumulative = entry_distribution(sample, setup.settings, last)
    series = [
        Series("Nonparametric estimate", np.append(0, times), np.append(0, cumulative), "steps")
    ]
    if law is not None and last > 0:
        grid = np.linspace(0, last, 201)[1:]
        values = law.cumulative(grid, point.params[fitted.blocks.law])
        label = "Fitted law" if law.estimated else "Uniform" if law.uniform else "Stated law"
        series.append(Series(label, np.append(0, grid), np.append(0, values / values[-1])))
    up = f"Share of the onsets within {last:.3g} of enrolment"
    return Picture("Time from onset to enrolment", up, series)
