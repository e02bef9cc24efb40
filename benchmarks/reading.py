"""Time the reading of files and of dates, on simulated data."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lbsurv

from . import designs
from .timing import in_turns, ratio, shown

# The name of each way to write a date, its format, and whether the user states that format.
DATES = [
    ("1991-03-25 14:05:09", "%Y-%m-%d %H:%M:%S", False),
    ("1991-03-25T14:05:09.250000+01:00", "%Y-%m-%dT%H:%M:%S.%f+01:00", False),
    ("03/25/1991 02:05:09 PM", "%m/%d/%Y %I:%M:%S %p", False),
    ("25/03/91 14:05:09, with date_format", "%d/%m/%y %H:%M:%S", True),
]


def dates(share):
    """Time Surv.from_dates on three columns of text against an unchecked default Cox fit."""
    n = int(100_000 * share)
    data = designs.liu(1 / 3)(n, 0)
    rng = np.random.default_rng(0)
    entry = pd.Series(pd.Timestamp("1995") + pd.to_timedelta(rng.uniform(0, 3650, n), "D"))
    onset = entry - pd.to_timedelta(data["a"].to_numpy() * 365, "D")
    exit_ = entry + pd.to_timedelta((data["y"] - data["a"]).to_numpy() * 365, "D")

    def fit():
        return lbsurv.cox(designs.PREVALENT, data).fit(check=False).bse

    for name, form, stated in DATES:
        texts = [column.dt.strftime(form) for column in (onset, entry, exit_)]
        options = {"date_format": form} if stated else {}
        work = partial(lbsurv.Surv.from_dates, *texts, data["delta"], **options)
        yield {"dates such as": name, "fits": shown(ratio(work, fit, 0.8))}


def _registry(n):
    """Make a table with the usual kinds of column: numbers, gaps, words and dates."""
    rng = np.random.default_rng(0)
    days = pd.date_range("1995", periods=3650).strftime("%Y-%m-%d")
    table = designs.liu(1 / 3)(n, 0).round(4)
    return table.assign(
        age=np.where(rng.random(n) < 0.1, np.nan, rng.integers(40, 90, n)),
        site=rng.choice(["north", "south", "Umeå"], n),
        seen=rng.choice(days, n),
    )


def _tables(n, columns):
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.normal(size=(100, columns)).round(4)).add_prefix("x")
    yield f"100 rows, {columns:,} columns", wide, {}
    yield f"{n:,} rows, numbers of 17 digits", designs.liu(1 / 3)(n, 0), {}
    registry = _registry(n)
    yield f"{n:,} rows, numbers, words and dates", registry, {}
    yield f"{n:,} rows, the same with decimal commas", registry, {"sep": ";", "decimal": ","}


def files(share):
    """Time read_data, which is told nothing, against pandas.read_csv, which is told the layout."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, table, options in _tables(int(10**6 * share), int(10_000 * share)):
            table.to_csv(path, index=False, **options)
            jobs = partial(lbsurv.read_data, path), partial(pd.read_csv, path, **options)
            ours, theirs = in_turns(*jobs, budget=3)
            yield {"file": name, "seconds": shown(ours), "times `read_csv`": shown(ours / theirs)}
