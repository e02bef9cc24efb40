"""Time the fits, their peers and what follows a fit, and measure memory, on simulated data."""

import os

# Before numpy loads, so that every figure is for one thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import tempfile
import tracemalloc
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy import optimize, stats

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import designs, reading, timing
from .designs import NULL, PREVALENT
from .pages import machine, run_sections
from .timing import in_turns, ratio, seconds, shown

FAMILIES = ("cox", "aft", "transformation")
TIME = 0.8


@cache
def cohort(n, columns=2, censored=1 / 3, stationary=True):
    design = designs.liu(censored)
    data = (design if stationary else design.but(truncation=stats.expon(scale=1 / 0.6)))(int(n), 0)
    noise = np.random.default_rng(0).standard_normal((columns - 2, len(data)))
    return data.assign(**{f"x{3 + i}": column for i, column in enumerate(noise)})


def fitted(data, family="cox", estimator=None, check=False, **options):
    """Do the whole job, from the formula to the standard errors."""
    formula = "Surv(y, a, delta) ~ " + " + ".join(f"x{i}" for i in range(1, data.shape[1] - 2))
    fit = getattr(lbsurv, family)(formula, data, estimator=estimator, **options).fit(check=check)
    assert len(fit.bse)
    return fit


def setting(share):
    names = ("numpy", "scipy", "pandas", "statsmodels", "lifelines")
    return f"Measured on: {machine()}; " + ", ".join(f"{n} {version(n)}" for n in names) + "."


def small(share):
    """Take ten cohorts, since the number of steps varies from one to the next."""
    cohorts = [designs.liu(1 / 3)(400, seed) for seed in range(10)]

    def each(**options):
        return lambda: [lbsurv.cox(PREVALENT, d, **options).fit(check=False).bse for d in cohorts]

    jobs = {
        "cox mle": each(),
        "cox mle, free law": each(truncation="free"),
        "cox delayed-entry": each(estimator="delayed-entry"),
        "cox mle, checked": lambda: [lbsurv.cox(PREVALENT, data).fit().bse for data in cohorts],
    }
    turns = [
        [*in_turns(*jobs.values(), budget=2) / len(cohorts), timing.r_coxph(*cohorts)]
        for _ in range(3)
    ]
    times = np.min(turns, axis=0)
    for name, time in zip([*jobs, "R coxph"], times, strict=True):
        yield {"fit": name, "ms": shown(1000 * time), "times `coxph`": shown(time / times[-1])}


def rows(share):
    cohorts = [cohort(n * share) for n in (1000, 10_000, 100_000)]

    def row(name, measure, sizes=3):
        return {"fit": name, **{f"{len(d):,}": shown(measure(d)) for d in cohorts[:sizes]}}

    def ours(data, family, name):
        return seconds(partial(fitted, data, family, name), budget=0.1 + len(data) / 150_000)

    for family in FAMILIES:
        for name in SETUPS[family].estimators:
            yield row(f"{family} {name}", partial(ours, family=family, name=name))
    yield row("R coxph", timing.r_coxph)
    yield row("statsmodels PHReg", lambda data: seconds(timing.statsmodels_cox(data)), 2)
    for name, sizes in (("CoxPHFitter", 2), ("WeibullAFTFitter", 3)):
        yield row(f"lifelines {name}", lambda d, k=name: seconds(timing.lifelines_fit(k, d)), sizes)


def columns(share):
    cohorts = {count: cohort(10_000 * share, count) for count in (10, 50)}
    fits = [(family, next(iter(SETUPS[family].estimators))) for family in FAMILIES]
    for family, name in [*fits, ("cox", "composite"), ("aft", "mle")]:
        times = {p: seconds(partial(fitted, d, family, name), p / 50) for p, d in cohorts.items()}
        yield {"fit": f"{family} {name}", **{p: shown(time) for p, time in times.items()}}
    yield {"fit": "R coxph", **{p: shown(timing.r_coxph(data)) for p, data in cohorts.items()}}


def million(share):
    for name, stationary, options in [
        ("cox mle", True, {}),
        ("cox mle, free law", True, {"truncation": "free"}),
        ("cox mle, checked", True, {"check": True}),
        ("cox mle, checked, and it warns", False, {"check": True}),
        ("cox delayed-entry", True, {"estimator": "delayed-entry"}),
        ("aft composite", True, {"family": "aft"}),
        ("transformation composite", True, {"family": "transformation"}),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "data.pickle")
            cohort(10**6 * share, stationary=stationary).to_pickle(path)
            clock, peak = timing.in_new_process(
                "import pandas; from benchmarks.performance import fitted, timing\n"
                f"data = pandas.read_pickle({str(path)!r})\n"
                f"print(timing.once(lambda: fitted(data, **{options!r})))"
            )
        yield {"fit": name, "seconds": shown(clock), "peak MiB": f"{peak:,.0f}"}


def checks(share):
    for family in FAMILIES:
        row = {"default fit": family}
        for name, stationary in (("the checks pass", True), ("the fit warns", False)):
            job = partial(fitted, cohort(100_000 * share, stationary=stationary), family)
            row[name] = shown(ratio(partial(job, check=True), job, 2.5))
        yield row


