"""The cost of reading a formula and of saving a fit, on simulated cohorts."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import lbsurv
from lbsurv.inputs.cohort import Cohort
from lbsurv.inputs.source import Source, select

from .performance import cohort
from .timing import r_coxph, seconds


def _formula(data):
    return "Surv(y, a, delta) ~ " + " + ".join(data.columns.drop(["y", "a", "delta"]))


def _fit(formula, data):
    return lbsurv.cox(formula, data).fit(check=False)


def _read(formula, data):
    return Cohort(select(Source(formula, data, {})))


def reading(shapes=((400, 2), (400, 60), (10_000, 50)), replicates=15):
    """Milliseconds to turn a formula and a frame into arrays, beside a whole fit and R's."""
    rows = []
    for n, columns in shapes:
        data = cohort(n, columns)
        jobs = {"reading": _read, "unchecked fit": _fit}
        times = {
            name: seconds(partial(job, _formula(data), data), most=replicates)
            for name, job in jobs.items()
        }
        times["coxph"] = r_coxph(data)
        rows.append({"rows": n, "columns": columns, **{k: 1000 * v for k, v in times.items()}})
    return pd.DataFrame(rows)


def saving(sizes=(400, 10_000, 100_000), replicates=3):
    """The time to save and to load, as multiples of an unchecked fit."""
    rows = []
    for n in sizes:
        data = cohort(n)
        unit = seconds(work := partial(_fit, _formula(data), data), most=replicates)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "fit.lbsurv")
            save = seconds(partial(work().save, path), most=replicates)
            load = seconds(partial(lbsurv.load, path), most=replicates)
        rows.append({"rows": n, "save": save / unit, "load": load / unit})
    return pd.DataFrame(rows)
