"""Cumulative incidence: against R, a literal version, and the curves to which it reduces."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lbsurv
from benchmarks.causes import competing, true_incidence

from ..helpers import close, quiet, slope
from ..literal import diagnostics as literal

R = json.loads((Path(__file__).parents[1] / "from_r/causes_and_diagnostics.json").read_text())
FORMULA = "Surv(y, a, status) ~ 1"
TIMES = [0.3, 0.7, 1.1]


def incidence(data, formula=FORMULA, **options):
    with quiet():
        return lbsurv.cumulative_incidence(formula, data, **options)


def cohort(n=150, seed=0):
    return competing(n, np.random.default_rng(seed))


def errors(curves, times):
    """Read the standard errors from the table of steps: a row for each group and time."""
    steps, values = curves.summary_frame(), []
    for group in curves.groups:
        parts = [steps[(steps["group"] == group) & (steps["cause"] == c)] for c in curves.causes]
        columns = [np.append(0, p["se"])[np.searchsorted(p["time"], times, "right")] for p in parts]
        values.append(np.column_stack(columns))
    return np.vstack(values)


@pytest.mark.parametrize("case", ["registry", "cohort", "weights"])
def test_estimates_and_errors_equal_r(case):
    data = lbsurv.datasets.load_mgus(None if case == "registry" else 1995).query("first_time > a")
    options = {"weights": 0.6 + data["id"] % 7 / 4, "groups": "id"} if case == "weights" else {}
    curves, times = (
        incidence(data, "Surv(first_time, a, first_event) ~ sex", **options),
        [2, 5, 10, 20],
    )
    assert curves.causes == ["progression", "death"]
    at, theirs = curves.at(times), R["incidence"][case]
    close(np.vstack([at[group] for group in curves.groups]), theirs["estimate"])
    close(errors(curves, times), theirs["se"])


@pytest.mark.parametrize("clustered", [False, True])
def test_estimates_and_errors_equal_the_literal_version(clustered):
    data = cohort(130).assign(w=lambda d: 1 + d.index % 2, g=lambda d: d.index // 3)
    data = data.assign(y=np.ceil(data["y"] * 40), a=np.floor(data["a"] * 40))
    data.loc[:3, "a"] = data["y"]
    y, a, status, w = (data[name].to_numpy(float) for name in ("y", "a", "status", "w"))
    curves = incidence(data, weights="w", groups="g" if clustered else None)

    def both(weights):
        return np.array([literal.incidence(y, a, status, weights, cause, 30) for cause in (1, 2)])

    close(curves.at(30).iloc[0], both(w))
    terms = slope(both, w)
    terms = pd.DataFrame((terms * w).T).groupby(data["g"]).sum().T if clustered else terms * w**0.5
    expected = np.linalg.norm(terms, axis=1)
    close(errors(curves, [30])[0], expected)
    # A few times take another path from the whole table's.
    limits = incidence(data, weights="w", groups="g" if clustered else None).conf_int(30)
    spread = np.diff(np.log(-np.log(1 - limits.to_numpy().reshape(2, 2))))[:, 0] / (2 * 1.959964)
    close(spread * (1 - both(w)) * -np.log(1 - both(w)), expected)


@pytest.mark.parametrize("given", [None, 0.25])
def test_the_causes_and_the_event_free_add_up_to_one(given):
    data = cohort()
    curves = incidence(data, given=given)
    with quiet():
        overall = lbsurv.survfit("Surv(y, a, status > 0) ~ 1", data, "product-limit", given=given)
    close(curves.at(TIMES).sum(axis=1), 1 - overall.at(TIMES)["all"])
    close(curves.event_free.at(TIMES), overall.at(TIMES))
    single = incidence(data, "Surv(y, a, status > 0) ~ 1", given=given)
    close(single.at(TIMES), 1 - overall.at(TIMES))


def test_without_censoring_or_entry_it_is_a_proportion():
    data = pd.DataFrame({"y": [0, 1, 1, 2, 3, 4, 4, 5], "status": [2, 1, 2, 1, 1, 2, 1, 1]})
    for formula in ("Surv(y, status) ~ 1", "Surv(y, 0 * y, status) ~ 1"):
        curves = incidence(data, formula)
        shares = np.array([[0, 1], [3, 2], [5, 3]]) / 8
        close(curves.at([0, 3, 5]), shares)
        close(errors(curves, [0, 3, 5]), np.sqrt(shares * (1 - shares) / 8))


def test_it_finds_the_population_behind_a_large_cohort():
    limits = incidence(cohort(30_000), given=0.1).conf_int(TIMES, alpha=0.001)["all"]
    for cause in (1, 2):
        truth = np.array([true_incidence(cause, time, 0.1) for time in TIMES])
        assert ((limits[cause]["lower"] < truth) & (truth < limits[cause]["upper"])).all()
        assert (limits[cause]["upper"] - limits[cause]["lower"]).max() < 0.04


def test_groups_contrasts_and_a_cause_that_one_group_lacks():
    data = cohort(300)
    data.loc[(data["x1"] == 1) & (data["status"] == 2), "status"] = 0
    curves = incidence(data, "Surv(y, a, status) ~ x1")
    first, second = curves.groups
    at = curves.at(TIMES)
    close(at[first], incidence(data, subset=data["x1"] == 0).at(TIMES))
    assert (at[second, 2] == 0).all() and (curves.conf_int(TIMES)[second, 2] == 0).all(axis=None)
    table = curves.contrast(TIMES)
    close(table["estimate"], (at[second] - at[first]).T.to_numpy().ravel())
    close(table["se"], np.hypot(*np.split(errors(curves, TIMES), 2)).T.ravel())
    close(table["upper"] - table["estimate"], 1.959964 * table["se"])
    close(
        curves.contrast(0.7, reference=second)["estimate"], -table.xs(0.7, level="time")["estimate"]
    )
    assert curves.counts.loc[second].tolist() == [
        (data["x1"] == 1).sum(),
        *(((data["x1"] == 1) & (data["status"] == code)).sum() for code in (1, 2, 0)),
    ]


def test_rows_are_chosen_as_in_survfit():
    data = cohort().assign(w=lambda d: d.index % 3)
    repeated = incidence(data.loc[data.index.repeat(data["w"])])
    close(incidence(data, weights="w").conf_int(TIMES), repeated.conf_int(TIMES))
    holed = data.assign(status=data["status"].astype("Int64").mask(data.index < 5))
    with pytest.warns(lbsurv.AssumptionWarning) as caught:
        curves = lbsurv.cumulative_incidence(FORMULA, holed)
    assert "5 of the rows had missing" in str(caught[0].message) and "5 of the rows" in repr(curves)
    close(curves.at(TIMES), incidence(data.iloc[5:]).at(TIMES))
    with pytest.raises(ValueError, match="'status' is missing in 5 rows"):
        incidence(holed, missing="raise")


def test_doubts_and_refusals():
    data = cohort()
    with pytest.warns(lbsurv.AssumptionWarning, match="Nobody is at risk"):
        lbsurv.cumulative_incidence("Surv(y + 5, a + 5, status) ~ 1", data.query("a < 1"))
    short = incidence(data.query("y < 0.5").assign(status=lambda d: d["status"] * (d["y"] < 0.3)))
    with pytest.warns(lbsurv.AssumptionWarning, match="Follow-up ends"):
        short.at(3)
    for call, words in [
        (lambda: incidence(data, given=99), "beyond the data"),
        (lambda: incidence(data, given=-1), "given must be"),
        (lambda: incidence(data, "Surv(y, a, status) ~ x2"), r"cox\(\.\.\., cause=\)"),
        (lambda: incidence(data, "Surv(y) ~ 1"), "need a status"),
        (lambda: short.at(-1), "negative"),
        (lambda: short.contrast(0.2), "two groups"),
        (lambda: short.plot(cause=3), "Choose from 1, 2"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_the_plot_rises_from_zero_and_the_curves_pickle():
    curves = pickle.loads(pickle.dumps(incidence(cohort(), "Surv(y, a, status) ~ x1")))
    ax = curves.plot(at_risk=True)
    assert ax.get_ylabel() == "Cumulative incidence" and len(ax.lines) == 4
    assert ax.lines[1].get_label() == f"{curves.groups[0]}, cause 2"
    x, y = ax.lines[1].get_data()
    close(y, curves.at(x).iloc[:, 1])
    assert y[0] == 0 and ax.get_ylim()[1] > y[-1]
    assert incidence(cohort(), given=0.3).plot().lines[0].get_xydata()[0].tolist() == [0.3, 0]
    assert len(curves.plot(cause=1, bands=False).lines) == 2