def requests(share):
    data, censored = cohort(100_000 * share), cohort(100_000 * share, 2, 0.8)
    causes = data.assign(delta=data["delta"] * (1 + data.index % 2))
    fit = partial(fitted, data)
    for name, job in {
        "Cox fit, free law": partial(fit, truncation="free"),
        "Cox fit, a free law for each of two levels": partial(fit, truncation="~ C(x1)"),
        "Cox fit, exponential law": partial(fit, truncation="exponential"),
        "Cox fit, Weibull law": partial(fit, truncation="weibull"),
        "Cox fit of one of two causes": partial(fitted, causes, cause=1),
        "fit and `case_mix`": lambda: fit().case_mix(),
        "fit and a standardised contrast of restricted means": lambda: (
            fit().marginal_survival("x1").contrast(TIME, "restricted_mean")
        ),
        "fit and `schoenfeld_residuals`": lambda: fit().schoenfeld_residuals,
        "fit and `concordance`": lambda: fit().concordance(),
        "fit and `test_proportional_hazards`": lambda: fit().test_proportional_hazards(0),
        "fit and `test_functional_form`": lambda: fit().test_functional_form("x2", 0),
        "Vardi's curve": partial(lbsurv.survfit, NULL, data, check=False),
        "Vardi's curve, 80% censored": partial(lbsurv.survfit, NULL, censored, check=False),
        "`cumulative_incidence` with its band": lambda: lbsurv.cumulative_incidence(
            NULL, causes
        ).summary_frame(),
        "`stationarity_test`": partial(lbsurv.stationarity_test, NULL, data),
    }.items():
        yield {"request": name, "fits": shown(ratio(job, fit, 1))}


def _peak_mib(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _curve_costs(fit, large, few):
    def every_time(data):
        curves = [fit(data).survfit(data[:1]) for _ in range(2)]
        times = data.loc[data["delta"] == 1, "y"]
        return seconds(lambda: curves.pop().conf_int(times), most=2)

    at, contrast, unit = in_turns(
        lambda: fit(large).survfit(large).at(TIME),
        lambda: fit(large).marginal_survival("x1").contrast(TIME),
        partial(fitted, large),
        budget=2,
    )
    return {
        "`at`": at / unit,
        "its MiB": _peak_mib(lambda: fit(large).survfit(large).at(TIME)),
        "`contrast`": contrast / unit,
        "`median`": ratio(lambda: fit(few).survfit(few).median(), partial(fitted, few), 0.5),
        "`conf_int`, growth": every_time(cohort(10 * len(few))) / every_time(few),
    }


def curves(share):
    for name, options in {
        "cox mle": {},
        "cox mle, free law": {"truncation": "free"},
        "cox composite": {"estimator": "composite"},
        "aft composite": {"family": "aft"},
        "aft mle": {"family": "aft", "estimator": "mle"},
        "transformation composite": {"family": "transformation"},
    }.items():
        fit = partial(fitted, **options)
        costs = _curve_costs(fit, cohort(100_000 * share), cohort(2000 * share))
        yield {"fit": name, **{column: shown(cost) for column, cost in costs.items()}}


def _simplex_searches(data):
    """Return the most pairs that Nelder-Mead orders from 100 starts around least squares."""
    y, x = data["y"].to_numpy(), data.iloc[:, 1:].to_numpy()
    longer, shorter = np.nonzero(y[:, None] > y)
    gaps = np.ascontiguousarray((x[longer] - x[shorter]).T)
    centre = np.linalg.lstsq(x - x.mean(axis=0), y, rcond=None)[0]
    starts = np.random.default_rng(0).normal(centre[1:] / centre[0], 0.3, (100, len(centre) - 1))

    def loss(free):
        return -np.count_nonzero(gaps[0] + free @ gaps[1:] > 0)

    return max(-optimize.minimize(loss, start, method="Nelder-Mead").fun for start in starts)


def others(share):
    data = designs.chen(2, 200, 0, extra=7)
    formula = "y ~ " + " + ".join(data.columns[1:])
    cost = ratio(
        lambda: lbsurv.rank_correlation(formula, data).fit("none"), partial(_simplex_searches, data)
    )
    name = "rank correlation, 200 rows and ten columns"
    yield {"work": name, "against": "Nelder-Mead from 100 starts", "ratio": shown(cost)}
    data = cohort(800)
    resampling = partial(lbsurv.cox(PREVALENT, data).fit, "bootstrap", 100, 0, check=False)
    cost = ratio(resampling, lambda: [fitted(data) for _ in range(25)]) / 4
    name = "a bootstrap replicate of cox mle, 800 rows"
    yield {"work": name, "against": "a whole fit", "ratio": shown(cost)}
    # The first run compiles the package, as installing it would.
    script = (
        "import sys; sys.dont_write_bytecode = False\n"
        "from time import process_time as now; start = now()\n"
        "import patsy, statsmodels.base.model, statsmodels.iolib.summary; middle = now()\n"
        "import lbsurv; print(middle - start, now() - middle)"
    )
    theirs, added, _ = np.min([timing.in_new_process(script) for _ in range(3)], axis=0)
    parts = "importing the parts of statsmodels that it needs"
    yield {"work": "`import lbsurv`", "against": parts, "ratio": shown(added / theirs)}


MEASURES = [setting, small, rows, columns, checks, requests, curves, million]
SECTIONS = {each.__name__: each for each in (*MEASURES, reading.files, reading.dates, others)}

if __name__ == "__main__":
    run_sections("performance.md", SECTIONS, __doc__)
