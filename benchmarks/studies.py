"""Running a cell of a simulation, and laying out what it found."""

import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import lbsurv
from lbsurv.inputs.functions import takes_data
from lbsurv.models.base import SurvivalModel

from .pages import pair

REPLICATES = 1000


def _fit(method, check, data, rng):
    made = method(data, rng) if takes_data(method) else method(data)
    return made.fit(rng=rng, check=check) if isinstance(made, SurvivalModel) else made


def study(label, design, fits, n, share, truth=None, replicates=REPLICATES, check=False):
    """Run one cell on all cores. Its seed comes from its label, and is never chosen.

    The checks of the entry times change no estimate, so they run only where ``check`` asks.
    """
    return lbsurv.simulation_study(
        design,
        {name: partial(_fit, method, check) for name, method in fits.items()},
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
        "warns": lambda: "usually" if (2 * rows["warned"] > rows["replicates"]).all() else "",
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
