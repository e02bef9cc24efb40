"""Terms and strata keep their fitted meaning in new data, or are refused."""

import pickle
import types

import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import stats

import lbsurv
from lbsurv.inputs.functions import CovariatePaths
from lbsurv.inputs.snapshot import snapshot

from ..helpers import close, cohort, quiet

DATA = cohort(160).assign(age=lambda data: 70 + 30 * data["x2"])
AGE = DATA["age"]
NEW = pd.DataFrame(
    {"age": [83.1, 84.2, 99.0, 57.3], "x1": [0, 1, 1, 0], "site": ["west"] * 3 + ["south"]},
    index=list("pqrs"),
)
LEFT = "Surv(y, a, delta) ~ "
QUARTILES = np.quantile(AGE, [0.25, 0.5, 0.75])
SITE_MEANS = AGE.groupby(DATA["site"]).mean()


def cox(right, data=DATA, **options):
    with quiet():
        return lbsurv.cox(LEFT + right, data, estimator="delayed-entry", **options).fit()


def build(right, data=DATA, **names):
    """Fit a formula that uses the given outside names."""
    environment = patsy.EvalEnvironment([names])
    with quiet():
        return lbsurv.Cox.from_formula(
            LEFT + right, data, eval_env=environment, estimator="delayed-entry"
        ).fit()


def scaled(values):
    return (values - values.mean()) / values.std()


def older(values):
    return values > np.median(values)


def capped(values):
    values[values > values.quantile(0.95)] = values.quantile(0.95)
    return values


def tertile(values):
    return pd.qcut(values, 3, labels=False)


NAMES = {"scaled": scaled, "older": older, "capped": capped, "tertile": tertile, "stats": stats}
# Each term, and the same column written with the fitted numbers.
BY_HAND = {
    "I(age - age.mean())": lambda d: d["age"] - AGE.mean(),
    "I(age > np.median(age))": lambda d: d["age"] > AGE.median(),
    "I(age > age.quantile(0.9))": lambda d: d["age"] > AGE.quantile(0.9),
    "I(age / max(age))": lambda d: d["age"] / AGE.max(),
    "age.clip(upper=age.quantile(0.95))": lambda d: d["age"].clip(upper=AGE.quantile(0.95)),
    "I(age - age[x1 == 0].mean())": lambda d: d["age"] - AGE[DATA["x1"] == 0].mean(),
    "pd.qcut(age, 4)": lambda d: pd.Categorical(np.searchsorted(QUARTILES, d["age"])),
    "pd.qcut(age, 4).cat.codes": lambda d: np.searchsorted(QUARTILES, d["age"]),
    "pd.qcut(age, q=4, labels=False)": lambda d: np.searchsorted(QUARTILES, d["age"]),
    "C(pd.cut(age, 2))": lambda d: d["age"] > (AGE.min() + AGE.max()) / 2,
    "site.astype('category').cat.codes": lambda d: d["site"].map(
        {"north": 0, "south": 1, "west": 2}
    ),
    "site.map(age.groupby(site).mean())": lambda d: d["site"].map(SITE_MEANS),
    "site.groupby(site).transform('size')": lambda d: d["site"].map(DATA["site"].value_counts()),
    "I(age - age.groupby(site).transform('mean'))": lambda d: d["age"] - d["site"].map(SITE_MEANS),
    "age.rank()": lambda d: np.interp(d["age"], np.sort(AGE), np.arange(1, 161)),
    "stats.zscore(age)": lambda d: (d["age"] - AGE.mean()) / AGE.std(ddof=0),
    "I([v - age.mean() for v in age])": lambda d: d["age"] - AGE.mean(),
    "scaled(age)": lambda d: (d["age"] - AGE.mean()) / AGE.std(),
    "older(age)": lambda d: d["age"] > AGE.median(),
    "capped(age)": lambda d: d["age"].clip(upper=AGE.quantile(0.95)),
}


@pytest.mark.parametrize("term", BY_HAND)
def test_a_term_that_reads_other_rows_predicts_as_fitted(term):
    results = build(term, **NAMES)
    both = pd.concat([DATA, NEW]).assign(column=BY_HAND[term])
    expected = cox("column", both[:160]).predict(both[160:])
    close(results.predict(NEW), expected)
    close(results.predict(NEW[2:3]), expected[2:3])
    close(results.predict(DATA[5:8]), results.predict()[5:8])
    close(pickle.loads(pickle.dumps(results)).predict(NEW), expected)


@pytest.mark.parametrize("term", ["age > age.median()", "pd.qcut(age, 2)", "older(age)"])
def test_strata_keep_their_fitted_limits(term):
    old = {"old": lambda d: d["age"] > AGE.median()}
    with quiet():
        expected = cox("x1 + strata(old)", DATA.assign(**old)).survfit(NEW[:3].assign(**old))
        close(build(f"x1 + strata({term})", **NAMES).survfit(NEW[:3]).at(0.8), expected.at(0.8))


