"""Dates in every form that reaches Surv.from_dates. All the values are made up."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lbsurv

ORIGIN = datetime.datetime(1970, 1, 1)
MOMENTS = st.lists(st.datetimes(ORIGIN, datetime.datetime(2060, 1, 1)), min_size=1, max_size=6)


def days(values, origin=ORIGIN, **options):
    values = values if isinstance(values, pd.Series) else pd.Series(values, dtype=object)
    response = lbsurv.Surv.from_dates(origin, origin, values, [1] * len(values), "days", **options)
    return response.time.tolist()


@pytest.mark.parametrize(
    ("form", "stated"),
    [
        *[(form, False) for form in ("%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %H:%M", "%Y-%m-%d %H")],
        *[(form, False) for form in ("%d.%m.%Y %I:%M:%S %p", "%d%b%Y:%H:%M:%S", "%d %B %Y %I%p")],
        *[(form, False) for form in ("%b %d, %Y, %H:%M", "%Y%m%d", "%Y-%m-%dT%H:%M:%S-0330")],
        *[
            (form, True)
            for form in ("%m/%d/%y %I.%M %p", "%d%m%Y", "%A %d %B %Y", "%Y-%j", "%Y-%m")
        ],
        ("%d-%b-%y %H:%M:%S.%f+01:00", True),
    ],
)
@settings(derandomize=True, deadline=None, database=None, max_examples=10)
@given(MOMENTS)
def test_text_agrees_with_strptime(form, stated, moments):
    texts = [(moment + datetime.timedelta(400)).strftime(form) for moment in moments]
    form = form.replace("-0330", "%z").replace("+01:00", "%z")
    origin = ORIGIN.replace(tzinfo=datetime.timezone.utc if "%z" in form else None)
    expected = [datetime.datetime.strptime(text, form) - origin for text in texts]
    found = days(texts, origin, **({"date_format": form} if stated else {"dayfirst": True}))
    np.testing.assert_allclose(found, [span.total_seconds() / 86_400 for span in expected], 1e-14)


def test_many_forms_in_one_column():
    values = [" 1970-1-31", "31/1/1970", "31st Jan 1970", "January 31 1970", 19700131, 19700131.0]
    values += [datetime.date(1970, 1, 31), np.datetime64("1970-01-31"), pd.Timestamp("1970-01-31")]
    assert days(values) == [30] * 9
    np.testing.assert_array_equal(days([None, "1970-01-02", pd.NaT]), [np.nan, 1, np.nan])


def test_a_number_gets_back_its_leading_zero():
    assert days(pd.Series([1121970, 11021970]), date_format="%d%m%Y") == [334, 41]


def test_dates_before_the_reach_of_nanoseconds():
    assert days(["1650-03-01", datetime.date(1650, 3, 2)], "1650-02-01") == [28, 29]


@pytest.mark.parametrize(
    "text",
    [
        "1991-02-29",
        "1991-13-01",
        "1991-04-00",
        "31 Jun 1991",
        "1991-04-01 24:00",
        "1991-04",
        "",
        "?",
    ],
)
def test_what_is_no_date(text):
    with pytest.raises(ValueError, match=r"Cannot read the exit date.*label 1\)"):
        days(["1991-01-01", text])


@pytest.mark.parametrize(
    "values",
    [
        pd.Series([33322, 33400]),
        pd.Series([33322.25, np.nan]),
        ["1991-03-25", "33400"],
        [-5, 33322],
    ],
)
@pytest.mark.parametrize("form", [None, "%Y%m%d", "%d/%m/%Y"])
def test_serial_dates_are_named(values, form):
    values = values[1:] if form and isinstance(values, list) else values
    with pytest.raises(ValueError, match=r"Excel's serial dates.*1899-12-30.*Stata and SAS"):
        days(values, date_format=form)


@pytest.mark.parametrize(
    "value",
    [
        *["9999-12-31", "31/12/9999", "31DEC9999", "9999-12-31 23:59:59.9999999", "2999-01-01"],
        *["0001-01-01", "0000-00-00", "99/99/9999", 99991231, 99999999, datetime.date.max],
    ],
)
def test_placeholders_are_named(value):
    with pytest.raises(ValueError, match=r"(?=.*placeholder).*label 1\).*follow-up"):
        days(["1991-03-25", value])


def test_a_placeholder_among_datetimes_is_not_eight_thousand_years():
    with pytest.raises(ValueError, match="'9999-12-31', a placeholder"):
        days(pd.Series(np.array(["1991-03-25", "9999-12-31"], "datetime64[s]")))


def test_a_possible_placeholder_is_doubted_only_far_from_other_dates():
    with pytest.warns(UserWarning, match=r"2099-12-31 in 1 row.*placeholder"):
        days(["1991-03-25", "2099-12-31"])
    assert days(["1900-01-01", "1901-01-01"], "1899-12-01") == [31, 396]


def test_a_column_that_a_spreadsheet_half_converted():
    typed = [f"{day}/03/1991" for day in (14, 19, 25, 30)]
    made = [datetime.date(1991, month, 3) for month in (1, 5, 7, 12)]
    with pytest.warns(UserWarning, match="swapped the day and the month in 4 rows"):
        days(typed + made)
    assert len(days([*typed, *made, datetime.date(1991, 3, 20)])) == 9
