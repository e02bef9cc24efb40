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


@pytest.mark.parametrize(
    ("name", "flags", "method"),
    [("t.csv", ["--paper"], "to_csv"), ("t.tex", [], "to_latex"), ("t.md", [], "to_markdown")],
)
def test_the_table_for_a_paper(path, tmp_path, name, flags, method):
    assert (
        main([path, FORMULA, "--truncation", "free", "--table", str(tmp_path / name), *flags]) == 0
    )
    expected = getattr(fit("cox", "mle", DATA, truncation="free").table(), method)()
    assert (tmp_path / name).read_text("utf-8") == expected


def test_the_checks_can_be_shown_or_skipped(path, capsys):
    results = fit("cox", "mle", DATA)
    assert main([path, FORMULA, "--checks", "--sensitivity"]) == 0
    printed = capsys.readouterr().out
    assert str(results.check_assumptions()) in printed
    assert results.sensitivity().table().to_string() in printed
    assert main([path, FORMULA, "--no-check"]) == 0
    assert capsys.readouterr().out == f"{results.model.fit(check=False).summary()}\n"


@pytest.mark.parametrize("codes", [(0, 1, 2), ("censored", "relapse", "death")])
def test_a_cause(tmp_path, capsys, codes):
    data = DATA.assign(status=pd.Series(codes)[DATA["delta"] * (1 + DATA.index % 2)].to_numpy())
    data.to_csv(tmp_path / "data.csv", index=False)
    formula = FORMULA.replace("delta", "status")
    assert main([str(tmp_path / "data.csv"), formula, "--cause", str(codes[2])]) == 0
    assert str(fit("cox", None, data, formula, cause=codes[2]).summary()) in capsys.readouterr().out


def test_rows_that_share_a_name_count_once(tmp_path, capsys):
    pytest.importorskip("pyarrow")
    DATA.set_axis(DATA["site"].rename("name")).to_parquet(tmp_path / "data.parquet")
    assert main([str(tmp_path / "data.parquet"), FORMULA]) == 0
    assert str(lbsurv.stationarity_test("Surv(y, a, delta) ~ 1", DATA)) in capsys.readouterr().out
