"""Predictions with intervals, and effects drawn as curves."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from ..helpers import FORMULA, close, cohort, fit

DATA = cohort(200)
CURVED = "Surv(y, a, delta) ~ x2 + I(x2**2) + x1"


def drawn(result, *arguments, **options):
    ax = result.plot_effect(*arguments, ax=Figure().subplots(), **options)
    return ax, [line for line in ax.lines if line.get_gid() == "series"]


@pytest.mark.parametrize(("family", "estimator"), [("cox", "mle"), ("aft", "mle")])
def test_a_prediction_is_a_t_test_of_its_row(family, estimator):
    result = fit(family, estimator, DATA)
    new = pd.DataFrame({"x1": [1, 0, np.nan], "x2": [0.3, -0.2, 0]}, list("abc"))
    table = result.get_prediction(new).summary_frame(0.1)
    assert table.columns.tolist() == ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
    rows = new[:2].assign(Intercept=1).reindex(columns=result.params.index, fill_value=0)
    test = result.t_test(rows.to_numpy())
    close(table.loc[["a", "b"]], np.column_stack([test.effect, test.sd, test.conf_int(0.1)]))
    assert table.loc["c"].isna().all()
    close(result.get_prediction().predicted_mean, result.predict())


@pytest.mark.parametrize("cov_type", [None, "bootstrap"])
def test_one_unit_from_the_reference_is_the_ratio_of_the_summary(cov_type):
    result = fit("transformation", "composite", DATA, cov_type=cov_type)
    prediction = result.get_prediction({"x1": 1, "x2": 0.3}, reference={"x1": 0, "x2": 0.3})
    copy, ratios = pickle.loads(pickle.dumps(prediction)), ["odds_ratio", "odds_ratio_upper"]
    close(copy.summary_frame()[ratios], result.summary_frame().loc[["x1"], ratios])
    assert "odds_ratio" in copy._repr_html_()


def test_a_fit_without_errors_gives_none():
    table = fit("cox", "mle", DATA, cov_type="none").get_prediction().summary_frame()
    assert table["mean"].notna().all() and table.iloc[:, 1:].isna().all(axis=None)


def test_an_effect_goes_through_all_its_terms():
    result = fit("cox", "mle", DATA, CURVED)
    ax, (line,) = drawn(result, "x2", reference=0.1)
    x = line.get_xdata()
    test = result.t_test(np.column_stack([x - 0.1, x**2 - 0.01, 0 * x])[x != 0.1])
    close(np.log(line.get_ydata()[x != 0.1]), test.effect)
    assert line.get_ydata()[x == 0.1] == 1
    edges = ax.collections[0].get_paths()[0].vertices
    close(np.log(np.unique(edges[edges[:, 0] == x[0], 1])), test.conf_int()[0])
    assert (ax.get_ylabel(), ax.get_yscale()) == ("Hazard ratio against x2 = 0.1", "log")


def test_a_spline_and_its_polynomial_draw_one_curve():
    formulas = ["bs(x2, df=3)", "x2 + I(x2**2) + I(x2**3)"]
    fits = [fit("cox", "mle", DATA, f"Surv(y, a, delta) ~ {terms}") for terms in formulas]
    close(*(drawn(result, "x2")[1][0].get_xydata() for result in fits), atol=1e-5)


@pytest.mark.parametrize("terms", ["x2 * site", "x2 + x2:site + strata(site)"])
def test_an_interaction_has_a_line_for_each_level(terms):
    result = fit("cox", "mle", DATA, f"Surv(y, a, delta) ~ {terms}")
    lines = drawn(result, "x2", 0, values=[0, 1])[1]
    assert [line.get_label() for line in lines] == ["site=north", "site=south", "site=west"]
    slope = result.params["x2"] + result.params.filter(like="x2:site").iloc[-1]
    close(lines[2].get_ydata(), [1, np.exp(slope)])
    (line,) = drawn(result, "x2", 0, values=[0, 1], at={"site": "west"})[1]
    close(line.get_ydata(), lines[2].get_ydata())


def test_a_factor_is_drawn_as_points_against_its_reference():
    result = fit("aft", "mle", DATA, "Surv(y, a, delta) ~ C(site, Treatment('west'))")
    ax, (line,) = drawn(result, "site")
    close(line.get_ydata(), [*np.exp(result.params.iloc[1:3]), 1])
    assert [text.get_text() for text in ax.get_xticklabels()] == ["north", "south", "west"]


def test_colours_line_styles_and_labels():
    result = fit("cox", "mle", DATA, "Surv(y, a, delta) ~ x2 * x1")
    ax, lines = drawn(result, "x2", color=["red", "blue"], linestyle=":", label=["no", "yes"])
    looks = [(line.get_color(), line.get_linestyle(), line.get_label()) for line in lines]
    assert looks == [("red", ":", "no"), ("blue", ":", "yes")]
    assert len(ax.collections) == 2 and not drawn(result, "x2", bands=False)[0].collections


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variable": "x3"}, "must name a column"),
        ({"variable": "site"}, "makes strata"),
        ({"variable": "x2", "at": {"x1": 1}}, "does not depend on 'x1'"),
        ({"variable": "x2", "at": "x1"}, "takes a dictionary"),
        ({"variable": "x2", "reference": "old"}, "finite numbers"),
        ({"variable": "x2", "reference": [0, 1]}, "one value"),
        ({"variable": "x2", "alpha": 5}, "alpha"),
        ({"variable": "x2", "color": ["red", "blue"]}, "color"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        drawn(fit("cox", "composite", DATA, FORMULA + " + strata(site)"), **arguments)


def test_no_ratio_across_strata_or_changing_with_time():
    result = fit("cox", "composite", DATA, FORMULA + " + strata(site)")
    with pytest.raises(ValueError, match="not the reference's"):
        result.get_prediction(DATA, reference=DATA.iloc[0])
    varying = fit("cox", "delayed-entry", DATA, time_varying={"late": lambda t, d: d["x1"] * t})
    with pytest.raises(ValueError, match="changes with time"):
        drawn(varying, "x1")
    close(drawn(varying, "x2", 0, values=[1])[1][0].get_ydata(), np.exp(varying.params["x2"]))
