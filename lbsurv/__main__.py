"""The command line: ``python -m lbsurv FILE FORMULA``."""

from __future__ import annotations

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from . import CheckResult, __version__, read_data, stationarity_test
from .fitting.families import SETUPS
from .inputs.factors import Columns, evaluate
from .inputs.formula import parse
from .inputs.source import Source
from .models.base import SurvivalModel
from .models.families import FAMILIES
from .models.results import ResultsWrapper
from .report.frames import TextFrame

_MODEL_OPTIONS = {
    "estimator": "the model's estimator, such as mle or delayed-entry",
    "truncation": 'uniform, free, factors such as "~ C(site)", exponential, weibull or none',
    "sampling_weight": "length, for data with no entry time",
    "censoring": 'a right-hand side, such as "~ C(site)"',
    "cause": "the status code of one competing cause (cox)",
    "ties": "efron or breslow (cox)",
    "distribution": "lognormal, weibull or loglogistic (aft, with mle)",
    "r": "0 for proportional hazards, 1 for proportional odds (transformation)",
    "anchor": "the column whose coefficient is fixed (rank-correlation)",
    "weights": "a column of frequency weights",
    "groups": "a column of clusters",
}


_WRITERS = {".html": "to_html", ".tex": "to_latex", ".md": "to_markdown", ".xlsx": "to_excel"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m lbsurv", description="Check stationarity and fit a model to a data file."
    )
    add = parser.add_argument
    add("file", help="a text, Excel, Stata, SAS, SPSS or Parquet file")
    add("formula", help='such as "Surv(y, a, delta) ~ C(sex) + age"')
    add("--model", default="cox", choices=[name.replace("_", "-") for name in FAMILIES])
    for name, text in _MODEL_OPTIONS.items():
        add("--" + name.replace("_", "-"), type=float if name == "r" else str, help=text)
    add("--subset", help='the rows to use, such as "age >= 65"')
    add("--cov-type", help="robust, bootstrap or none")
    add("--n-boot", type=int, default=500, help="the number of resamples (default 500)")
    add("--seed", type=int, default=0, help="seeds the resamples (default 0)")
    add("--checks", action="store_true", help="print every check of the entry times")
    add("--sensitivity", action="store_true", help="print the fit under each assumption")
    add("--no-check", action="store_true", help="skip the checks")
    add("--paper", action="store_true", help="print the table for a paper, and use it for --table")
    add(
        "--table",
        metavar="PATH",
        help="write the estimates as CSV; or the table for a paper, if PATH ends in "
        + ", ".join(_WRITERS),
    )
    add("--plot", metavar="PATH", help="write a forest plot, or a null model's curve")
    for name in ("encoding", "sep", "decimal", "sheet"):
        add(f"--{name}", help="of the file, if it is not detected")
    add("--version", action="version", version=f"lbsurv {__version__}")
    return parser


def _model(arguments: argparse.Namespace) -> tuple[SurvivalModel, CheckResult | None]:
    """Return the model, and the test of stationarity if there are entry times."""
    sep = "\t" if arguments.sep in ("tab", r"\t") else arguments.sep
    reading = {name: getattr(arguments, name) for name in ("encoding", "decimal", "sheet")}
    data = read_data(arguments.file, sep=sep, **reading)
    options = {k: v for k in _MODEL_OPTIONS if (v := getattr(arguments, k)) is not None}
    if not data.index.is_unique:
        data = data.reset_index(drop=True)
    if options.get("cause", "").isdecimal():
        options["cause"] = int(options["cause"])
    if options.get("truncation") == "none":
        options["truncation"] = None
    family = arguments.model.replace("-", "_")
    for name in options.keys() - {*SETUPS[family].options, "weights", "groups"}:
        raise ValueError(f"--{name.replace('_', '-')} does not apply to --model {arguments.model}.")
    subset = evaluate(arguments.subset, Columns(data), {}) if arguments.subset else None
    model = FAMILIES[family](Source(arguments.formula, data, {}), subset=subset, **options)
    parsed = parse(model.formula)
    # The test is of a uniform law, with one kind of exit. The summary checks any other fit.
    other = "cause" in options or options.get("truncation", "uniform") not in ("uniform", None)
    if other or arguments.no_check or "entry" not in parsed.response_codes():
        return model, None
    # On just the rows that the model uses.
    rows = {name: options[name] for name in ("weights", "groups") if name in options}
    used = data.loc[model.data.row_labels]
    return model, stationarity_test(f"{parsed.response} ~ 1", used, **rows)


def _write_table(fit: ResultsWrapper, path: Path, paper: bool) -> None:
    if paper or path.suffix.lower() in _WRITERS:
        getattr(fit.table(), _WRITERS.get(path.suffix.lower(), "to_csv"))(path)
    else:
        TextFrame(fit.summary_frame()).to_csv(path, index_label="term")


def _run(arguments: argparse.Namespace) -> int:
    for target in filter(None, (arguments.table, arguments.plot)):
        if Path(target).resolve() == Path(arguments.file).resolve():
            raise ValueError(f"{target!r} is the data file. Write to another.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        model, check = _model(arguments)
        resampling = arguments.cov_type, arguments.n_boot, arguments.seed
        fit = model.fit(*resampling, check=not arguments.no_check)
        print(*([] if check is None else [check]), fit.summary(), sep="\n\n")
        if arguments.checks:
            print("", fit.check_assumptions(), sep="\n")
        if arguments.sensitivity:
            print("", fit.sensitivity().table().to_string(), sep="\n")
        if arguments.paper:
            print("", fit.table().to_string(), sep="\n")
        if arguments.table:
            _write_table(fit, Path(arguments.table), arguments.paper)
        if arguments.plot:
            from matplotlib.figure import Figure

            figure = Figure((6.4, max(3.5, 1.5 + 0.5 * fit.df_model)), layout="constrained")
            (fit if fit.df_model else fit.survfit()).plot(figure.subplots())
            figure.savefig(arguments.plot, dpi=200)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if message not in fit.notes:
            print(f"lbsurv: warning: {message}", file=sys.stderr)
    if not fit.converged:
        print("lbsurv: error: the fit did not converge; the summary says why.", file=sys.stderr)
    return 0 if fit.converged else 1


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(arguments)
    except (ValueError, OSError, ImportError) as error:
        print(f"lbsurv: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
