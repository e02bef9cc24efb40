"""Running a cell of a simulation, and laying out what it found."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

import lbsurv

from .pages import pair

REPLICATES = 1000


def study(label, design, fits, n, share, truth=None, replicates=REPLICATES):
    """Run one cell on all cores. Its seed comes from its label, and is never chosen."""
    return lbsurv.simulation_study(
        design,
        fits,
        truth or design.truth,
        n,
        n_replicates=max(int(replicates * share), 2),
        rng=zlib.crc32(repr((label, n)).encode()),
        n_jobs=-1,
    )


def by_fit(result):
    return result.groupby("fit", sort=False)


def cells(rows, *names):
    """Format one fit's measures, with a number for each term."""
    formats = {
        "bias": lambda: pair(rows["bias"]),
        "SD": lambda: pair(rows["sd"]),
        "mean SE": lambda: pair(rows["mean_se"]),
        "coverage": lambda: pair(100 * rows["coverage"], 1),
        "bias / SD": lambda: pair(rows["bias"] / rows["sd"], 2),
        "bias / its error": lambda: pair(rows["bias"] / rows["bias_mcse"], 1),
        "failed": lambda: str(rows["failed"].iloc[0]),
        "warned": lambda: str(rows["warned"].iloc[0]),
    }
    return {name: formats[name]() for name in names}


@dataclass
class Estimates:
    """Any numbers with limits, in the form that a study takes from a fit."""

    params: pd.Series
    lower: object = np.nan
    upper: object = np.nan
    converged: bool = True

    @property
    def bse(self):
        return self.params * np.nan

    def conf_int(self, alpha):
        return np.column_stack([0 * self.params + self.lower, 0 * self.params + self.upper])
