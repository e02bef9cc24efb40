"""Example data: two real studies, and one simulated cohort."""

from pathlib import Path

import pandas as pd

from .simulation.dementia import simulate_dementia

__all__ = ["load_channing", "load_stanford", "simulate_dementia"]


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
