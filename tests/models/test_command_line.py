"""``python -m lbsurv``."""

import subprocess
import sys

import pandas as pd
import pytest

import lbsurv
from lbsurv.__main__ import main

from ..helpers import FORMULA, close, cohort, fit

DATA = cohort(150)


@pytest.fixture
def path(tmp_path):
    DATA.to_csv(tmp_path / "data.csv", sep=";", decimal=",", index=False)
    return str(tmp_path / "data.csv")


def test_it_prints_the_check_and_the_summary_and_writes_files(path, tmp_path):
    files = ["--table", tmp_path / "table.csv", "--plot", tmp_path / "plot.png"]
    command = [sys.executable, "-m", "lbsurv", path, FORMULA, *files]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    expected = lbsurv.cox(FORMULA, DATA).fit()
    check = lbsurv.stationarity_test("Surv(y, a, delta) ~ 1", DATA)
    assert done.stdout == f"{check}\n\n{expected.summary()}\n"
    close(pd.read_csv(tmp_path / "table.csv", index_col="term"), expected.summary_frame())
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "family", "estimator", "options"),
    [
        (
            "--estimator delayed-entry --subset x2>-0.3",
            "cox",
            "delayed-entry",
            {"subset": DATA["x2"] > -0.3},
        ),
        ("--model aft --estimator mle --truncation none", "aft", "mle", {"truncation": None}),
        ("--model transformation --r 2", "transformation", "composite", {"r": 2}),
        ("--model rank-correlation --n-boot 12 --seed 1", "rank_correlation", None, {}),
    ],
)
def test_models_and_options(path, capsys, flags, family, estimator, options):
    assert main([path, FORMULA, *flags.split()]) == 0
    assert str(fit(family, estimator, DATA, **options).summary()) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.csv", FORMULA], "missing.csv"),
        (["{}", "Surv(a, y, delta) ~ x1"], "swapped"),
        (["{}", FORMULA, "--estimator", "best"], "Choose from"),
        (["{}", FORMULA, "--r", "1"], "--r does not apply"),
        (["{}", FORMULA, "--table", "{}"], "is the data file"),
        (["{}", FORMULA, "--subset", "age > 3"], "'age'"),
        (["{}", "Surv(y, a, delta) ~ I(y < 0.7)"], "did not converge"),
    ],
)
def test_an_error_is_one_line_and_a_status(path, capsys, arguments, message):
    assert main([argument.replace("{}", path) for argument in arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("lbsurv: error: ") and message in line
