"""Simulations of what the papers do not cover: tests, curves, hard samples and other sampling."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import designs
from .designs import NULL, PREVALENT, TOTAL, Design, fits
from .pages import pair
from .papers import ning_fits
from .studies import Estimates, by_fit, cells, study

COX = list(SETUPS["cox"].estimators)


def _rejects(test):
    return lambda data, rng: Estimates(
        pd.Series({"rejects": 1.0 * (test(data, rng).pvalue < 0.05)})
    )


def _stationarity(formula, method):
    return _rejects(lambda data, rng: lbsurv.stationarity_test(formula, data, method))


def _residuals(estimator, term=None):
    def test(data, rng):
        fit = lbsurv.cox(PREVALENT, data, estimator=estimator).fit("none", check=False)
        return fit.test_functional_form(term, rng) if term else fit.test_proportional_hazards(rng)

    return _rejects(test)


def crossing_hazards(n, rng):
    """The hazard is constant where x1 is 0, and rises in proportion to time where it is 1."""
    halves = [
        designs.liu(0.3).but(baseline=baseline)(n // 2, rng).assign(x1=x1)
        for x1, baseline in enumerate([np.positive, np.sqrt])
    ]
    return pd.concat(halves, ignore_index=True)


def tests(share):
    tried = ("mle", "weighted", "delayed-entry")
    onsets = {
        "Addona-Wolfson": _stationarity(NULL, "addona-wolfson"),
        "likelihood ratio": _stationarity(NULL, "likelihood-ratio"),
        "likelihood ratio, with covariates": _stationarity(PREVALENT, "likelihood-ratio"),
    }
    hazards = {f"proportional hazards, {name}": _residuals(name) for name in tried}
    forms = {f"functional form, {name}": _residuals(name, "x2") for name in tried}
    usual = designs.liu(0.3)
    violations = [
        (onsets, "exponential truncation, rate 0.6", usual.but(truncation=stats.expon(0, 1 / 0.6))),
        (hazards, "Weibull shapes 1 and 2 in two groups", crossing_hazards),
        (forms, "a term 4 * x2**2", Design({**usual.truth, "I(x2**2)": 4.0}, usual.options)),
    ]
    for methods, violation, design in violations:
        columns = {"size, 20% censored": designs.liu(0.2), "size, 50% censored": designs.liu(0.5)}
        rates = {
            column: study(("tests", column), draw, methods, 200, share, {"rejects": 0.0})
            for column, draw in {**columns, "power": design}.items()
        }
        for place, name in enumerate(methods):
            shown = {key: f"{result['bias'][place]:.1%}" for key, result in rates.items()}
            failed = sum(result["failed"][place] for result in rates.values())
            yield {"test": name, **shown, "against": violation, "failed": failed}


def _curve_estimates(times, make, data):
    curves = make(data)
    limits = curves.conf_int(times).to_numpy()
    median, mean = curves.median().iloc[0], curves.restricted_mean(times[2]).iloc[0]
    values = [*curves.at(times).iloc[:, 0], median["median"], mean["restricted_mean"]]
    lower = np.append(limits[:, 0], [median["lower"], mean["lower"]])
    upper = np.append(limits[:, 1], [median.fillna(np.inf)["upper"], mean["upper"]])
    return Estimates(pd.Series(values, ["q1", "q2", "q3", "median", "mean"]), lower, upper)


def curves(share):
    """With no effect of the covariates left at zero, every model's baseline is exp(-t**2)."""
    levels, origin = np.array([0.75, 0.5, 0.25]), pd.DataFrame({"x1": [0], "x2": [0.0]})
    times = np.sqrt(-np.log(levels))
    area = np.sqrt(np.pi) * (stats.norm.cdf(times[2] * np.sqrt(2)) - 0.5)
    truth = dict(zip(["q1", "q2", "q3", "median", "mean"], [*levels, times[1], area], strict=True))
    plain = Design({}, designs.liu(0.3).options)
    law = stats.expon()

    def named(family, estimators, **options):
        return {
            f"{family} {name}": lambda data, model=model: (
                model(data).fit(check=False).survfit(origin)
            )
            for name, model in fits(family, estimators, **options).items()
        }

    survfit = partial(lbsurv.survfit, check=False)
    both = {name: partial(survfit, NULL, estimator=name) for name in ("vardi", "product-limit")}
    weighted = partial(survfit, "Surv(y, delta) ~ 1", sampling_weight="length")
    accelerated = named("aft", ["composite", "gehan", "delayed-entry"])
    accelerated |= named("aft", ["mle"], distribution="weibull")
    cases = [
        (plain, both),
        (
            plain.but(truncation=law),
            {"vardi, known law": partial(survfit, NULL, truncation=law)},
        ),
        (plain.but(sampling_weight="length"), {"vardi, known weight": weighted}),
        (designs.liu(0.3), named("cox", COX) | accelerated),
        (designs.liu(0.3).but(model="transformation"), named("transformation", ["composite"])),
    ]
    for design, makers in cases:
        methods = {name: partial(_curve_estimates, times, make) for name, make in makers.items()}
        for name, rows in by_fit(study(("curves", *makers), design, methods, 400, share, truth)):
            coverage = 100 * rows["coverage"].to_numpy()
            yield {
                "curve": name,
                "bias at the quartiles": pair(rows["bias"][:3]),
                "coverage at the quartiles": pair(coverage[:3], 1),
                "of the median": pair(coverage[3], 1),
                "of the restricted mean": pair(coverage[4], 1),
                **cells(rows, "failed"),
            }


