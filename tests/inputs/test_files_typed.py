"""Stata, SPSS, SAS and Parquet files. All the values are made up."""

import datetime
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import lbsurv

from .sas_writer import write_sas7bdat

WRITERS = {
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "xpt": partial(pyreadstat.write_xport, file_format_version=5),
    "v8.xpt": partial(pyreadstat.write_xport, file_format_version=8),
    "sas7bdat": write_sas7bdat,
    "parquet": pd.DataFrame.to_parquet,
}
LABELLED = ["dta", "sav"]


@pytest.fixture
def saved(tmp_path):
    def saved(suffix, columns, **options):
        WRITERS[suffix](pd.DataFrame(columns), str(path := tmp_path / f"data.{suffix}"), **options)
        return path

    return saved


@pytest.mark.parametrize("suffix", WRITERS)
def test_numbers_and_text_are_read_as_from_a_text_file(saved, suffix):
    columns = {"y": [0, -1.25, np.nan, 1 / 3], "city": ["Malmö ", "", "Malmo\u0308", "  "]}
    frame = lbsurv.read_data(saved(suffix, columns))
    np.testing.assert_array_equal(frame["y"], columns["y"])
    assert frame["city"].fillna("?").tolist() == ["Malmö", "?", "Malmö", "?"]


def test_pandas_agrees_that_the_sas_fixture_is_a_data_set(saved):
    columns = {"y": [2.5, np.nan], "city": ["Malmö", "Oslo"]}
    path = saved("sas7bdat", columns, encoding="cp1252")
    for frame in (pd.read_sas(path, encoding="infer"), lbsurv.read_data(path)):
        pd.testing.assert_frame_equal(frame, pd.DataFrame(columns), check_dtype=False)


@pytest.mark.parametrize("suffix", ["xpt", "v8.xpt"])
def test_a_last_row_of_blank_text_is_not_padding(saved, suffix):
    for n in range(2, 12):
        columns = {"y": np.arange(n) + 1.0, "remark": ["lost after a move"] + [""] * (n - 1)}
        assert lbsurv.read_data(saved(suffix, columns))["y"].tolist() == list(columns["y"])


@pytest.mark.parametrize("suffix", WRITERS)
def test_single_precision_gives_the_decimal_that_was_typed(saved, suffix):
    typed, exact = [0.7, 36.6, -0.001, 2.0**30], [33 / 1024, 0.5, 1 + 2**-20, 3]
    frame = lbsurv.read_data(saved(suffix, {"typed": np.float32(typed), "exact": exact}))
    assert frame["typed"].tolist() == typed and frame["exact"].tolist() == exact


def test_single_precision_in_stata(tmp_path):
    frame = pd.DataFrame({"x": np.float32([2710.349, 0.1, np.nan])})
    frame.to_stata(tmp_path / "data.dta", write_index=False)
    np.testing.assert_array_equal(
        lbsurv.read_data(tmp_path / "data.dta")["x"], [2710.349, 0.1, np.nan]
    )


@pytest.mark.parametrize("length", [4, 5, 7])
def test_short_sas_numbers_give_the_decimal_that_was_typed(saved, length):
    typed = [0.1, -36.6, 0.0, 12.0, 99.95]
    path = saved("sas7bdat", {"x": typed}, lengths={"x": length})
    assert lbsurv.read_data(path)["x"].tolist() == typed


@pytest.mark.parametrize("suffix", LABELLED)
def test_labels_are_levels_in_the_order_of_their_codes(saved, suffix):
    labels = {"stage": {1: "mild", 2: "fair", 10: "dire", 11: "unused"}}
    path = saved(suffix, {"stage": np.int32([10, 1, 2, 5])}, variable_value_labels=labels)
    frame = lbsurv.read_data(path)
    assert frame["stage"].tolist() == ["dire", "mild", "fair", "5"]
    assert frame["stage"].cat.categories.tolist() == ["mild", "fair", "5", "dire"]
    assert frame.attrs["value_labels"]["stage"][10] == "dire"


@pytest.mark.parametrize("suffix", LABELLED)
def test_a_few_labels_leave_numbers_with_a_warning(saved, suffix):
    labels = {"weight": {999: "not weighed"}}
    path = saved(suffix, {"weight": np.int32([61, 999, 80])}, variable_value_labels=labels)
    with pytest.warns(UserWarning, match="'weight'.*999, 'not weighed'.*missing"):
        assert lbsurv.read_data(path)["weight"].tolist() == [61, 999, 80]


@pytest.mark.parametrize("suffix", LABELLED)
def test_codes_that_share_a_label_stay_apart(saved, suffix):
    labels = {"ward": {1: "A", 2: "B", 3: "B"}}
    path = saved(suffix, {"ward": np.int32([1, 2, 3])}, variable_value_labels=labels)
    with pytest.warns(UserWarning, match="share a label"):
        assert lbsurv.read_data(path)["ward"].tolist() == ["A", "B (2)", "B (3)"]


