"""Entry and exit times that were rounded to one grid, and what they may stand for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..sampling.sample import Sample

TOO_COARSE = "the times are too coarse to judge"


def shared_unit(sample: Sample) -> float:
    """Return the spacing of a grid on which entries and exits both lie, or 0 if there is none."""
    assert sample.entry is not None
    gaps = np.diff(np.unique(np.concatenate([sample.entry, sample.time])))
    if len(gaps) == 0:
        return 0.0
    rough = np.quantile(gaps, 0.25, method="lower")
    # Months written as years to two decimals are 0.08 or 0.09 apart.
    single = np.abs(gaps / rough - 1) < 0.2
    unit = float(gaps[single].mean())
    steps = gaps / unit
    regular = (np.abs(steps - np.rint(steps)) < 0.15) & (steps > 0.5)
    return unit if regular.mean() >= 0.9 else 0.0


def other_readings(sample: Sample, unit: float) -> list[Sample]:
    """Return the sample with its times moved to undo each way of rounding but the nearest.

    Both times may have been rounded down, or both up. Entries down and exits up is possible only
    if nobody leaves on entering.
    """
    assert sample.entry is not None and sample.residual is not None
    if unit == 0:
        return []
    shifts = [(0.5, 0.5), (-0.5, -0.5)]
    if sample.residual.all():
        shifts.append((0.5, -0.5))
    # A life that was sampled had some length.
    return [
        replace(
            sample,
            entry=np.maximum(sample.entry + of_entry * unit, 0),
            time=np.maximum(sample.time + of_exit * unit, unit / 4),
            residual=sample.residual + (of_exit - of_entry) * unit,
        )
        for of_entry, of_exit in shifts
    ]


def coarseness(sample: Sample, unit: float) -> float:
    """Return the unit in standard deviations of the exit times."""
    centre = np.average(sample.time, weights=sample.weights)
    spread = np.sqrt(np.average((sample.time - centre) ** 2, weights=sample.weights))
    return float(unit / max(spread, unit)) if unit else 0.0
