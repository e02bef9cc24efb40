"""Rerun the papers' simulations, and measure every estimator's bias and coverage."""

from functools import partial
from itertools import product

import numpy as np

import lbsurv
from lbsurv.fitting.families import SETUPS

from . import designs, papers
from .designs import PREVALENT, Design, fits
from .pages import run_sections
from .studies import by_fit, cells, study

# Random weighting refits each sample 200 times, so only the default gets the usual 1,000.
OTHER_RANK_REPLICATES = 200


def grid(family, design, share, methods=None, **arguments):
    methods = methods or fits(family, SETUPS[family].estimators)
    rows = []
    for n, censored in product((100, 400), (0.2, 0.5, 0.8)):
        result = study((family, censored), design(censored), methods, n, share, **arguments)
        for name, own in by_fit(result):
            measured = cells(own, "bias", "SD", "bias / SD", "coverage", "failed", "warned")
            rows.append({"estimator": name, "n": n, "censored": f"{censored:.0%}", **measured})
    return sorted(rows, key=lambda row: list(methods).index(row["estimator"]))


def _rank(estimator, data, rng):
    return lbsurv.rank_correlation(PREVALENT, data, estimator=estimator).fit(n_boot=200, rng=rng)


def rank_grid(share):
    def design(censored):
        return Design({"x1": -1.0, "x2": -0.5}, {"baseline": np.sqrt, "censoring": censored})

    default, *others = SETUPS["rank_correlation"].estimators
    run = partial(grid, "rank_correlation", design, share, truth={"x2": 0.5})
    rows = run({default: partial(_rank, default)})
    methods = {name: partial(_rank, name) for name in others}
    return rows + run(methods, replicates=OTHER_RANK_REPLICATES)


SECTIONS = {
    "huang": papers.huang,
    "liu": papers.liu,
    "ning": papers.ning,
    "wei": papers.wei,
    "chen": papers.chen,
    "cox": partial(grid, "cox", designs.liu),
    "aft": partial(grid, "aft", partial(designs.ning, "normal")),
    "transformation": partial(grid, "transformation", partial(designs.odds_family, 1)),
    "rank": rank_grid,
}

if __name__ == "__main__":
    run_sections("validation.md", SECTIONS, __doc__)
