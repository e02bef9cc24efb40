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
data <- read.csv(commandArgs(TRUE)[1])
terms <- paste(setdiff(names(data), c("y", "a", "delta")), collapse = " + ")
model <- as.formula(paste("Surv(a, y, delta) ~", terms))
# Processor time, which a busy machine disturbs least, is counted in whole milliseconds.
batch <- ceiling(8000 / nrow(data))
once <- function() {
    sum(system.time(for (i in seq_len(batch)) vcov(coxph(model, data)), FALSE)[1:2]) / batch
}
cat(min(replicate(as.integer(commandArgs(TRUE)[2]), once())))
"""


def seconds(work, budget=1.5, most=15):
    """Return the shortest of several runs. A run longer than four budgets is not repeated."""
    times = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while len(times) < most and sum(times) < budget * (4 if len(times) < 3 else 1):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return min(times)


def ratio(work, other, rounds=5):
    """Return how many times as long one job takes as another. Turns even out a busy machine."""
    times = [(seconds(work, most=1), seconds(other, most=1)) for _ in range(rounds)]
    return np.divide(*np.min(times, axis=0))


def r_coxph(data):
    """Time R's coxph with delayed entry, or give NaN where R is absent."""
    if shutil.which("Rscript") is None:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "time.R"), Path(folder, "data.csv")
        script.write_text(R_SCRIPT)
        # R refuses an interval that its own merging of near ties makes empty.
        data[data["y"] - data["a"] > 1e-4].to_csv(table, index=False)
        repeats = "5" if len(data) <= 100_000 else "1"
        done = subprocess.run(["Rscript", script, table, repeats], capture_output=True, text=True)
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
