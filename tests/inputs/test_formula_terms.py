"""The columns that terms make, and what the design says of them."""

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lbsurv
from lbsurv.inputs.design import Design
from lbsurv.inputs.formula import parse

from ..helpers import close, cohort, quiet

DATA = cohort(240).assign(
    age=lambda data: (70 + 30 * data["x2"]).round().astype(int),
    sex=["f", "m"] * 120,
    stage=[1, 2, 4, 4, 2] * 48,
)
LEFT = "Surv(y, a, delta) ~ "


def design(right, data=DATA, **names):
    return Design(parse("~" + right), data, names, unquote=False)


def cox(right, data=DATA):
    with quiet():
        return lbsurv.cox(LEFT + right, data, estimator="delayed-entry").fit()


FACTORS = [
    "x2",
    "age",
    "sex",
    "C(site, Sum)",
    "scale(age, ddof=1)",
    "C(stage)",
    "I(x1 > 0)",
    "bs(x2, df=3)",
]
TERMS = st.lists(st.sampled_from(FACTORS), min_size=1, max_size=3, unique=True).map(":".join)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(TERMS, min_size=1, max_size=4).map(" + ".join))
def test_columns_and_names_are_those_of_patsy(right):
    ours, theirs = design(right, DATA[:40]), patsy.dmatrix(right, DATA[:40])
    assert ours.names == theirs.design_info.column_names[1:]
    assert list(ours.terms) == theirs.design_info.term_names[1:]
    close(ours.matrix.T, theirs[:, 1:])
    close(ours.transform(DATA[3:5]).T, theirs[3:5, 1:])


def test_what_the_terms_stand_for():
    made = design("age + C(site, Treatment('south')) + bs(x2, df=3) + age:sex + C(stage, Poly)")
    site, stage, age, spline, product = (
        next(term for term in made.term_info.values() if term.title == title)
        for title in ("site", "stage", "age", "bs(x2, df=3)", "age:sex")
    )
    kinds = [term.kind for term in (age, site, spline, product)]
    assert kinds == ["number", "factor", "basis", "interaction"]
    assert (site.reference, site.level_columns) == ("south", {"north": 0, "south": None, "west": 1})
    assert [site.levels[code] for code in site.codes] == DATA["site"].tolist()
    assert (stage.reference, stage.level_columns, stage.coding.shape) == (None, {}, (3, 2))
    assert made.terms_of("age") == [age, product]
    assert (product.variables, product.column_levels) == (("age", "sex"), [{"sex": "m"}])


def test_the_fitted_rows_with_one_variable_set():
    made = design("I(age - age.mean()) * sex + strata(site)")
    male, centred = DATA["sex"] == "m", 80 - DATA["age"].mean()
    close(made.transform(DATA.assign(age=80)), [male, np.full(240, centred), male * centred])
    assert (made.strata_of(DATA.assign(site="west")) == 2).all()
    with pytest.raises(ValueError, match="Did you mean 'age'"):
        made.terms_of("Age")


@pytest.mark.parametrize(
    "right", ["strata(site) + sex:C(site)", "sex:strata(site)", "strata(site) + x2:site"]
)
def test_an_effect_in_each_stratum_is_that_of_a_separate_fit(right):
    results = cox(right)
    parts = [cox("x2" if "x2" in right else "sex", rows) for _, rows in DATA.groupby("site")]
    close(results.params, [part.params.iloc[0] for part in parts])
    close(results.bse, [part.bse.iloc[0] for part in parts])
    close(results.predict(DATA[:5]), results.predict()[:5])


@pytest.mark.parametrize("right", ["sex * strata(site)", "sex * site + strata(site)"])
def test_differences_of_an_effect_between_strata(right):
    each = cox("sex:strata(site)").params.to_numpy()
    close(cox(right).params, [each[0], *(each[1:] - each[0])])
    with pytest.raises(ValueError, match="constant within each stratum"):
        cox("sex + site + strata(site)")