def large_aft(share):
    models = {
        name: lambda data, model=model: model(data).fit("none", check=False)
        for name, model in ning_fits().items()
        if name not in ("least-squares", "buckley-james", "mle")
    }
    for errors, censored in product(("uniform", "normal", "exponential"), (0.3, 0.5)):
        design = designs.ning(errors, censored)
        result = study(("large", errors, censored), design, models, 20_000, share, replicates=40)
        for name, rows in by_fit(result):
            labels = {"errors": errors, "censored": f"{censored:.0%}", "estimator": name}
            measured = cells(rows, "bias / its error", "failed")
            yield {**labels, "bias": pair(rows["bias"], 4), **measured}


def errors(share):
    for r in (0, 1, 2, None):
        models = fits("transformation", ["composite"], **designs.error_options(r))
        rows = study(("errors", r), designs.odds_family(r, 0.3), models, 400, share)
        measured = cells(rows, "bias", "SD", "mean SE", "coverage", "failed")
        yield {"errors": "normal" if r is None else f"r = {r}", **measured}


def by_group(data, rng):
    return rng.exponential(np.where(data["x1"] == 1, 1.5, 6.0))


def by_covariate(data, rng):
    return rng.exponential(3 * np.exp(-2 * (data["x2"] - data["x2"].mean())))


def by_row(t, data):
    return t ** (1 + data["x1"])


def dependence(share):
    cox, odds = partial(lbsurv.cox, PREVALENT), partial(lbsurv.transformation, TOTAL)
    gehan = partial(lbsurv.aft, PREVALENT, estimator="gehan")
    weighted, length = partial(cox, estimator="weighted"), partial(odds, sampling_weight="length")
    sampled = designs.odds_family(1, None, 6).but(sampling_weight="length")
    cases = {
        "Cox, censoring by x1": (designs.liu(by_group), weighted, "~ C(x1)"),
        "Cox, censoring by x2": (designs.liu(by_covariate), weighted, "~ x2"),
        "AFT, censoring by x1": (designs.liu(by_group).but(model="aft"), gehan, "~ C(x1)"),
        "odds, censoring by x1": (sampled.but(censoring=by_group), length, "~ C(x1)"),
        "odds, censoring by x2": (sampled.but(censoring=by_covariate), length, "~ x2"),
    }
    runs = {}
    for label, (design, model, stated) in cases.items():
        runs[label] = design, {"not stated": model, stated: partial(model, censoring=stated)}
        if model is weighted:
            runs[label][1]["pseudo-profile"] = partial(cox, estimator="pseudo-profile")
    runs["odds, W = t ** (1 + x1)"] = (
        sampled.but(sampling_weight=by_row, censoring=0.2),
        {"W = t": length, "W(t, data)": partial(odds, sampling_weight=by_row)},
    )
    for label, (design, models) in runs.items():
        for name, rows in by_fit(study(label, design, models, 400, share)):
            yield {"design": label, "fit": name, **cells(rows, "bias", "SD", "coverage", "failed")}


_MANY = {f"x{i}": 0.3 * (-1) ** i for i in range(1, 21)}
_WIDE = Design({"x1": 3.2, "x2": 2.4}, {"baseline": lambda hazard: hazard**0.125, "censoring": 0.3})
HARD_SAMPLES = {
    "85% censored, n = 400": (designs.liu(0.85), 400),
    "20 covariates, n = 400": (Design(_MANY, {"baseline": np.sqrt, "censoring": 0.3}), 400),
    "predictor with SD 4, n = 400": (_WIDE, 400),
    "n = 30": (designs.liu(0.3), 30),
}


def hard_samples(share):
    cases = {**HARD_SAMPLES, "85% censored, n = 30": (designs.liu(0.85), 30)}
    for label, (design, n) in cases.items():
        models = fits("cox", ["mle"], "Surv(y, a, delta) ~ " + " + ".join(design.truth))
        result = study(label, design, models, n, share)
        measured = cells(result.iloc[:2], "bias", "SD", "coverage", "failed")
        yield {"sample": label, **measured}


def coarsen(data, values):
    """Round both times to a grid on which the exits take about this many values."""
    step = data["y"].max() / values
    y = np.maximum(np.rint(data["y"] / step), 1)
    return data.assign(y=y, a=np.minimum(np.rint(data["a"] / step), y))


def rounding(share):
    n = max(int(20_000 * share), 500)
    cases = {
        "cox": designs.liu(0.3),
        "aft": designs.liu(0.3).but(model="aft"),
        "transformation": designs.odds_family(0, 0.3),
    }
    for family, design in cases.items():
        data = design(n, 0)
        options = {"r": 0} if family == "transformation" else {}
        estimators = SETUPS[family].estimators
        for name, model in fits(family, estimators, **options).items():
            exact = model(data).fit("none", check=False).params[["x1", "x2"]]
            row = {"family": family, "estimator": name}
            for values in (100, 30, 15):
                fit = model(coarsen(data, values)).fit("none", check=False)
                change = pair(100 * (fit.params[["x1", "x2"]] / exact - 1), 1)
                warns = any("coarse" in note for note in fit.notes)
                row[f"{values} values"] = change + " (warns)" * warns
            yield row
