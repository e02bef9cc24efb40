"""The coverage of the concordance's limits, and of the band of smoothed Schoenfeld residuals."""

from collections import defaultdict

import numpy as np

import lbsurv
from lbsurv.inference.diagnostics import coefficient_trend

from .causes import PREVALENT, TIMES, competing, coverage_table, generator


def diagnostics(share, replicates=2000):
    rng, found, truths = generator("diagnostics"), defaultdict(list), {}
    everyone = {"formula": "Surv(y) ~ x1 + x2", "estimator": "weighted", "follow_up": 1e9}
    total = {"formula": "Surv(y, delta) ~ x1 + x2", "sampling_weight": "length"}
    fits = {name: {"estimator": name} for name in ("mle", "composite", "weighted", "delayed-entry")}
    fits.update({"no entry times, uncensored": everyone, "no entry times, censored": total})

    def draw(n, formula=PREVALENT, follow_up=2.5, **options):
        data = competing(n, rng, 0, 1e9 if "sampling_weight" in options else follow_up)
        if "sampling_weight" in options:
            end = rng.uniform(0, 4, n)
            data = data.assign(y=np.minimum(data["y"], end), delta=1 * (data["y"] <= end))
        return lbsurv.cox(formula, data, **options).fit("none", check=False)

    for name, options in fits.items():
        # The pairs, and so the concordance, depend on the follow-up: take it from a huge cohort.
        truths[f"concordance, {name}"] = np.array([float(draw(400_000, **options).concordance())])
        truths[f"smoothed coefficient of x2, {name}"] = np.ones(len(TIMES))
        for _ in range(int(replicates * share)):
            fit = draw(400, **options)
            index = fit.concordance()
            found[f"concordance, {name}"].append([[index], [index.lower], [index.upper]])
            smooth, error = coefficient_trend(fit._fitted, 1, 4).at(TIMES)
            limits = [smooth - 1.959964 * error, smooth + 1.959964 * error]
            found[f"smoothed coefficient of x2, {name}"].append([smooth, *limits])
    return list(coverage_table(dict(sorted(found.items())), truths))
