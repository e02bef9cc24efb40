"""Time every public call at a usual size, and at ten times it in each direction, on simulated data.

A call is written as a user would type it. The objects that it names are made afresh before the
clock starts, and they decide in which directions it can grow.
"""

import os

if __name__ == "__main__":
    # Before numpy loads, so that every figure is for one thread.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import ast
import io  # noqa: F401
import pickle  # noqa: F401
import tempfile
import time
from collections import namedtuple
from functools import cache, partial
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import designs
from .pages import run_sections
from .timing import once, shown

Size = namedtuple("Size", ["rows", "columns", "groups", "new_rows"])
USUAL = Size(rows=3000, columns=3, groups=3, new_rows=100)
# Rank correlation takes at most 30 columns, so its formula leaves the groups out.
RANK = "rank_correlation"
PUBLIC = {name: getattr(lbsurv, name) for name in lbsurv.__all__}


@cache
def cohort(size):
    rng, n = np.random.default_rng(0), size.rows
    data = designs.liu(1 / 3)(n, 0)
    noise = {f"x{place}": rng.standard_normal(n) for place in range(3, size.columns + 1)}
    return data.assign(
        **noise,
        g=np.char.add("site ", rng.integers(size.groups, size=n).astype(str)),
        status=data["delta"] * rng.integers(1, 3, n),
        household=np.arange(n) // 2,
    )


def _covariates(size):
    return "Surv(y, a, delta) ~ " + " + ".join(f"x{place + 1}" for place in range(size.columns))


def _dates(data):
    onset = pd.Timestamp("1995") - pd.to_timedelta(data["a"] * 365, "D")
    later = (onset + pd.to_timedelta(data[name] * 365, "D") for name in ("a", "y"))
    return [column.dt.strftime("%d/%m/%Y %H:%M") for column in (onset, *later)]


def _written(folder, write):
    write(path := Path(folder, "file.csv"))
    return path


# Each name: the directions in which it grows, and its code.
OBJECTS = {
    "data": ("rows", "cohort(size)"),
    "n": ("rows", "size.rows"),
    "coef": ("columns", "{f'x{place}': 0.1 for place in range(size.columns)}"),
    "new": ("new_rows", "data.sample(size.new_rows, replace=True, random_state=0).reset_index()"),
    "times": ("new_rows", "np.linspace(0.1, 1, size.new_rows)"),
    "dates": ("", "_dates(data)"),
    "csv": ("columns", "_written(folder, partial(data.to_csv, index=False))"),
    "numeric": ("columns", "_covariates(size)"),
    "formula": ("groups", "numeric + ' + g'"),
    "stratified": ("groups", "numeric + ' + strata(g)'"),
    "causes": ("", "formula.replace('delta', 'status')"),
    "grouped": ("groups", "'Surv(y, a, delta) ~ g'"),
    "model": ("", "cox(formula, data)"),
    "fit": ("", "model.fit(check=False)"),
    "smaller": ("", "cox(numeric, data).fit(check=False)"),
    "strata_fit": ("", "cox(stratified, data).fit(check=False)"),
    "free": ("", "cox(formula, data, truncation='free').fit(check=False)"),
    "laws": ("groups", "cox(numeric, data, truncation='~ g').fit(check=False)"),
    "delayed": ("", "cox(formula, data, estimator='delayed-entry').fit()"),
    "aft_fit": ("", "aft(formula, data).fit(check=False)"),
    "odds": ("", "transformation(formula, data).fit(check=False)"),
    "ranks": ("", "rank_correlation(numeric, data, estimator='smoothed').fit('none')"),
    "saved": ("", "_written(folder, fit.save)"),
    "pickled": ("", "pickle.dumps(fit)"),
    "table": ("", "fit.table()"),
    "comparison": ("", "compare(fit, delayed)"),
    "verdict": ("", "fit.check_assumptions()"),
    "mix": ("", "fit.case_mix()"),
    "curves": ("", "survfit(grouped, data, check=False)"),
    "predicted": ("", "fit.survfit(new)"),
    "marginal": ("", "fit.marginal_survival('g')"),
    "incidence": ("", "cumulative_incidence(grouped.replace('delta', 'status'), data)"),
    "difference": ("", "survdiff(grouped, data, 'delayed-entry')"),
    "design": ("", "designs.liu(1 / 3)"),
    "fits": ("", "designs.fits('cox', ['mle'])"),
    "study": ("", "simulation_study(design, fits, design.truth, 400, n_replicates=10, rng=0)"),
}

