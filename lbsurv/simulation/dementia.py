"""A simulated cohort with the shape of the dementia study that the papers analyse."""

from typing import Any

import numpy as np
import pandas as pd

from ..inputs.messages import whole_number
from .cohorts import simulate

# Each diagnosis, with its size in the papers' cohort and its log hazard ratio here.
DIAGNOSES = {"possible": (252, 0.0), "probable": (393, 0.15), "vascular": (173, 0.24)}
PER_YEAR = 0.04


def _ages(size: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"age": np.round(55 + 45 * rng.beta(5, 4, size), 1)})


def simulate_dementia(n: int = 818, rng: Any = 0) -> pd.DataFrame:
    """Simulate a prevalent cohort of people with dementia. No row is a real person.

    It has the size, the diagnoses and the censoring (about 22%) of the Canadian Study of Health
    and Aging as the papers describe it. Onsets are stationary, and follow-up lasts 4 to 6 years.
    Against possible Alzheimer's disease, the true log hazard ratio is 0.15 for probable
    Alzheimer's disease and 0.24 for vascular dementia; it is 0.04 for each year of age. For
    possible Alzheimer's disease with onset at 80, survival is Weibull with shape 1.3, scale 4.6.

    Parameters
    ----------
    n : int
        The number of people.
    rng : int or numpy.random.Generator
        The default gives the same cohort every time.

    Returns
    -------
    DataFrame
        Simulated ``y`` and ``a`` (years from onset), ``delta``, ``dementia`` (``"possible"``,
        ``"probable"`` or ``"vascular"``) and ``age`` at onset.
    """
    whole_number("n", n, 10)
    generator = np.random.default_rng(rng)
    ends = np.cumsum([size for size, _ in DIAGNOSES.values()])
    counts = np.diff(np.rint(ends * n / ends[-1]).astype(int), prepend=0)
    parts = [
        simulate(
            count,
            {f"I(age - 80 + {effect / PER_YEAR})": PER_YEAR},
            _ages,
            baseline=lambda hazard: 4.6 * hazard ** (1 / 1.3),
            censoring=lambda data, rng: rng.uniform(4, 6, len(data)),
            rng=generator,
        )
        for count, (_, effect) in zip(counts, DIAGNOSES.values(), strict=True)
    ]
    data = pd.concat(parts)
    data.insert(3, "dementia", pd.Categorical(np.repeat(list(DIAGNOSES), counts)))
    data = data.iloc[generator.permutation(n)].reset_index(drop=True)
    data.attrs["simulated"] = True
    return data
