"""Example data: three real studies, and one simulated cohort."""

from pathlib import Path

import numpy as np
import pandas as pd

from .inputs.messages import whole_number
from .simulation.dementia import simulate_dementia

__all__ = ["load_channing", "load_mgus", "load_stanford", "simulate_dementia"]


def _read(name: str) -> pd.DataFrame:
    package = Path(__file__).parent
    # A wheel carries the repository's datasets folder inside the package.
    folder = package / "_data" if (package / "_data").is_dir() else package.parent / "datasets"
    return pd.read_csv(folder / name)


def load_channing(all_ages: bool = False) -> pd.DataFrame:
    """Load the residents of Channing House, a retirement centre in Palo Alto (Hyde, 1980).

    The data come from R's boot package, under its "Unlimited" licence. One resident's entry age
    is corrected from 959 to 859 months, as in Klein and Moeschberger's copy.

    Parameters
    ----------
    all_ages : bool
        By default, the 450 residents who entered at 65 or later, with time in years past 65.
        If true, all 462, with time as age in years; those data are not length-biased.

    Returns
    -------
    DataFrame
        ``y`` (exit), ``a`` (entry), ``delta`` (1 for a death) and ``sex``, with men as the
        reference level.
    """
    raw = _read("channing.csv")
    origin = 0 if all_ages else 780
    raw = raw[raw["entry"] >= origin].reset_index(drop=True)
    return pd.DataFrame(
        {
            "y": (raw["exit"] - origin) / 12,
            "a": (raw["entry"] - origin) / 12,
            "delta": raw["cens"],
            "sex": pd.Categorical(raw["sex"], ["Male", "Female"]),
        }
    )


def load_mgus(enrolled: int | None = 1995) -> pd.DataFrame:
    """Load the Mayo Clinic's patients with monoclonal gammopathy, MGUS (Kyle and others, 2002).

    The registry follows 1,384 patients from diagnosis. Those alive and under follow-up on one day
    are a prevalent cohort, and the whole registry shows what an analysis of it should find. Only
    the year of diagnosis is recorded, so each diagnosis is placed in the middle of its year.

    The data are ``mgus2`` in R's survival package, under the LGPL, version 2 or later.

    Parameters
    ----------
    enrolled : int or None
        Keep the patients who were diagnosed before 1 January of this year and followed beyond it.
        With None, keep all of them, from diagnosis, with ``a`` equal to 0.

    Returns
    -------
    DataFrame
        Times are in years from diagnosis, and covariates were measured at diagnosis.

        - ``id``: the patient's number in the registry.
        - ``y``, ``a``, ``delta``: last contact, enrolment, and 1 for a death.
        - ``age`` (years), ``sex`` (``"Female"``, the reference level, or ``"Male"``) and
          ``diagnosis_year``.
        - ``haemoglobin``, ``creatinine`` and ``m_spike`` (the size of the serum monoclonal spike).
          Each has a few missing values.
        - ``first_time`` and ``first_event``: whichever came first of ``"progression"`` to a
          plasma-cell malignancy and ``"death"``, or else ``"censored"``. Some patients progressed
          before enrolment; an analysis of first events keeps those with ``first_time > a``.

    Examples
    --------
    >>> data = lbsurv.datasets.load_mgus(enrolled=1995)
    >>> len(data), int(data["delta"].sum())
    (624, 207)
    """
    raw = _read("mgus.csv")
    entry = pd.Series(0.0, raw.index)
    kept = pd.Series(True, raw.index)
    if enrolled is not None:
        whole_number("enrolled", enrolled, 0)
        entry = enrolled - (raw["dxyr"] + 0.5)
        kept = (entry > 0) & (12 * entry < raw["futime"])
        if not kept.any():
            last = int(np.ceil((raw["dxyr"] + 0.5 + raw["futime"] / 12).max())) - 1
            raise ValueError(
                f"Nobody was under follow-up on 1 January {enrolled}. Choose a year from "
                f"{raw['dxyr'].min() + 1} to {last}, or enrolled=None for the whole registry."
            )
    first_event = np.where(raw["pstat"] == 1, 1, 2 * raw["death"])
    data = pd.DataFrame(
        {
            "id": raw["id"],
            "y": raw["futime"] / 12,
            "a": entry,
            "delta": raw["death"],
            "age": raw["age"],
            "sex": pd.Categorical(raw["sex"].map({"F": "Female", "M": "Male"}), ["Female", "Male"]),
            "diagnosis_year": raw["dxyr"],
            "haemoglobin": raw["hgb"],
            "creatinine": raw["creat"],
            "m_spike": raw["mspike"],
            "first_time": raw["ptime"] / 12,
            "first_event": pd.Categorical.from_codes(
                first_event, ["censored", "progression", "death"]
            ),
        }
    )
    return data[kept].reset_index(drop=True)


def load_stanford(all_rows: bool = False) -> pd.DataFrame:
    """Load the Stanford heart transplant patients (Miller and Halpern, 1982).

    The data come from R's survival package, under the LGPL, version 2 or later. A patient had to
    outlive the wait for a heart, which is not recorded. Wei, Zhou and Wan use the sampling weight
    ``1 - exp(-0.027 * t**0.925)``.

    Parameters
    ----------
    all_rows : bool
        By default, the 152 patients usually analysed, who have a mismatch score and lived at
        least 10 days. If true, all 184.

    Returns
    -------
    DataFrame
        ``id``, ``time`` (days), ``status`` (1 for a death), ``age`` (years) and ``t5`` (mismatch).
    """
    data = _read("stanford.csv")
    if all_rows:
        return data
    return data[data["t5"].notna() & (data["time"] >= 10)].reset_index(drop=True)