@pytest.mark.parametrize(
    "term",
    [
        "np.power(cells, 2)",
        "np.square(cells)",
        "cells.pow(3)",
        "log(cells * cells)",
        "root_of_cube(cells)",
        "I(cells * cells > 5e19)",
        "C(cells**2 > 5e19)",
        "I(age**-1)",
        "I(2**age)",
        "cells:I(cells + 1)",
    ],
)
def test_integers_do_not_overflow(term):
    def root_of_cube(values):
        return (values * values * values / 1e18) ** 0.5

    data = DATA.assign(cells=DATA["age"] * 10**8)
    whole, real = (
        design(term, rows, root_of_cube=root_of_cube)
        for rows in (data, data.astype({"cells": float, "age": float}))
    )
    np.testing.assert_allclose(whole.matrix, real.matrix)
    np.testing.assert_allclose(real.transform(data[:3]), real.matrix[:, :3])


def test_integers_stay_integers_where_they_fit():
    data = DATA.assign(day=pd.Timestamp("2001-01-01") + pd.to_timedelta(DATA["age"] * 99, "D"))
    assert design("C(stage * 2)").names == ["C(stage * 2)[T.4]", "C(stage * 2)[T.8]"]
    digits = design("digits(age * 2)", digits=lambda values: values.astype(str).str.len())
    assert (digits.matrix == 3).all()
    close(design("I(day.dt.year**3)", data).matrix[0], data["day"].dt.year.astype(float) ** 3)
    assert set(design("I((x1 > 0) + (x2 > 0))").matrix[0]) == {0, 1, 2}


def test_a_sum_of_600_columns():
    items = pd.DataFrame(np.random.default_rng(0).integers(3, size=(20, 600))).add_prefix("q")
    made = design(f"I({' + '.join(items)})", items)
    close(made.matrix[0], items.sum(axis=1))


def test_terms_that_fill_in_missing_values():
    data = DATA.assign(age=DATA["age"].mask(DATA.index < 20), x2=DATA["x2"].mask(DATA.index < 3))
    assert cox("np.where(age.isna(), 0, age)", data).nobs == 240
    results = cox("age.fillna(age.median())", data)
    close(results.predict(data[:1]), results.params.iloc[0] * data["age"].median())
    results = cox("age.fillna(x2)", data)
    assert results.n_missing == 3
    assert results.predict(data[2:4]).isna().tolist() == [True, False]


def test_contrasts_when_a_declared_level_is_absent():
    declared = DATA.assign(stage=pd.Categorical(DATA["stage"], [1, 2, 3, 4], ordered=True))
    for right, data in (
        ("C(stage, Poly, levels=[1, 2, 3, 4])", DATA),
        ("C(stage, Poly)", declared),
    ):
        close(np.corrcoef(design(right, data).matrix[0], DATA["stage"])[0, 1], 1)
    with pytest.raises(ValueError, match="reference level 3"):
        design("C(stage, Treatment(3))", declared)


WORDS = """x1 x2 site age y 0 1 2 99 1.5 1j None 'west' ' " ~ + + - * : / ** ( ( ) ) [ ] { } , .
C( I( Q( log( strata( bs( center( Surv( pd.qcut( pd.cut( .mean() .rank() .cat .str == > = df=3
Poly Treatment( lambda if else for in np \\ # é % @ ^ :="""
PIECES = [*WORDS.split(), "\n", "\x00"]
ATOMS = st.sampled_from(["x1", "x2", "site", "age", "1", "0", "2.5", "'west'", "None", "[1, 2]"])
FORMS = [
    *(f"{{}} {sign} {{}}" for sign in ("+", "-", "*", ":", "/", "==")),
    *(f"{name}({{}})" for name in ("C", "I", "Q", "log", "strata", "center", "cr", "Treatment")),
    *(f"{name}({{}}, {{}})" for name in ("C", "strata", "bs", "te", "pd.qcut", "pd.cut", "np.add")),
    *("({})", "({}).mean()", "({}).rank()", "({})[{}]", "({}, {})", "({}).isin({})", "-{}"),
]
CODE = st.recursive(
    ATOMS, lambda part: st.builds(str.format, st.sampled_from(FORMS), part, part), max_leaves=6
)
TEXT = st.one_of(CODE, CODE, st.lists(st.sampled_from(PIECES), max_size=9).map(" ".join), st.text())


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.sampled_from([LEFT + "{}", LEFT + "{}", "{} ~ x1", "Surv(y, {}) ~ x2", "{}"]), TEXT)
def test_any_formula_gives_a_model_or_a_value_error(form, text):
    try:
        model = lbsurv.cox(form.format(text), DATA[:30], estimator="delayed-entry")
    except ValueError:
        return
    assert model.exog.shape[0] == 30 and np.isfinite(model.exog).all()
