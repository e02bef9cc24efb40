"""Curves and the log-rank test against R's survival package, on a simulated cohort with ties."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lbsurv

from ..helpers import FORMULA, close, fit

pytestmark = pytest.mark.filterwarnings("ignore::lbsurv.AssumptionWarning")
FOLDER = Path(__file__).parents[1] / "from_r"
DATA = pd.read_csv(FOLDER / "curves.csv")
R = json.loads((FOLDER / "curves.json").read_text())
NEW = pd.DataFrame({"x1": [0, 1], "x2": [-0.2, 0.3], "site": ["west", "south"]})
LEFT, TIMES = "Surv(y, a, delta) ~ ", [8, 16, 24]
SURVEY = {"weights": "w", "groups": "family"}


def with_limits(curves):
    limits = curves.conf_int(TIMES).to_numpy()
    parts = curves.at(TIMES).to_numpy(), limits[:, ::2], limits[:, 1::2]
    return np.concatenate([part.T.ravel() for part in parts])


@pytest.mark.parametrize(
    ("name", "terms", "options"),
    [
        ("log_rank", "site", {}),
        ("log_rank_in_strata", "site + strata(x1)", {}),
        ("log_rank_robust", "site + strata(x1)", SURVEY),
    ],
)
def test_log_rank_with_delayed_entry(name, terms, options):
    test = lbsurv.survdiff(LEFT + terms, DATA, "delayed-entry", **options)
    close(test.statistic, R[name])
    assert test.df == 2


def test_log_rank_with_no_entry():
    test = lbsurv.survdiff("Surv(y, delta) ~ site + strata(x1)", DATA, "delayed-entry")
    found = [test.statistic, *test.table["observed"], *test.table["expected"]]
    close(found, R["log_rank_no_entry"])


def test_product_limit_and_its_summaries():
    curves = lbsurv.survfit(LEFT + "x1", DATA, "product-limit")
    close(with_limits(curves), R["product_limit"])
    close(curves.risk_table(TIMES)["events"], R["events"])
    close(curves.quantile([0.5, 0.7]).T.to_numpy().ravel(), R["quantiles"])
    means, errors = np.reshape(R["restricted_mean"], (2, 2))
    close(curves.restricted_mean(24).iloc[:, :2].T, [means, errors])
    difference = curves.contrast(24, "restricted_mean").iloc[0]
    close(difference[["estimate", "se"]], [means[1] - means[0], np.hypot(*errors)])


def test_product_limit_with_clusters_and_weights():
    close(with_limits(lbsurv.survfit(LEFT + "x1", DATA, "product-limit", **SURVEY)), R["clustered"])


@pytest.mark.parametrize(
    ("name", "formula", "ties"),
    [
        ("cox_efron", FORMULA, "efron"),
        ("cox_breslow", FORMULA, "breslow"),
        ("cox_strata", FORMULA + " + strata(site)", "efron"),
    ],
)
@pytest.mark.parametrize("cov_type", [None, "none"])
def test_delayed_entry_cox_curves(name, formula, ties, cov_type):
    results = fit("cox", "delayed-entry", DATA, formula, cov_type, ties=ties)
    close(with_limits(results.survfit(NEW)), R[name])


def test_a_curve_along_a_path_of_covariates():
    varying = {"late": lambda t, data: data["x1"] * (t > 16)}
    results = fit("cox", "delayed-entry", DATA, LEFT + "x2", time_varying=varying)
    close(with_limits(results.survfit(NEW[1:])), R["cox_varying"])