FITS = [
    f"rank_correlation(numeric, data, estimator={name!r}).fit('none')"
    if family == RANK
    else f"{family}(formula, data, estimator={name!r}).fit(check=False)"
    for family, setup in SETUPS.items()
    for name in setup.estimators
]
CURVE_METHODS = [
    "at(1)",
    "conf_int(1)",
    "median()",
    "quantile(0.25)",
    "restricted_mean(1)",
    "contrast(1)",
    "summary_frame()",
    "_repr_html_()",
]
CALLS = {
    "data": """
        read_data(csv)
        Surv.from_dates(*dates, data.delta)
        Surv(data.y, data.a, data.delta)
        plot_lexis(data)
        simulate(n, coef, censoring=0.3, rng=0)
        simulation_study(design, fits, design.truth, n, n_replicates=5, rng=0)
        study.plot()
    """,
    "fits": "\n".join(FITS)
    + """
        cox(stratified, data).fit(check=False)
        cox(formula, data, truncation='weibull').fit(check=False)
        cox(formula, data, truncation='free').fit(check=False)
        cox(stratified, data, truncation='free').fit(check=False)
        cox(formula, data, truncation='~ g').fit(check=False)
        cox(formula, data, groups='household').fit(check=False)
        cox(formula, data, estimator='ipcw', censoring='~ g').fit(check=False)
        cox(causes, data, cause=1).fit(check=False)
        model.fit('bootstrap', 10, 0, check=False)
        model.loglike(fit.params)
        model.score(fit.params)
        model.hessian(fit.params)
    """,
    "checks": """
        cox(formula, data).fit()
        cox(stratified, data).fit()
        aft(formula, data).fit()
        transformation(formula, data).fit()
        fit.check_assumptions()
        free.check_assumptions()
        verdict.plot()
        verdict._repr_html_()
        fit.sensitivity()
        stationarity_test(grouped, data)
        fit.test_proportional_hazards(0)
        strata_fit.test_proportional_hazards(0)
        fit.test_functional_form('x2', 0)
        fit.martingale_residuals
        fit.deviance_residuals
        fit.schoenfeld_residuals
        fit.plot_schoenfeld('x2')
        fit.dfbeta
        fit.concordance()
        strata_fit.concordance()
        aft_fit.plot_qq()
    """,
    "results": """
        fit.summary().as_text()
        fit.summary_frame()
        fit.conf_int()
        fit.cov_params()
        repr(fit)
        fit._repr_html_()
        fit.table()
        table.to_html()
        table.to_latex()
        table.to_markdown()
        table.to_csv()
        table.to_excel(io.BytesIO())
        fit.plot()
        fit.t_test('x1 = 0')
        fit.wald_test('x1 = x2', scalar=True)
        fit.wald_test_terms()
        fit.t_test_pairwise('g')
        fit.compare_lr_test(smaller)
        compare(fit, delayed)
        comparison.table()
        comparison.plot()
        ranks.summary().as_text()
        free.truncation_law()
        laws.truncation_law()
        free.plot_truncation()
        odds.transformation()
        odds.plot_transformation()
        fit.save(Path(folder, 'fit'))
        load(saved)
        pickle.dumps(fit)
        pickle.loads(pickled)
    """,
    "predictions": """
        fit.predict(new)
        odds.predict(new)
        fit.get_prediction(new).summary_frame()
        fit.plot_effect('x2')
        strata_fit.baseline_hazard()
        fit.survfit(new)
        strata_fit.survfit(new).conf_int(1)
        aft_fit.survfit(new).conf_int(1)
        odds.survfit(new).conf_int(1)
        fit.population_weights
        fit.case_mix()
        mix.table()
        fit.marginal_survival('g')
        marginal.contrast(1)
        marginal.median()
        marginal.plot()
        fit.survfit(new[::25]).plot()
        aft_fit.marginal_survival('g').contrast(1)
        odds.marginal_survival('g').contrast(1)
    """
    + "\n".join(f"predicted.{method}" for method in CURVE_METHODS),
    "curves": """
        survfit(grouped, data)
        survfit(grouped, data, 'product-limit')
        survfit(grouped, data, 'life-table', width=0.1)
        survfit(grouped, data, truncation='weibull', check=False)
        survdiff(grouped, data)
        survdiff(grouped, data, 'delayed-entry')
        difference._repr_html_()
        cumulative_incidence(grouped.replace('delta', 'status'), data)
        incidence.at(times)
        incidence.conf_int(times)
        incidence.contrast(1)
        incidence.risk_table(times)
        incidence.summary_frame()
        incidence.plot()
        curves.conf_int(times)
        curves.summary_frame(simultaneous=True)
        curves.risk_table(times)
        curves.plot(at_risk=True)
        pickle.dumps(curves)
        repr(curves)
    """
    + "\n".join(f"curves.{method}" for method in CURVE_METHODS),
}


def _objects_in(code):
    names = (node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name))
    return [name for name in names if name in OBJECTS]


def directions(code):
    return {
        direction
        for name in _objects_in(code)
        for direction in (*OBJECTS[name][0].split(), *directions(OBJECTS[name][1]))
    }


def _prepare(code, names):
    for name in _objects_in(code):
        if name not in names:
            _prepare(OBJECTS[name][1], names)
            names[name] = eval(OBJECTS[name][1], names)


def _run(code, names):
    eval(code, names)
    # A plot is not done until it is drawn.
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()


def measure(code, size, least=1):
    """Return the shortest time of a call. A short one is repeated, on new objects."""
    times, start = [], time.process_time()
    while len(times) < least or (len(times) < 5 and time.process_time() - start < 0.06):
        with tempfile.TemporaryDirectory() as folder:
            names = {**globals(), **PUBLIC, "size": size, "folder": folder}
            _prepare(code, names)
            times.append(once(partial(_run, code, names)))
        plt.close("all")
    return min(times)


def growth(code, usual=USUAL):
    """Return a call's row: its time, and how many times that it takes at each larger size."""
    # The first run pays for imports.
    seconds = measure(code, usual, least=2)
    row = {"call": f"`{code}`", "ms": shown(1000 * seconds)}
    for direction, count in usual._asdict().items():
        cell = ""
        if direction in directions(code):
            try:
                cell = shown(measure(code, usual._replace(**{direction: 10 * count})) / seconds)
            except ValueError as error:
                if "limit" not in str(error):
                    raise
                cell = "refused"
        row[direction.replace("_", " ")] = cell
    return row


def calls(subject):
    return [line.strip() for line in CALLS[subject].splitlines() if line.strip()]


def section(subject, share):
    matplotlib.use("Agg")
    return [growth(code, USUAL._replace(rows=int(share * USUAL.rows))) for code in calls(subject)]


if __name__ == "__main__":
    run_sections("growth.md", {subject: partial(section, subject) for subject in CALLS}, __doc__)
