"""What people type on the left of a formula."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lbsurv
from lbsurv.models.families import FAMILIES

from ..helpers import FORMULA, WITH_CURVES, build, close, cohort, fit

DATA = cohort(80).set_axis(range(100, 180))
ENTRY_POINTS = [*FAMILIES, "survfit", "stationarity_test"]


def changed(column, value, rows=(103, 110)):
    data = DATA.astype({column: object if isinstance(value, str) else float})
    data.loc[list(rows), column] = value
    return data


@pytest.mark.parametrize("entry_point", ENTRY_POINTS)
@pytest.mark.parametrize(
    ("response", "data", "message"),
    [
        ("Surv(a, y, delta)", DATA, r"swapped.*Surv\(y, a, delta\)"),
        ("Surv(y - a, a, delta)", DATA, r"later than.*rows \(labels 10.*a \+ follow_up"),
        ("Surv(y, a, delta)", changed("a", 99), r"'a' is later.*2 rows \(labels 103, 110\)"),
        ("Surv(y, a, status)", DATA.assign(status=DATA["delta"] + 1), "1, 2.*status == 2"),
        ("Surv(y, a, delta)", changed("delta", 2), r"0.0, 1.0, 2.0.*labels 103, 110.*delta == 2"),
        ("Surv(y, a, site)", DATA, "'north', 'south', 'west'.*site == "),
        ("Surv(y, delta, a)", DATA, "entry 'delta'|event 'a'"),
        ("Surv(y, a, delta)", DATA.assign(delta=0), "no events"),
        ("Surv(y, a, delta)", changed("y", -1), "'y' is zero or negative in 2 rows"),
        ("Surv(y, 0 * a, delta)", changed("y", 0), "'y' is zero or negative in 2 rows"),
        ("Surv(y, a, delta)", changed("a", -1), "'a' is negative in 2 rows"),
        ("Surv(y, a, delta)", changed("y", np.inf), "'y' is infinite.*103, 110"),
        ("Surv(y, a, delta)", changed("y", "n/a"), "'y' holds text.*'n/a'.*103, 110"),
        ("Surv(y, a, delta)", DATA.assign(y=pd.to_timedelta(DATA["y"], "D")), "from_dates"),
        ("Surv(y, a, delta)", DATA.assign(a=pd.Timestamp("2001-01-01")), "from_dates"),
        ("Surv(y, a, delat)", DATA, "Did you mean 'delta'"),
        ("Surv(y, a, delta, x1)", DATA, "at most"),
        ("", DATA, "needs a response"),
    ],
)
def test_bad_responses(entry_point, response, data, message):
    right = "x1 + x2" if entry_point in FAMILIES else "1"
    with pytest.raises(ValueError, match=message):
        getattr(lbsurv, entry_point)(f"{response} ~ {right}", data)


@pytest.mark.parametrize(
    "response",
    [
        "Surv(y, a, delta == 1)",
        "Surv(y, a, outcome == 'dead')",
        "Surv(time=y, entry=a, event=delta)",
        "Surv(y, event=delta, entry=a)",
        "Surv(a + (y - a), a, flag)",
        "lbsurv.Surv(y, a, delta)",
    ],
)
def test_other_ways_to_write_the_response(response):
    data = DATA.assign(outcome=np.where(DATA["delta"], "dead", "alive"))
    data["flag"] = data["delta"].astype("boolean")
    close(lbsurv.cox(f"{response} ~ x1 + x2", data).fit().params, fit("cox", "mle", DATA).params)


def test_without_censoring_the_likelihood_needs_no_entry_time():
    data = cohort(80, follow_up=1e9)
    close(fit("cox", "mle", data, "Surv(y) ~ x1 + x2").params, fit("cox", "mle", data).params)


@pytest.mark.parametrize(("family", "estimator"), WITH_CURVES)
def test_censored_data_must_say_how_they_were_censored(family, estimator):
    if estimator == "delayed-entry":
        assert "nothing is corrected" in str(
            fit(family, estimator, DATA, "Surv(y, delta) ~ x1").summary()
        )
        return
    with pytest.raises(ValueError, match=r"Surv\(y, a, delta\).*sampling_weight"):
        build(family, estimator, DATA, "Surv(y, delta) ~ x1")


def test_incident_cases_and_failed_stationarity_warn():
    incident = DATA.assign(a=np.where(np.arange(80) < 20, 0, DATA["a"]))
    with pytest.warns(lbsurv.AssumptionWarning, match="20 of 80 .* time 0.*delayed-entry"):
        lbsurv.cox(FORMULA, incident).fit()
    recent = DATA.assign(a=DATA["a"] / 4)
    for family in ("cox", "aft", "transformation"):
        with pytest.warns(lbsurv.AssumptionWarning, match="stationarity.*delayed-entry") as caught:
            results = getattr(lbsurv, family)(FORMULA, recent).fit()
        assert caught[0].filename == __file__ and "Warning: The data fail" in str(results.summary())
        assert not getattr(lbsurv, family)(FORMULA, recent, estimator="delayed-entry").fit().notes


def test_coarse_times_warn_where_they_bias_the_estimator():
    data = lbsurv.datasets.load_channing().round()
    data, formula = data[data["y"] > 0], "Surv(y, a, delta) ~ sex"
    assert not lbsurv.cox(formula, data).fit(check=False).notes
    for model in (lbsurv.transformation(formula, data), lbsurv.cox(formula, data, ties="breslow")):
        with pytest.warns(lbsurv.AssumptionWarning, match="coarse"):
            model.fit(check=False)


DATES = pd.DataFrame(
    {
        "onset": pd.to_datetime(["1990-01-02", "1988-07-25", "1991-03-04"]),
        "entry": pd.to_datetime(["1992-01-02", "1992-02-03", "1992-04-05"]),
        "exit": pd.to_datetime(["1994-06-07", "1993-08-09", "1992-04-05"]),
    }
)


def from_dates(dates, **options):
    return lbsurv.Surv.from_dates(
        dates["onset"], dates["entry"], dates["exit"], [1, 0, 1], **options
    )


def as_text(form, dates=DATES):
    return dates.apply(lambda column: column.dt.strftime(form))


@given(
    st.sampled_from(
        [
            "%Y-%m-%d",
            "%Y/%m/%d",
            "%Y%m%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%d %b %Y",
            "%d%b%Y",
            "%B %d, %Y",
        ]
    )
)
def test_dates_as_text(form):
    response = from_dates(as_text(form), unit="days")
    close(response.time, [1617, 1841, 398])
    close(response.entry, [730, 1288, 398])


def test_the_order_of_day_and_month_is_never_guessed():
    unclear = DATES.assign(onset=pd.Timestamp("1990-01-02"))
    with pytest.raises(ValueError, match=r"ambiguous.*dayfirst"):
        from_dates(as_text("%d/%m/%Y", unclear))
    close(from_dates(as_text("%d/%m/%Y", unclear), dayfirst=True).time, from_dates(unclear).time)
    with pytest.raises(ValueError, match=r"25/07/1988.*label 1"):
        from_dates(as_text("%d/%m/%Y"), dayfirst=False)
    with pytest.raises(ValueError, match="date_format"):
        from_dates(as_text("%d/%m/%y"))
    close(from_dates(as_text("%d/%m/%y"), date_format="%d/%m/%y").time, from_dates(DATES).time)
    with pytest.raises(ValueError, match="mix day first"):
        from_dates(as_text("%d/%m/%Y").assign(exit="12/31/1999"))


def test_dates_out_of_order_name_their_rows():
    dates = DATES.set_axis(["p1", "p2", "p3"])
    dates.loc["p2", "exit"] = pd.Timestamp("1991-01-01")
    with pytest.raises(ValueError, match=r"'exit' is before.*'entry' in 1 row \(label 'p2'\)"):
        from_dates(dates)


def test_dates_in_a_formula():
    days = (DATA[["y", "a"]] * 365.25).round()
    onset = pd.Timestamp("2001-05-06") - pd.to_timedelta(days["a"], "D")
    data = DATA.assign(onset=onset, seen="2001-05-06", left=onset + pd.to_timedelta(days["y"], "D"))
    data.loc[105, "onset"] = pd.NaT
    results = lbsurv.aft(
        "Surv.from_dates(onset, seen, left, delta) ~ x1 + x2", data, estimator="mle"
    ).fit()
    assert results.n_missing == 1
    close(results.params, fit("aft", "mle", DATA.assign(**days / 365.25).drop(105)).params)
