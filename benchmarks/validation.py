"""Measure every table of the validation page: bias, coverage, size and power."""

from functools import partial
from itertools import product

import numpy as np

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import causes, checks, curves, designs, diagnostics, evidence, laws, papers, population
from .designs import PREVALENT, Design, fits
from .pages import run_sections
from .studies import by_fit, cells, study

# Random weighting refits each sample 200 times, so only the default gets the usual 1,000.
OTHER_RANK_REPLICATES = 200

DESIGNS = {
    "cox": designs.liu,
    "aft": partial(designs.ning, "normal"),
    "transformation": partial(designs.odds_family, 1),
    "rank_correlation": lambda censored: Design(
        {"x1": -1.0, "x2": -0.5}, {"baseline": np.sqrt, "censoring": censored}
    ),
}


def grid(family, methods, share, check=False, **arguments):
    """Every estimator of a family sees the same samples, whichever table it stands in."""
    rows, warnings = [], "warned" if check else "warns"
    for n, censored in product((100, 400), (0.2, 0.5, 0.8)):
        design = DESIGNS[family](censored)
        result = study((family, censored), design, methods, n, share, check=check, **arguments)
        for name, own in by_fit(result):
            measured = cells(own, "bias", "SD", "bias / SD", "coverage", "failed", warnings)
            rows.append({"estimator": name, "n": n, "censored": f"{censored:.0%}", **measured})
    return sorted(rows, key=lambda row: list(methods).index(row["estimator"]))


def defaults(share):
    for family in ("cox", "aft", "transformation"):
        default, *_ = SETUPS[family].estimators
        method = {f"{family} {default}": partial(getattr(lbsurv, family), PREVALENT)}
        yield from grid(family, method, share, check=True)


def others(family, share):
    _, *estimators = SETUPS[family].estimators
    return grid(family, fits(family, estimators), share)


def _rank(estimator, data, rng):
    return lbsurv.rank_correlation(PREVALENT, data, estimator=estimator).fit(n_boot=200, rng=rng)


def rank(share):
    default, *rest = SETUPS["rank_correlation"].estimators
    run = partial(grid, "rank_correlation", share=share, truth={"x2": 0.5})
    rows = run({default: partial(_rank, default)})
    methods = {name: partial(_rank, name) for name in rest}
    return rows + run(methods, replicates=OTHER_RANK_REPLICATES)


SECTIONS = {
    "defaults": defaults,
    "errors": evidence.errors,
    "hard-samples": evidence.hard_samples,
    "free-law": laws.free_law,
    "fitted-law": laws.fitted_law,
    "free-law-hard-samples": laws.hard_cohorts,
    "small-groups": laws.small_groups,
    "false-alarms": checks.false_alarms,
    "true-alarms": checks.power,
    "tests": evidence.tests,
    "curves": evidence.curves,
    "contrasts": curves.coverage,
    "survdiff": curves.tests,
    "population": population.coverage,
    "causes": causes.causes,
    "incidence-contrasts": causes.contrasts,
    "diagnostics": diagnostics.diagnostics,
    "rounding": evidence.rounding,
    "rounded-checks": checks.rounding,
    "life-table": curves.whole_years,
    "dependence": evidence.dependence,
    "cox": partial(others, "cox"),
    "aft": partial(others, "aft"),
    "large-aft": evidence.large_aft,
    "transformation": partial(others, "transformation"),
    "rank": rank,
    "huang": papers.huang,
    "liu": papers.liu,
    "ning": papers.ning,
    "wei": papers.wei,
    "chen": papers.chen,
}

if __name__ == "__main__":
    run_sections("validation.md", SECTIONS, __doc__)
