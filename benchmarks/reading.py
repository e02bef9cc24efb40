"""Time the reading of files and of dates, on simulated data: python -m benchmarks.reading."""

import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lbsurv

from . import designs

# The name of each way to write a date, its format, and whether the user states that format.
DATES = [
    ("1991-03-25 14:05:09", "%Y-%m-%d %H:%M:%S", False),
    ("1991-03-25T14:05:09.250000+01:00", "%Y-%m-%dT%H:%M:%S.%f+01:00", False),
    ("25/03/1991 14:05", "%d/%m/%Y %H:%M", False),
    ("03/25/1991 02:05:09 PM", "%m/%d/%Y %I:%M:%S %p", False),
    ("25 Mar 1991 14:05:09", "%d %b %Y %H:%M:%S", False),
    ("25/03/91 14:05:09, with date_format", "%d/%m/%y %H:%M:%S", True),
    ("1991-03-25", "%Y-%m-%d", False),
]


def _timed(work, other, rounds):
    """Give the least CPU seconds of two jobs that take turns, and their ratio."""
    times = np.empty((rounds, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for turn, place in np.ndindex(times.shape):
            start = time.process_time()
            (work, other)[place]()
            times[turn, place] = time.process_time() - start
    ours, theirs = times.min(axis=0)
    return {"seconds": ours, "reference seconds": theirs, "ratio": ours / theirs}


def dates(n=100_000, rounds=3):
    """Time Surv.from_dates on three columns of text against an unchecked default Cox fit."""
    data = designs.liu(1 / 3)(n, 0)
    rng = np.random.default_rng(0)
    entry = pd.Series(pd.Timestamp("1995") + pd.to_timedelta(rng.uniform(0, 3650, n), "D"))
    onset = entry - pd.to_timedelta(data["a"].to_numpy() * 365, "D")
    exit_ = entry + pd.to_timedelta((data["y"] - data["a"]).to_numpy() * 365, "D")

    def fit():
        return lbsurv.cox(designs.PREVALENT, data).fit(check=False).bse

    rows = {}
    for name, form, stated in DATES:
        texts = [column.dt.strftime(form) for column in (onset, entry, exit_)]
        options = {"date_format": form} if stated else {}
        work = partial(lbsurv.Surv.from_dates, *texts, data["delta"], **options)
        rows[name] = _timed(work, fit, rounds)
    return pd.DataFrame(rows).T.rename_axis(f"{n:,} rows of dates such as")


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
    for rows in (100, 500):
        wide = pd.DataFrame(rng.normal(size=(rows, columns)).round(4)).add_prefix("x")
        yield f"{rows} rows, {columns:,} columns", wide, {}
    yield f"{n:,} rows, numbers of 17 digits", designs.liu(1 / 3)(n, 0), {}
    yield f"{n:,} rows, numbers, words and dates", _registry(n), {}
    yield f"{n:,} rows, the same with decimal commas", _registry(n), {"sep": ";", "decimal": ","}


def files(n=1_000_000, columns=10_000, rounds=3):
    """Time read_data, which is told nothing, against pandas.read_csv, which is told the layout."""
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for name, table, options in _tables(n, columns):
            table.to_csv(path, index=False, **options)
            jobs = partial(lbsurv.read_data, path), partial(pd.read_csv, path, **options)
            rows[name] = _timed(*jobs, rounds)
    return pd.DataFrame(rows).T.rename_axis("file")


if __name__ == "__main__":
    for measure in (dates, files):
        print(measure().round(2).to_string(), end="\n\n")