@pytest.mark.parametrize(
    "term", ["age.cumsum()", "age.shift().fillna(0)", "np.arange(160)", "I(age * np.arange(160))"]
)
def test_what_rests_on_the_order_of_rows_is_refused(term):
    results = cox(term)
    for new in (NEW, DATA[5:8], DATA[::-1]):
        with pytest.raises(ValueError, match="depends on the other rows"):
            results.predict(new)


def test_a_function_that_cannot_be_extended_still_serves_fitted_values():
    results = build("tertile(age)", **NAMES)
    close(results.predict(DATA[5:8]), results.predict()[5:8])
    with pytest.raises(ValueError, match=r"'tertile\(age\)' depends on the other rows"):
        results.predict(NEW)


def test_values_and_functions_that_change_after_the_fit():
    knots, scores, cut = [65, 75], {"north": 0, "south": 1, "west": 3}, 70
    settings = types.SimpleNamespace(power=2)

    class Limits:
        high = 80

    def inner(values):
        return values > cut

    def outer(values):
        return inner(values) * values**settings.power + Limits.high * values

    right = "outer(age) + site.map(scores) + I(age > knots[1])"
    results = build(right, outer=outer, scores=scores, knots=knots)
    expected = results.predict(NEW)
    knots[1], scores["west"], cut, settings.power, Limits.high = 90, 9, 85, 1, 0
    close(results.predict(NEW), expected)
    close(pickle.loads(pickle.dumps(results)).predict(NEW), expected)


def test_a_change_that_no_copy_escapes_is_refused():
    class Curve:
        __slots__ = ()
        power = 2

        def __call__(self, values):
            return values**self.power

    results = build("curve(age)", curve=Curve())
    Curve.power = 3
    with pytest.raises(ValueError, match="changed since the fit"):
        results.predict(NEW)


def test_a_copy_of_a_function_keeps_its_globals():
    scope = {}
    exec("cut = 3\ndef late(t, k=[1]): return (t > cut) * k[0] + (late(0) if t else 0)", scope)
    copy = snapshot(scope["late"])
    scope["cut"], scope["late"].__defaults__[0][0] = 8, 5
    assert (copy(5), scope["late"](5), scope["late"](9)) == (1, 0, 5)


def test_fits_made_in_a_loop_keep_their_own_functions():
    fits, expected = [], []
    for cut in (0.4, 0.9):
        fits.append(cox("age", time_varying={"late": lambda t, d: d["x1"] * (t > cut)}))  # noqa: B023
        with quiet():
            expected.append([fits[-1].predict(NEW, time=0.6), fits[-1].survfit(NEW).at(1)])
    assert not np.allclose(expected[0][0], expected[1][0])
    for results in (fits[0], pickle.loads(pickle.dumps(fits[0]))):
        close(results.predict(NEW, time=0.6), expected[0][0])
        with quiet():
            close(results.survfit(NEW).at(1), expected[0][1])


def test_a_model_keeps_its_sampling_weight():
    class Weight:
        scale = 1.0

        def __call__(self, times):
            return times ** (power * self.scale)

    power = 1.0
    model = lbsurv.cox("Surv(y) ~ age", DATA, sampling_weight=Weight())
    expected = lbsurv.cox("Surv(y) ~ age", DATA, sampling_weight="length").fit("bootstrap", 5, 0)
    power = Weight.scale = 2.0
    close(model.fit("bootstrap", 5, 0).draws, expected.draws)


def paths(function, data=DATA):
    return CovariatePaths({"v": function}, data, data["y"].to_numpy())


def test_time_varying_covariates_keep_the_fitted_summaries():
    centred = paths(lambda t, d: (d["age"] - d.age.mean()) * t).for_rows(NEW[:1])
    close(centred(np.array([2.0]), np.arange(1)).ravel(), 2 * (83.1 - AGE.mean()))
    ranked = paths(lambda t, d: d["age"].rank() * t)
    close(
        ranked.for_rows(DATA[["age"]][5:7])(np.array([2.0]), np.arange(2)).ravel(),
        2 * AGE.rank()[5:7],
    )
    with pytest.raises(ValueError, match="depends on the other rows"):
        ranked.for_rows(NEW)
    with pytest.raises(ValueError, match="other rows' times"):
        paths(lambda t, d: d["age"] * (t - t.mean()))


def test_time_varying_covariates_do_not_overflow():
    data = DATA.assign(cells=(AGE * 1e8).astype("int64"))
    fitted = paths(lambda t, d: d["cells"] ** 2 * t, data)
    for found in (fitted, fitted.for_rows(data[:3])):
        values = found(np.array([1.0]), np.arange(3)).ravel()
        np.testing.assert_allclose(values, data["cells"][:3].astype(float) ** 2)