def test_declared_missing_values_are_missing(saved):
    spss = saved(
        "sav",
        {"x": [1.5, 99, 2]},
        missing_ranges={"x": [99]},
        variable_value_labels={"x": {99: "refused"}},
    )
    stata = saved(
        "dta",
        {"x": [1.5, "a", 2.0]},
        missing_user_values={"x": ["a"]},
        variable_value_labels={"x": {"a": "refused"}},
    )
    for path in (spss, stata):
        np.testing.assert_array_equal(lbsurv.read_data(path)["x"], [1.5, np.nan, 2])


@pytest.mark.parametrize(
    ("suffix", "form", "number", "expected"),
    [
        ("dta", "%td", 14610, "2000-01-01"),
        ("dta", "%tdDD/NN/CCYY", -1, "1959-12-31"),
        ("dta", "%d", 366, "1961-01-01"),
        ("dta", "%tc", 86_400_000 + 1500, "1960-01-02 00:00:01.5"),
        ("dta", "%tw", 53, "1961-01-08"),
        ("dta", "%tm", 14, "1961-03-01"),
        ("dta", "%tq", -1, "1959-10-01"),
        ("dta", "%th", 3, "1961-07-01"),
        ("dta", "%ty", 1987, "1987-01-01"),
        ("sav", "EDATE10", 13_166_064_000, "2000-01-01"),
        ("sav", "DATETIME20", 13_166_064_060, "2000-01-01 00:01"),
        ("xpt", "DATE9.", 14610, "2000-01-01"),
        ("xpt", "DATETIME20.", 3600, "1960-01-01 01:00"),
        ("sas7bdat", "DDMMYYP", 14610, "2000-01-01"),
        ("sas7bdat", "E8601DT", -60, "1959-12-31 23:59"),
        ("sas7bdat", "YYMMDD", 2_936_549, "9999-12-31"),
    ],
)
def test_stored_dates(saved, suffix, form, number, expected):
    path = saved(suffix, {"seen": [number, np.nan]}, variable_format={"seen": form})
    seen = lbsurv.read_data(path)["seen"]
    assert seen[0] == pd.Timestamp(expected) and pd.isna(seen[1])


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "parquet"])
def test_stored_dates_make_a_response(saved, suffix):
    days = {"onset": (1999, 12, 31), "entry": (2000, 1, 2), "exit": (2000, 3, 1)}
    frame = lbsurv.read_data(saved(suffix, {k: [datetime.date(*v)] for k, v in days.items()}))
    response = lbsurv.Surv.from_dates(*(frame[name] for name in days), [1], "days")
    assert (response.time.item(), response.entry.item()) == (61, 2)


def test_a_damaged_spss_header_does_not_end_the_process(saved):
    path = saved("sav", {"y": [1.5], "g": [1.0]}, variable_value_labels={"g": {1: "yes"}})
    raw = bytearray(path.read_bytes())
    # The second variable is a number, but now has the format of text.
    raw[226] = 1
    path.write_bytes(raw)
    with suppress(ValueError):
        assert lbsurv.read_data(path)["y"].item() == 1.5


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251"])
def test_text_whose_encoding_the_file_does_not_declare(saved, encoding):
    word = {"cp1252": "Škodé", "cp1251": "Тверь"}[encoding]
    path = saved("xpt", {"city": ["@" * 5, "Oslo"], "y": [1.0, 2]})
    path.write_bytes(path.read_bytes().replace(b"@" * 5, word.encode(encoding)))
    assert lbsurv.read_data(path, encoding=encoding)["city"][0] == word
    if encoding == "cp1252":
        assert lbsurv.read_data(path)["city"][0] == word
    else:
        with pytest.warns(UserWarning, match="garbled.*encoding="):
            lbsurv.read_data(path)


def test_old_stata_text_and_long_text(tmp_path):
    frame = pd.DataFrame({"city": ["Malmö", "Oslo"]})
    for options in ({"version": 114}, {"version": 117}, {"version": 118, "convert_strl": ["city"]}):
        frame.to_stata(tmp_path / "data.dta", write_index=False, **options)
        assert lbsurv.read_data(tmp_path / "data.dta")["city"].tolist() == ["Malmö", "Oslo"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw[:-30], "cut short"),
        (lambda raw: raw + raw[240:], "holds 2 data sets"),
        (lambda raw: b"**COMPRESSED** " + raw, "CPORT"),
    ],
)
def test_transport_files_that_would_be_misread(saved, change, message):
    path = saved("xpt", {"y": np.arange(40.0)})
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(ValueError, match=message):
        lbsurv.read_data(path)


@pytest.mark.parametrize("suffix", ["dta", "sav", "zsav", "sas7bdat", "parquet"])
def test_a_file_that_is_cut_short_is_refused(saved, suffix):
    path = saved(suffix, {"y": np.arange(400) / 7})
    path.write_bytes(path.read_bytes()[:-800])
    with pytest.raises(ValueError, match="Cannot read"):
        lbsurv.read_data(path)
