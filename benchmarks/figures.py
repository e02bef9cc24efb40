"""Draw the pictures that the README and the manual show. All use simulated data."""

from functools import partial

import numpy as np
from scipy import stats

import lbsurv

from .pages import DOCS


def bias():
    population = stats.weibull_min(2, scale=5)
    data = lbsurv.simulate(600, baseline=population, censoring=0.25, rng=0)
    ax = lbsurv.survfit("Surv(y, a, delta) ~ 1", data).plot(label="Corrected (Vardi's estimator)")
    lbsurv.survfit("Surv(y, a, delta) ~ 1", data, "kaplan-meier").plot(ax, label="Kaplan-Meier")
    years = np.linspace(0, 14, 200)
    ax.plot(years, population.sf(years), ":", color="#D55E00", linewidth=2.5, label="The truth")
    ax.set(xlabel="Years since onset", xlim=(0, 14), title="A simulated prevalent cohort of 600")
    ax.legend(frameon=False)
    return ax


def power():
    truth, formula = {"treated": -0.4}, "Surv(y, a, delta) ~ treated"
    generate = partial(
        lbsurv.simulate,
        coef=truth,
        covariates={"treated": stats.bernoulli(0.5)},
        baseline=stats.weibull_min(1.5, scale=4),
        censoring=0.4,
    )
    fits = {name: partial(lbsurv.cox, formula, estimator=name) for name in ("mle", "delayed-entry")}
    study = lbsurv.simulation_study(generate, fits, truth, [100, 200, 400], n_replicates=100, rng=0)
    return study.plot("power")


if __name__ == "__main__":
    for draw in (bias, power):
        draw().figure.savefig(DOCS / "images" / f"{draw.__name__}.png", dpi=110)
