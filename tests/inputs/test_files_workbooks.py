"""Workbooks in each format. All the values are made up."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xlwt

import lbsurv


def write_workbook(path, **sheets):
    if path.suffix != ".xls":
        with pd.ExcelWriter(path) as book:
            for name, rows in sheets.items():
                table = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
                table.to_excel(book, sheet_name=name, header=False, index=False)
        return
    book, date_style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for line, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(line, place, value, *[date_style] * isinstance(value, datetime.date))
    book.save(path)


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"data.{request.param}"


@pytest.fixture
def column(path):
    def column(*values, **options):
        write_workbook(path, main=[["x", "n"], *([value, n] for n, value in enumerate(values))])
        return lbsurv.read_data(path, **options)["x"]

    return column


def test_a_table_below_a_title(path):
    rows = [["y", "dead", "city", "n"], [0.1, True, "Malmö ", 3], [None, False, "Malmo\u0308", 4]]
    write_workbook(path, blank=[], main=[["Cohort of 1990"], [], *rows, [2.5, True, "NA", 5]])
    expected = {"y": [0.1, np.nan, 2.5], "dead": [True, False, True]}
    expected |= {"city": ["Malmö", "Malmö", np.nan], "n": [3, 4, 5]}
    pd.testing.assert_frame_equal(lbsurv.read_data(path), pd.DataFrame(expected), check_exact=True)


def test_numbers_typed_as_text(column):
    assert column(0.25, "1,5", " 3", 1.125).tolist() == [0.25, 1.5, 3, 1.125]
    assert column(0.25, "1.5", 2).tolist() == [0.25, 1.5, 2]
    with pytest.raises(ValueError, match=r"'2,125' in 'x' \(line 3\) is ambiguous"):
        column(0.25, "2,125", 1.5)
    assert column(1.125, "2,125", decimal=",").tolist() == [1.125, 2.125]
    assert column(1.125, "2,125", decimal=".").tolist() == [1.125, 2125]


def test_a_word_among_numbers_leaves_them_as_they_were_typed(column):
    assert column(0.1, "<0.05", 2, 0.3).tolist() == ["0.1", "<0.05", "2", "0.3"]


def test_codes_typed_as_text_stay_apart(column):
    assert column("4.1", "4.10", "4.2").tolist() == ["4.1", "4.10", "4.2"]
    assert column("01", "001", "1").tolist() == ["01", "001", "1"]


def test_dates_and_dates_typed_as_text(column):
    left = column(datetime.datetime(2000, 1, 20), "25/01/2000", datetime.date(2000, 2, 1))
    response = lbsurv.Surv.from_dates("2000-01-01", "2000-01-02", left, [1, 1, 1], "days")
    assert response.time.tolist() == [19, 24, 31]


@pytest.mark.parametrize(
    ("value", "cause"), [(36550, "serial dates"), (datetime.datetime(9999, 12, 31), "placeholder")]
)
def test_cells_that_are_no_dates(column, value, cause):
    left = column(datetime.datetime(2000, 1, 20), value)
    with pytest.raises(ValueError, match=cause):
        lbsurv.Surv.from_dates("2000-01-01", "2000-01-02", left, [1, 0])


def test_a_repeated_heading_is_kept(path):
    write_workbook(path, main=[["y", "done", "done"], [1.5, "yes", "no"]])
    assert lbsurv.read_data(path)["done"].to_numpy().tolist() == [["yes", "no"]]


def test_choosing_a_sheet(path):
    write_workbook(path, pilot=[["y"], [1]], main=[["y"], [2]], spare=[])
    assert [lbsurv.read_data(path, sheet=sheet)["y"].item() for sheet in ("main", 0)] == [2, 1]
    for sheet, cause in [(None, "'pilot', 'main'.*sheet="), ("Main", "no sheet"), (2, "is empty")]:
        with pytest.raises(ValueError, match=cause):
            lbsurv.read_data(path, sheet=sheet)


def test_a_sheet_of_remarks_is_passed_over(path):
    write_workbook(path, about=[["Read me"], ["Widths of 2 shrubs"]], main=[["y"], [1], [2]])
    assert lbsurv.read_data(path)["y"].tolist() == [1, 2]


def test_what_is_no_table(path):
    write_workbook(path, main=[])
    with pytest.raises(ValueError, match="the workbook is empty"):
        lbsurv.read_data(path)
    path.write_text("y\ta\n2\t1\n")
    with pytest.raises(ValueError, match=r"not a workbook.*rename"):
        lbsurv.read_data(path)
