"""Time every family against its peers, and measure growth and memory, on simulated data."""

import os

# Before numpy loads, so that every figure is for one thread.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import tempfile
from functools import cache, partial
from importlib.metadata import version
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
from scipy import optimize

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import designs, timing
from .designs import NULL
from .pages import machine, run_sections
from .timing import ratio, seconds

REGRESSIONS = [(f, e) for f in ("cox", "aft", "transformation") for e in SETUPS[f].estimators]
MAIN = [("cox", "mle"), ("cox", "pseudo-profile"), ("cox", "composite"), ("aft", "composite")]
MAIN += [("aft", "mle"), ("transformation", "composite")]


@cache
def cohort(n, columns=2, censored=1 / 3):
    data = designs.liu(censored)(n, 0)
    noise = np.random.default_rng(0).standard_normal((columns - 2, n))
    return data.assign(**{f"x{3 + i}": column for i, column in enumerate(noise)})


def fitting(family, estimator, data, cov_type=None, **options):
    """Return the whole job, from the formula to the standard errors."""
    formula = "Surv(y, a, delta) ~ " + " + ".join(data.columns[3:])
    build = partial(getattr(lbsurv, family), formula, data, estimator=estimator, **options)
    return lambda: build().fit(cov_type).bse


@cache
def ours(family, estimator, n):
    return seconds(fitting(family, estimator, cohort(n)))


@cache
def peer(name, n):
    if name == "R coxph":
        return timing.r_coxph(cohort(n))
    if n > 10_000 and name != "lifelines WeibullAFTFitter":
        return np.nan
    if name == "statsmodels PHReg":
        return seconds(timing.statsmodels_cox(cohort(n)))
    return seconds(timing.lifelines_fit(name.split()[1], cohort(n)))


@cache
def large_fit(family, estimator, n):
    """Return the seconds and the peak MiB of a whole new process that fits once."""
    with tempfile.TemporaryDirectory() as folder:
        cohort(n).to_pickle(path := Path(folder, "data.pickle"))
        return timing.in_new_process(
            f"import time, pandas, lbsurv; data = pandas.read_pickle({str(path)!r})\n"
            "start = time.perf_counter()\n"
            f"lbsurv.{family}({designs.PREVALENT!r}, data, estimator={estimator!r}).fit().bse\n"
            "print(time.perf_counter() - start)"
        )


def shown(value):
    return "" if np.isnan(value) else f"{value:.3g}" if value < 1000 else f"{value:.0f}"


def setting(share):
    names = ("numpy", "scipy", "pandas", "statsmodels", "lifelines")
    return f"Measured on: {machine()}; " + ", ".join(f"{n} {version(n)}" for n in names) + "."


def rows(share):
    sizes = [1000, 10_000, 100_000]
    for family, estimator in REGRESSIONS:
        times = {f"{n:,}": shown(ours(family, estimator, n)) for n in sizes}
        clock, peak = large_fit(family, estimator, int(10**6 * share))
        yield {
            "fit": f"{family} {estimator}",
            **times,
            "1,000,000": shown(clock),
            "peak MiB": shown(peak),
        }
    for name in (
        "lifelines CoxPHFitter",
        "lifelines WeibullAFTFitter",
        "statsmodels PHReg",
        "R coxph",
    ):
        yield {"fit": name, **{f"{n:,}": shown(peer(name, n)) for n in sizes}}


def columns(share):
    for family, estimator in MAIN:
        jobs = {p: fitting(family, estimator, cohort(10_000, p)) for p in (2, 5, 10, 20, 50)}
        yield {
            "fit": f"{family} {estimator}",
            **{p: shown(seconds(job)) for p, job in jobs.items()},
        }
    yield {"fit": "R coxph", **{p: shown(timing.r_coxph(cohort(10_000, p))) for p in jobs}}


def _cox_targets(share):
    for name in ("mle", "pseudo-profile"):
        for n, least in ((1000, 5), (10_000, 50)):
            gain = peer("lifelines CoxPHFitter", n) / ours("cox", name, n)
            yield f"lifelines' Cox fit over {name}, n = {n:,}", gain, "at least", least
    for name in SETUPS["cox"].estimators:
        cost = ours("cox", name, 100_000) / peer("R coxph", 100_000)
        yield (
            f"Cox {name} over R's coxph",
            cost,
            "at most",
            3 if name in ("mle", "pseudo-profile") else 1,
        )
    for name in SETUPS["cox"].estimators:
        jobs = [
            fitting("cox", name, cohort(n)) for n in (1000, 10_000, 100_000, int(10**6 * share))
        ]
        *early, last = (ratio(larger, smaller, 3) for smaller, larger in pairwise(jobs))
        yield f"Cox {name}: cost of ten times the rows, up to 100,000", max(early), "at most", 15
        yield f"Cox {name}: the same, up to 1,000,000", last, "at most", 15
    peak = max(large_fit("cox", name, int(10**6 * share))[1] for name in SETUPS["cox"].estimators)
    yield "MiB of the largest Cox fit, n = 1,000,000", peak, "at most", 2048


