"""Clocks, memory gauges and the peers."""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

R_SCRIPT = """
suppressMessages(library(survival))
tables <- lapply(commandArgs(TRUE), read.csv)
terms <- paste(setdiff(names(tables[[1]]), c("y", "a", "delta")), collapse = " + ")
model <- as.formula(paste("Surv(a, y, delta) ~", terms))
# Processor time, which a busy machine disturbs least, is counted in whole milliseconds.
rows <- sum(sapply(tables, nrow))
batch <- rep(tables, ceiling(3000 / rows))
once <- function() sum(system.time(for (data in batch) vcov(coxph(model, data)), FALSE)[1:2])
cat(min(replicate(if (rows < 5000) 12 else 3, once())) / length(batch))
"""


def once(work):
    """Return the seconds of one run. Processor time is what a busy machine disturbs least."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.process_time()
        work()
        return time.process_time() - start


def in_turns(*jobs, budget=1.5, most=30):
    """Return each job's shortest time. They take turns until ``budget`` seconds are spent."""
    times = []
    while len(times) < most and np.sum(times) < budget:
        times.append([once(job) for job in jobs])
    return np.min(times, axis=0)


def seconds(work, budget=0.6, most=30):
    return in_turns(work, budget=budget, most=most)[0]


def ratio(work, other, budget=1.5):
    """Return how many times as long one job takes as another."""
    return np.divide(*in_turns(work, other, budget=budget))


def shown(value):
    """Give a measurement to the two digits that it can bear, and nothing if it was not made."""
    return "" if np.isnan(value) else f"{float(f'{value:.2g}'):,g}"


def r_coxph(*cohorts):
    """Time R's coxph with delayed entry, for each cohort on average. It is NaN without R."""
    if shutil.which("Rscript") is None:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "time.R")
        tables = [Path(folder, f"{number}.csv") for number in range(len(cohorts))]
        script.write_text(R_SCRIPT)
        for data, table in zip(cohorts, tables, strict=True):
            # R refuses an interval that its own merging of near ties makes empty.
            data[data["y"] - data["a"] > 1e-4].to_csv(table, index=False)
        done = subprocess.run(["Rscript", script, *tables], capture_output=True, text=True)
    if "no package called" in done.stderr:
        return np.nan
    done.check_returncode()
    return float(done.stdout)


def lifelines_fit(fitter, data):
    import lifelines

    return lambda: getattr(lifelines, fitter)().fit(data, "y", "delta", entry_col="a")


def statsmodels_cox(data):
    from statsmodels.duration.hazard_regression import PHReg

    x = data.drop(columns=["y", "a", "delta"])
    return lambda: PHReg(data["y"], x, data["delta"], entry=data["a"]).fit().bse


def in_new_process(code):
    """Run some code that prints numbers, and return them with the process's peak memory in MiB."""
    peak = (
        "\nprint(next(int(line.split()[1]) / 1024 for line in open('/proc/self/status')"
        " if line.startswith('VmHWM')))"
    )
    command = [sys.executable, "-W", "ignore", "-c", code + peak]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return [float(word) for word in output.split()]
