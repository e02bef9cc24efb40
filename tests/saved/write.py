"""Save one fit of each family to simulated data, with what it printed.

Run this only for a new format: ``python -m tests.saved.write``. Older files must stay as they are.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lbsurv
from lbsurv.storage.state import FORMAT

from ..helpers import cohort, quiet

NEW = pd.DataFrame({"x1": [0, 1], "x2": [-0.2, 0.3], "site": ["west", "south"]})


def findings(results):
    """Return plain numbers that a loaded fit must give again."""
    numbers = {"table": results.summary_frame().iloc[:, :6], "predictions": results.predict(NEW)}
    if not hasattr(results, "anchor"):
        with quiet():
            numbers["curves"] = results.survfit(NEW).conf_int([0.5, 1.0])
    return {name: np.asarray(values).tolist() for name, values in numbers.items()}


def main():
    data = cohort(120).assign(site=lambda data: data["site"].astype("category"))
    data.attrs["simulated"] = True
    left, folder = "Surv(y, a, delta) ~ ", Path(__file__).parent / f"format-{FORMAT}"
    law = stats.expon(scale=30)
    fits = {
        "cox": lbsurv.cox(left + "bs(x2, df=3) + C(x1) + strata(site)", data, truncation=law).fit(),
        "aft": lbsurv.aft(left + "x1 + x2 + site", data, estimator="mle").fit("bootstrap", 20, 0),
        "transformation": lbsurv.transformation(left + "x1 * center(x2)", data, r=2).fit(),
        "rank_correlation": lbsurv.rank_correlation(left + "x2 + x1", data).fit(n_boot=20, rng=0),
        "free-law": lbsurv.cox(left + "pd.qcut(x2, 3) + x1", data, truncation="free").fit(),
        "law-by-level": lbsurv.cox(left + "x2:strata(x1)", data, truncation="~ C(site)").fit(),
    }
    folder.mkdir()
    for name, results in fits.items():
        results.save(folder / f"{name}.lbsurv")
        (folder / f"{name}.json").write_text(json.dumps(findings(results)) + "\n")


if __name__ == "__main__":
    main()
