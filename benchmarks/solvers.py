"""Time the AFT equations against their peers, and every estimator's growth, on simulated data."""

import os

# Before numpy loads, so that every figure is for one thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import time

import numpy as np

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import timing
from .pages import run_sections
from .performance import cohort


def cpu_seconds(family, estimator, data, strata=0, budget=0.3):
    """Return the least processor time of a few whole fits, with errors where they are analytic."""
    formula = "Surv(y, a, delta) ~ " + " + ".join(data.columns[3:])
    if strata:
        data, formula = data.assign(s=np.arange(len(data)) % strata), formula + " + strata(s)"
    cov_type = "none" if family == "rank_correlation" else None
    times = []
    while sum(times) < budget and len(times) < 5:
        start = time.process_time()
        getattr(lbsurv, family)(formula, data, estimator=estimator).fit(cov_type, check=False)
        times.append(time.process_time() - start)
    return min(times)


def aft_speed(share):
    wide, long = cohort(int(10_000 * share), 50), cohort(int(100_000 * share))
    ours, peer = cpu_seconds("aft", "composite", wide, budget=3), timing.r_coxph(wide)
    pairs = [("composite, 50 columns", len(wide), "R coxph", ours, peer)]
    times = (
        cpu_seconds("aft", name, long, budget=3) for name in ("modified-risk-set", "composite")
    )
    pairs.append(("modified-risk-set", len(long), "composite", *times))
    for name, n, other, ours, peer in pairs:
        yield {
            "AFT fit": name,
            "rows": f"{n:,}",
            "seconds": f"{ours:.2f}",
            "against": other,
            "its seconds": f"{peer:.2f}",
            "ratio": f"{ours / peer:.1f}",
        }


def growth(share):
    """Time 2,000 rows, 3 columns and 10 strata, and then ten times as many of each in turn."""
    n = int(2000 * share)
    for family, setup in SETUPS.items():
        for estimator in setup.estimators:
            usual = cpu_seconds(family, estimator, cohort(n, 3))
            row = {"fit": f"{family} {estimator}", "seconds": f"{usual:.3f}"}
            for name, data in (("rows", cohort(10 * n, 3)), ("columns", cohort(n, 30))):
                row[f"10 times the {name}"] = f"{cpu_seconds(family, estimator, data) / usual:.1f}"
            if family == "cox":
                few, many = (cpu_seconds(family, estimator, cohort(n, 3), s) for s in (10, 100))
                row["10 times the strata"] = f"{many / few:.1f}"
            yield row


SECTIONS = {"aft_speed": aft_speed, "growth": growth}

if __name__ == "__main__":
    run_sections("performance.md", SECTIONS, __doc__)