def _multiples_of_the_likelihood():
    data, fit = cohort(100_000), lbsurv.cox(designs.PREVALENT, cohort(100_000)).fit()
    for label, job, most in [
        ("Vardi's curve", partial(lbsurv.survfit, NULL, data), 1),
        ("Vardi's curve, 80% censored", partial(lbsurv.survfit, NULL, cohort(100_000, 2, 0.8)), 1),
        ("the Addona-Wolfson test", partial(lbsurv.stationarity_test, NULL, data), 0.2),
        ("exponential truncation", fitting("cox", "mle", data, truncation="exponential"), 3),
        ("Weibull truncation", fitting("cox", "mle", data, truncation="weibull"), 3),
        ("the test of proportional hazards", partial(fit.test_proportional_hazards, 0), 15),
        ("the test of functional form", partial(fit.test_functional_form, "x2", 0), 15),
        *(
            (f"transformation {name}", fitting("transformation", name, data), 2)
            for name in SETUPS["transformation"].estimators
        ),
    ]:
        yield f"{label} over Cox mle", ratio(job, fitting("cox", "mle", data)), "at most", most


def _aft_targets():
    alone = partial(fitting, "aft", data=cohort(100_000), cov_type="none")
    for name in SETUPS["aft"].estimators:
        if name in ("modified-risk-set", "buckley-james"):
            cost = ratio(alone(name), alone("composite"))
            yield f"AFT {name} over composite, estimates alone", cost, "at most", 3
        else:
            cost = ours("aft", name, 100_000) / peer("lifelines WeibullAFTFitter", 100_000)
            yield f"AFT {name} over lifelines' Weibull fit", cost, "at most", 1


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


def _rank_targets():
    def model(data):
        return lbsurv.rank_correlation("y ~ " + " + ".join(data.columns[1:]), data)

    samples = [designs.chen(2, 200, seed, extra=7) for seed in range(5)]
    gains = [model(d).fit("none").concordant_pairs - _simplex_searches(d) for d in samples]
    label = "100-start Nelder-Mead, n = 200, ten columns"
    yield (
        f"rank correlation: fewest pairs gained on {label}, of 5 samples",
        min(gains),
        "at least",
        1,
    )
    cost = ratio(lambda: model(samples[0]).fit("none"), partial(_simplex_searches, samples[0]), 1)
    yield f"rank correlation over {label}", cost, "at most", 1
    larger, smaller = (
        partial(model(designs.chen(4, n, 0)).objective, [1, 1, -1]) for n in (100_000, 10_000)
    )
    yield "the rank objective at n = 100,000 over n = 10,000", ratio(larger, smaller), "at most", 20
    (peak,) = timing.in_new_process(
        "import lbsurv; from benchmarks.designs import chen\n"
        "lbsurv.rank_correlation('y ~ z + x1 + x2 + x3 + x4', chen(2, 20000, 0, 2)).fit(n_boot=20)"
    )
    yield "MiB of rank correlation, n = 20,000, five columns", peak, "at most", 1024


def _resampling_targets(share):
    model = lbsurv.cox(designs.PREVALENT, cohort(800))
    whole = fitting("cox", "mle", cohort(800))
    cost = ratio(partial(model.fit, "bootstrap", 100, 0), lambda: [whole() for _ in range(25)]) / 4
    yield "a bootstrap replicate of mle over a fit, n = 800", cost, "at most", 0.333
    design = designs.liu(0.3)
    arguments = design, designs.fits("cox", ["mle"]), design.truth, 400
    study = partial(lbsurv.simulation_study, *arguments, n_replicates=int(5000 * share), rng=0)
    gain = ratio(study, partial(study, n_jobs=2), 1)
    yield "one process over two, on a study of 5,000 replicates", gain, "at least", 1.6
    script = (
        "from time import perf_counter as now; start = now()\n"
        "import patsy, statsmodels.base.model, statsmodels.iolib.summary; middle = now()\n"
        "import lbsurv; print(middle - start, now() - middle)"
    )
    theirs, added, _ = np.min([timing.in_new_process(script) for _ in range(7)], axis=0)
    yield (
        "importing lbsurv over the statsmodels parts that it needs",
        added / theirs,
        "at most",
        0.2,
    )


def targets(share):
    for label, value, side, bound in chain(
        _cox_targets(share),
        _multiples_of_the_likelihood(),
        _aft_targets(),
        _rank_targets(),
        _resampling_targets(share),
    ):
        met = value >= bound if side == "at least" else value <= bound
        verdict = "skipped" if np.isnan(value) else "yes" if met else "**no**"
        yield {"what": label, "measured": shown(value), "target": f"{side} {bound}", "met": verdict}


SECTIONS = {"setting": setting, "rows": rows, "columns": columns, "targets": targets}

if __name__ == "__main__":
    run_sections("performance.md", SECTIONS, __doc__)
