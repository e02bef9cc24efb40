"""What people type on the right of a formula, and the data they predict on."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lbsurv
from lbsurv.models.families import FAMILIES

from ..helpers import FORMULA, WITH_CURVES, build, close, cohort, fit, quiet

DATA = cohort(300).assign(age=lambda data: (70 + 30 * data["x2"]).round(), id=np.arange(300))
LEFT = "Surv(y, a, delta) ~ "


def decades(age):
    return age / 10


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("right", "extra", "message"),
    [
        ("age + I(age^2)", {}, r"\*\*"),
        ("age + age**2", {}, r"I\(age\*\*2\)"),
        ("x1 + ph.ecog", {"ph.ecog": DATA["age"]}, r'Q\("ph.ecog"\)'),
        ("x1 + blood pressure", {"blood pressure": DATA["age"]}, r'Q\("blood pressure"\)'),
        ("x1 + Age", {}, "Did you mean 'age'"),
        ("x1 + cluster(id)", {}, "groups="),
        (".", {}, "dot"),
        ("x1 + one", {"one": 1.0}, "'one' is constant"),
        ("x1 + age + months", {"months": DATA["age"] * 12}, "'months' is collinear with 'age'"),
        ("x1 + C(id)", {}, r"'C\(id\)' has 300 levels.*identifier"),
        ("x1 + name", {"name": "p" + DATA["id"].astype(str)}, "'name' has 300 levels"),
        ("x1 + text", {"text": DATA["age"].astype(str)}, "'text' holds numbers stored as text"),
        ("C(age):C(id % 20)", {}, "limit is 200"),
        ("x1 + log(x1)", {}, r"'log\(x1\)' is infinite"),
        ("x1 + I(site != 1)", {}, "text with a number.*'north', 'south', 'west'"),
        ("x1 + site.isin([1, 2])", {}, "text with a number"),
        ("x2 + I(x1 == '1')", {}, "numbers with text"),
        ("x1 + I(site == 'West')", {}, "another spelling"),
        ("x1 + strata()", {}, r"Write strata\(g\)"),
        (" + ".join(f"v{i}" for i in range(600)), {}, "too many terms: 600"),
        (" * ".join(f"v{i}" for i in range(40)), {}, "too many terms"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_terms(family, right, extra, message):
    with pytest.raises(ValueError, match=message):
        getattr(lbsurv, family)(LEFT + right, DATA.assign(**extra))


@pytest.mark.parametrize(
    "right",
    [
        "log(age) + np.sqrt(age)",
        "factor(site) + x1",
        "bs(age, df=4)",
        "cr(age, df=3, constraints='center')",
        "C(site, Treatment('south')) * x1",
        "decades(age) + center(x2):x1",
        "x1 + strata(site)",
    ],
)
def test_terms_work_again_on_new_data(right):
    results = lbsurv.cox(LEFT + right, DATA).fit()
    new = DATA[DATA["site"] == "west"].iloc[:4]
    pd.testing.assert_series_equal(results.predict(new), results.predict()[new.index])
    with quiet():
        close(results.survfit(new).at(0.7).iloc[:, :1], results.survfit(new[:1]).at(0.7))


def test_intercepts_and_unused_levels_do_not_change_the_design():
    expected = fit("cox", "mle", DATA, LEFT + "C(site)")
    unused = DATA.assign(site=pd.Categorical(DATA["site"], ["east", "north", "south", "west"]))
    for data, right in ((DATA, "0 + C(site)"), (DATA, "C(site) - 1"), (unused, "C(site)")):
        pd.testing.assert_series_equal(
            fit("cox", "mle", data, LEFT + right).params, expected.params
        )


def test_large_numbers_give_the_centred_fit():
    data = DATA.assign(born=(2020 - DATA["age"]).astype("int16"))
    raw, centred = (
        fit("cox", "mle", data, LEFT + r) for r in ("born + I(born**2)", "age + I(age**2)")
    )
    close(raw.llf, centred.llf)
    close(raw.tvalues.iloc[1], centred.tvalues.iloc[1])


def test_a_missing_value_loses_only_its_own_row():
    data = DATA.assign(age=DATA["age"].mask(DATA["id"] == 5), unused=np.nan)
    results = fit("cox", "mle", data, LEFT + "center(age)")
    assert (results.nobs, results.n_missing) == (299, 1)
    with pytest.raises(ValueError, match=r"'age' is missing in 1 row \(label 5\)"):
        lbsurv.cox(LEFT + "age", data, missing="raise")
    with pytest.warns(lbsurv.AssumptionWarning, match="1 of the rows had missing"):
        lbsurv.stationarity_test(LEFT + "I(age > 70)", data)


def test_outside_series_are_matched_by_index():
    weights = (1 + DATA["id"] % 3).sample(frac=1, random_state=0)
    expected = fit("cox", "mle", DATA, weights=weights.sort_index().to_numpy())
    close(fit("cox", "mle", DATA, weights=weights).params, expected.params)
    with pytest.raises(ValueError, match="index of weights"):
        lbsurv.cox(FORMULA, DATA, weights=weights[:100])
    with pytest.raises(ValueError, match="weights is negative"):
        lbsurv.cox(FORMULA, DATA, weights=weights - 2)
    with pytest.warns(lbsurv.AssumptionWarning, match="not whole numbers"):
        lbsurv.cox(FORMULA, DATA, weights=weights / 2).fit()


def test_levels_that_differ_only_in_case_warn():
    data = DATA.assign(site=DATA["site"].mask(DATA["id"] < 20, "West "))
    with pytest.warns(lbsurv.AssumptionWarning, match="'West ', 'west'"):
        lbsurv.cox(LEFT + "site", data).fit()


def test_new_data():
    results = fit("cox", "mle", DATA, LEFT + "site + age")
    new = pd.DataFrame({"site": ["west", None, "west"], "age": [70, 70, pd.NA]}, ["p", "q", "r"])
    predicted = results.predict(new)
    close(predicted["p"], results.params["site[T.west]"] + 70 * results.params["age"])
    assert (
        predicted.isna().tolist()
        == results.survfit(new).at(1).iloc[0].isna().tolist()
        == [False, True, True]
    )
    with pytest.raises(ValueError, match=r"new level 'east' in 2 rows \(labels 'p', 'q'\)"):
        results.predict(new.assign(site="east"))
    with pytest.raises(ValueError, match="no column 'age'"):
        results.predict(new[["site"]])


@pytest.mark.parametrize(("family", "estimator"), [p for p in WITH_CURVES if p[0] != "aft"])
def test_separation_never_gives_a_tiny_p_value(family, estimator):
    data = DATA[:100].assign(early=lambda data: 1 * (data["y"] < 0.7))
    with quiet(), pytest.warns(ConvergenceWarning):
        results = build(family, estimator, data, LEFT + "early + x2").fit()
    assert not results.converged and np.isnan(results.pvalues["early"])
    assert "no finite estimate for 'early'" in results.notes[0]
    with pytest.raises(ValueError, match="converged"):
        results.survfit(data[:1])


def test_awkward_levels_stay_text():
    data = DATA.assign(
        site=DATA["site"].map({"north": "#", "south": "<b>,a_b", "west": "$5 or $_"})
    )
    results = fit("cox", "mle", data, LEFT + "site")
    summary = results.summary()
    assert "&lt;b&gt;" in summary.as_html() and "<b>" not in summary.as_html()
    assert "<b>" not in summary.tables[1].as_html()
    assert r"a\_b" in summary.as_latex() and r"\$5 or \$\_" in summary.as_latex()
    assert "site[T.<b>,a_b]" in [row[0] for row in csv.reader(io.StringIO(summary.as_csv())) if row]
    with quiet():
        curves = lbsurv.survfit(LEFT + "site", data)
    for ax in (
        results.plot(),
        curves.plot(at_risk=True),
        results.test_proportional_hazards().plot(),
    ):
        # Read as mathematics, the label would not parse.
        ax.figure.canvas.draw()
