"""The checks on every fit: when they warn, what they say, and what users can ask next."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lbsurv
from benchmarks import checks
from lbsurv.checks import entry_law, inquiry

from ..helpers import FORMULA, TOTAL, WITH_CURVES, build, close, cohort, quiet

NULL = "Surv(y, a, delta) ~ 1"
ONSETS, SHAPE, AGREEMENT = checks.CHECKS
LATER = "entry and later hazard"
DATA = cohort(200)
CHANNING, MGUS = lbsurv.datasets.load_channing(), lbsurv.datasets.load_mgus(1995)


def warned(model):
    with pytest.warns(lbsurv.AssumptionWarning) as caught:
        fit = model.fit()
    (text,) = (str(w.message) for w in caught if "fail the checks" in str(w.message))
    assert 'estimator="delayed-entry"' in text and text in fit.notes
    return fit, text


def drawn(case, n):
    return case(n, np.random.default_rng(0))


def verdict(fit):
    return dict(fit.summary().tables[0].rows).get("Checks")


@cache
def short_window():
    return drawn(checks.VIOLATIONS["entry up to 0.9 only"], 600)[1]


@pytest.mark.parametrize(("family", "estimator"), WITH_CURVES)
def test_every_estimator_that_assumes_a_law_checks_it(family, estimator):
    model = build(family, estimator, short_window())
    if estimator == "delayed-entry":
        assert verdict(model.fit()) is None
        return
    fit, text = warned(model)
    assert verdict(fit).startswith("FAILED") and SHAPE in verdict(fit)
    assert "Delayed entry moves" in text


@pytest.mark.parametrize("label", [*checks.EVERY_FAMILY, *checks.COX_ONLY])
def test_a_large_cohort_that_meets_the_assumptions_passes(label):
    formula, data, options = drawn({**checks.EVERY_FAMILY, **checks.COX_ONLY}[label], 6000)
    assert not lbsurv.cox(formula, data, **options).fit().notes


def test_each_p_value_is_uniform_under_the_model():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        fit = lbsurv.cox("Surv(y, a, delta) ~ x1", checks.LIU(200, rng)).fit("none", check=False)
        found.append([each.pvalue for each in inquiry.Inquiry(fit._fitted).verdict.findings])
    assert min(stats.kstest(each, "uniform").pvalue for each in np.transpose(found)) > 0.003


def test_censoring_that_the_likelihood_allows_raises_no_alarm():
    by_x1 = drawn(checks.COX_ONLY["censoring depends on x1"], 20_000)[1]
    assert lbsurv.stationarity_test(NULL, by_x1).pvalue < 0.001
    assert not lbsurv.cox(FORMULA, by_x1).fit().notes
    data = checks.LIU.but(censoring=None)(20_000, 0)
    end = np.maximum(1.2, data["a"] + 0.05)
    data = data.assign(y=np.minimum(data["y"], end), delta=data["y"] <= end)
    assert "follow-up depends on the entry time" in verdict(lbsurv.cox(FORMULA, data).fit())
    warned(lbsurv.cox(FORMULA, data, estimator="composite"))


@pytest.mark.parametrize("label", list(checks.VIOLATIONS))
def test_each_violation_is_found(label):
    formula, data, options = drawn(checks.VIOLATIONS[label], 4000)
    warned(lbsurv.cox(formula, data, **options))


def test_channing_house_passes_one_check_and_fails_two():
    fit, text = warned(lbsurv.cox("Surv(y, a, delta) ~ C(sex)", CHANNING))
    result = fit.check_assumptions()
    assert result.table.index.tolist() == [ONSETS, SHAPE, AGREEMENT, LATER, "overall"]
    close(result.table["statistic"][ONSETS], 0.3068, atol=1e-4)
    close(result.table["pvalue"][AGREEMENT], 0.015, atol=0.002)
    assert result.pvalue == 4 * result.table["pvalue"][SHAPE] < 1e-8
    close(result.terms[["coef", "delayed_entry"]], [[-0.054059, -0.267497]])
    assert "C(sex)[T.Female] from 0.947 to 0.765" in text and "truncation=" not in text
    assert "too few entries before" in repr(result) and "<table" in result._repr_html_()
    for row in result.table.index:
        assert result.plot(Figure().subplots(), term=row).lines
    with pytest.warns(lbsurv.AssumptionWarning, match='Median survival.*"product-limit"'):
        assert "FAILED" in repr(lbsurv.survfit(NULL, CHANNING))


def test_a_law_is_recommended_only_once_it_has_passed():
    formula = "Surv(y, a, delta) ~ age + C(sex)"
    _, text = warned(lbsurv.cox(formula, MGUS, estimator="composite"))
    assert 'estimator="mle", truncation="free"' in text
    assert verdict(lbsurv.cox(formula, MGUS, truncation="free").fit()).startswith("passed")
    assert "truncation=" not in warned(lbsurv.aft(formula, MGUS))[1]
    data = drawn(checks.VIOLATIONS["the law depends on x1"], 10_000)[1]
    for law in ("uniform", "exponential", "free"):
        assert 'truncation="~ C(x1)"' in warned(lbsurv.cox(FORMULA, data, truncation=law))[1]
    assert not lbsurv.cox(FORMULA, data, truncation="~ C(x1)").fit().notes


@pytest.mark.parametrize(
    ("terms", "named"),
    [
        ("age + sex + diagnosis_year", ": diagnosis_year nearly reproduces"),
        ("sex + age + I(age + a)", ": age and I(age + a) together nearly reproduce"),
        ("age + strata(diagnosis_year // 5)", "strata() nearly reproduces"),
    ],
)
def test_terms_that_reproduce_the_entry_time_are_named(terms, named):
    text = warned(lbsurv.cox(f"Surv(y, a, delta) ~ {terms}", MGUS))[1]
    assert named in text and ("strata" in terms or "truncation=" not in text)


def test_a_known_law_is_checked():
    data = checks.FALLING(2000, 0)
    fit = warned(lbsurv.cox(FORMULA, data, truncation=stats.expon(scale=0.5)))[0]
    assert fit.check_assumptions().table.index.tolist() == [SHAPE, AGREEMENT, LATER, "overall"]
    assert fit.sensitivity().index.unique("fit").tolist()[0] == "stated law"


def test_each_groups_curve_is_checked():
    data = pd.concat([DATA.assign(g="steady"), short_window().assign(g="recent")])
    with pytest.warns(lbsurv.AssumptionWarning, match="stationarity in g=recent"):
        lbsurv.survfit("Surv(y, a, delta) ~ g", data)
    with pytest.warns(lbsurv.AssumptionWarning, match="assumed entry law"):
        lbsurv.survfit(
            NULL, drawn(checks.VIOLATIONS["gamma entry"], 2000)[1], truncation="exponential"
        )


def test_frequency_weights_count_as_repeated_rows():
    data = DATA.assign(w=1 + np.arange(len(DATA)) % 3)
    tables = [
        lbsurv.cox(FORMULA, rows, **options).fit(check=False).check_assumptions().table
        for rows, options in (
            (data, {"weights": "w"}),
            (data.loc[data.index.repeat(data["w"])], {}),
        )
    ]
    close(*tables, atol=1e-4)


def test_whole_weights_that_may_be_sampling_weights_raise_no_alarm():
    fit = lbsurv.cox(FORMULA, DATA.assign(w=500), weights="w", estimator="composite").fit()
    assert "groups=" in verdict(fit) and "cannot judge" in repr(fit.check_assumptions())
    warned(lbsurv.cox(FORMULA, short_window().assign(w=500), weights="w"))


def test_the_scale_of_sampling_weights_changes_nothing():
    weights = np.random.default_rng(0).uniform(1, 3, len(DATA))
    with quiet():
        fits = [lbsurv.cox(FORMULA, DATA, weights=weights * s).fit() for s in (1e-3, 1e3)]
    close(*(fit.check_assumptions().table for fit in fits), atol=1e-2)


def test_row_order_and_units_change_nothing():
    other = DATA.sample(frac=1, random_state=0).eval(
        "y = y * 365\na = a * 365\nx2 = 50 * x2 + 1900"
    )
    close(*(lbsurv.cox(FORMULA, d).fit().check_assumptions().table for d in (DATA, other)))


def test_survival_that_changed_with_the_date_of_onset_is_found_on_request():
    data = checks.LIU.but(censoring=None)(1000, 0)
    data["y"] = data["a"] + (data["y"] - data["a"]) * np.exp(-data["a"])
    result = lbsurv.cox(FORMULA, data, estimator="delayed-entry").fit().check_assumptions()
    assert result.pvalue < 0.001 and "Even delayed entry is in doubt" in repr(result)


def test_the_later_hazard_means_nothing_for_split_rows():
    middle = (DATA["a"] + DATA["y"]) / 2
    data = pd.concat([DATA.assign(y=middle, delta=0), DATA.assign(a=middle)])
    result = lbsurv.cox(FORMULA, data, estimator="delayed-entry").fit().check_assumptions()
    assert np.isnan(result.pvalue) and "split" in result.obstacles[LATER]


def test_checks_are_skipped_on_request_and_run_once_with_resamples(monkeypatch):
    calls, real = [], entry_law.addona_wolfson
    monkeypatch.setattr(entry_law, "addona_wolfson", lambda *a: calls.append(1) or real(*a))
    skipped = lbsurv.cox(FORMULA, short_window()).fit(check=False)
    skipped.sensitivity()
    assert not calls and not skipped.notes and "check=False" in verdict(skipped)
    lbsurv.cox(FORMULA, DATA).fit("bootstrap", n_boot=5, rng=0)
    assert len(calls) == 1
    assert skipped.params.equals(warned(skipped.model)[0].params)


def test_a_check_that_cannot_run_says_so(monkeypatch):
    weighted = lbsurv.cox(TOTAL, DATA, sampling_weight="length")
    with quiet():
        fit = weighted.fit()
        assert "without entry times" in verdict(fit)
        assert "too few subjects" in verdict(lbsurv.cox(NULL, DATA[:8]).fit())
    for method in (fit.check_assumptions, fit.sensitivity):
        with pytest.raises(ValueError, match=r"Surv\(y, a, delta\)"):
            method()

    def broken(*_):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(entry_law, "entry_counts", broken)
    assert f"{SHAPE} not judged (singular)" in verdict(lbsurv.cox(FORMULA, DATA).fit())


def test_a_level_with_no_events_does_not_stop_the_comparison():
    formula, data, _ = drawn(checks.age_at_enrolment, 600)
    data["rare"] = 1 * data.index.isin(data.index[data["delta"] == 0][:10])
    assert "effect of age differs" in warned(lbsurv.cox(formula + " + rare", data))[1]


def test_the_verdict_survives_saving(tmp_path):
    fit = warned(lbsurv.cox(FORMULA, short_window()))[0]
    fit.save(tmp_path / "fit")
    result = fit.check_assumptions()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    for copy in (lbsurv.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert (verdict(copy), copy.notes) == (verdict(fit), fit.notes)
        close(copy.check_assumptions().table, result.table)


@pytest.mark.parametrize("options", [{}, {"truncation": "free"}, {"estimator": "delayed-entry"}])
def test_sensitivity_is_the_comparison_of_three_fits(options):
    ways = {"uniform": {}, "free": {"truncation": "free"}}
    ways["delayed-entry"] = {"estimator": "delayed-entry"}
    fits = {name: lbsurv.cox(FORMULA, DATA, **way).fit(check=False) for name, way in ways.items()}
    found = lbsurv.cox(FORMULA, DATA, **options).fit().sensitivity()
    pd.testing.assert_frame_equal(found, lbsurv.compare(fits))
    assert found["hausman_pvalue"].isna().tolist() == [False, False, True] * 2


def test_sensitivity_keeps_to_what_the_model_can_do():
    formula, data, options = drawn(checks.COX_ONLY["cause=, with a competing death"], 300)
    for model in (
        lbsurv.aft(FORMULA, DATA),
        lbsurv.aft(FORMULA, DATA, estimator="mle", truncation=None),
        lbsurv.transformation(FORMULA, DATA, r=0),
        lbsurv.cox(formula, data, **options),
    ):
        names = model.fit(check=False).sensitivity().index.unique("fit").tolist()
        assert names == ["uniform", "delayed-entry"]


def test_hausman_is_given_only_for_one_model_of_one_cohort():
    reference = lbsurv.cox(FORMULA, DATA, estimator="delayed-entry").fit()
    for other in (
        lbsurv.cox("Surv(y, a, delta) ~ x1", DATA),
        lbsurv.cox(FORMULA, cohort(200, 1)),
        lbsurv.cox(FORMULA + " + strata(site)", DATA),
        lbsurv.aft(FORMULA, DATA),
        lbsurv.cox(FORMULA, DATA, estimator="delayed-entry", ties="breslow"),
    ):
        with quiet():
            table = lbsurv.compare(reference, other.fit(check=False))
        assert table["hausman_pvalue"].isna().all()


def test_a_fit_that_is_only_in_doubt_is_not_said_to_fail():
    fit = lbsurv.cox("Surv(y, a, delta) ~ sex", CHANNING, truncation="free").fit()
    assert "in doubt" in str(fit.summary())
    assert "The data cast doubt on one entry law" in repr(fit.check_assumptions())
