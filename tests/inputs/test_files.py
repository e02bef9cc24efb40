"""Files as people save them. The sample is simulated."""

import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lbsurv

from ..helpers import cohort

FRAME = (
    cohort(30)
    .round(5)
    .replace({"site": {"north": "Montréal", "south": "None", "west": "Köln, Süd"}})
)
FRAME.loc[4, "x2"] = np.nan
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


def written(**options):
    return FRAME.to_csv(**{"index": False, "lineterminator": "\n", **options})


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return lbsurv.read_data(tmp_path / name, **options)

    return read


VARIANTS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "semicolons": written(sep=";", decimal=","),
    "quoted decimal commas": written(decimal=","),
    "tabs": written(sep="\t", decimal=","),
    "bars": written(sep="|"),
    "spaces": written(sep=" ", na_rep="NA"),
    "declared separator": "sep=;\n" + written(sep=";"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "padded names": CLEAN.replace("y,a,", " y , a\xa0,", 1),
    "title": "Cohort, wave 2\nExported 2024-01-31\n\n" + CLEAN,
    "padded title": "Cohort,,,,,\n,,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "empty column": CLEAN.replace("\n", ",\n"),
    "write.csv": written(index=True, na_rep="NA", quoting=2),
    "write.table": written(index=True, index_label=False, sep=" ", na_rep="NA"),
    "dots": written(na_rep="."),
    "full-width digits": CLEAN.replace("7", "\uff17"),
    "true minus": CLEAN.replace("-", "\u2212"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_frame(read, variant):
    pd.testing.assert_frame_equal(read(VARIANTS[variant]), FRAME)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("y,a\n", "no rows of data"),
        (written(header=False), "line 1 holds data"),
        (CLEAN + "1,2,3,4,5,6,7\n", "line 32 has 7 fields"),
        (CLEAN + "1,2\n" + "1,2,3,4,5,6\n", "line 32 has 2 fields"),
        (CLEAN + CLEAN, "line 32 repeats the column names"),
        (CLEAN + "30,14,20,15,2,Total\n", "line 32 looks like a summary"),
        (CLEAN.replace("site\n", "site\nyears,years,,,cm,\n"), "names or units"),
        ("y;n\n1.234;1\n2.500;2\n", r"'1.234' in 'y' \(line 2\) is ambiguous.*decimal="),
        ('y,n\n"1,234",1\n12,2\n', "ambiguous"),
        ("y;n\n1.5;1\n2,5;2\n", "mixes decimal points"),
        ('y,g\n1,"p\n2,q\n3,r\n4,s\n5,t\n', "quotation mark opens on line 2"),
        ("y,город\n1,Москва\n2,Казань\n".encode("cp1251"), "encoding="),
        (CLEAN.encode() + "1,1,1,1,1,Köln\n".encode("cp1252"), "line 32 is not in the encoding"),
        (CLEAN + "1,1,1,1,1,No\0ne\n", "line 32 holds a NUL"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_ambiguous_or_broken_files_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"Cannot read 'data.csv'.*{message}"):
        read(content)


def test_a_stray_word_in_the_first_row_is_not_a_header(read):
    frame = read("y,x\n#DIV/0!,1\n2,3\n4,5\n6,7\n")
    assert frame["y"][0] == "#DIV/0!" and frame["x"].tolist() == [1, 3, 5, 7]


def test_a_repeated_heading_matters_only_if_it_is_used(read):
    frame = read(CLEAN.replace("x2", "site", 1))
    fit = lbsurv.cox("Surv(y, a, delta) ~ x1", frame, estimator="delayed-entry").fit()
    assert fit.nobs == len(FRAME)
    with pytest.raises(ValueError, match="several columns named 'site'"):
        lbsurv.cox("Surv(y, a, delta) ~ site", frame)


def test_one_word_has_one_unicode_form(read):
    frame = read("y,re\u0301gion\n1,Que\u0301bec\n2,Québec\u200b\n")
    assert frame["région"].tolist() == ["Québec"] * 2


def test_quoted_codes_stay_apart(read):
    assert read('y,g\n1,"4.1"\n2,"4.10"\n')["g"].tolist() == ["4.1", "4.10"]
    assert read('y,g\n1,"007"\n2,"12"\n')["g"].tolist() == ["007", "12"]
    assert read('y,g\n1,"4.1"\n2,"4.25"\n')["g"].tolist() == [4.1, 4.25]
    with pytest.warns(UserWarning, match="'4.1', '4.10' may be different codes"):
        assert read('"y","g"\n"1","4.1"\n"2","4.10"\n')["g"].tolist() == ["4.1", "4.10"]


def test_a_quoted_note_may_run_over_lines(read):
    note = 'called twice\nno answer, no mail, no kin, no doctor, "moved"\n\nclosed'
    frame = pd.DataFrame({"y": [1.5, 2, 3], "note": ["well", note, "well"]})
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False)), frame)


def test_stating_what_is_ambiguous(read):
    text = "y;n\n1.234;1\n2.500;2\n"
    assert read(text, decimal=".")["y"].tolist() == [1.234, 2.5]
    assert read(text, decimal=",")["y"].tolist() == [1234, 2500]
    assert read("y;x\n1.234;0,5\n12;1\n")["y"].tolist() == [1234, 12]
    assert read("y,g\n1,Москва\n".encode("cp1251"), encoding="cp1251")["g"].item() == "Москва"


def test_one_column_truth_values_dates_and_notes(read):
    assert read("width\n1,5\n2,25\n3\n")["width"].tolist() == [1.5, 2.25, 3]
    frame = read("dead;seen\nTRUE;01.02.2020\nFALSE;03.04.2020\n")
    assert frame["dead"].tolist() == [True, False] and frame["seen"][0] == "01.02.2020"
    with pytest.warns(UserWarning, match="notes, not data: 'Source: a simulation'"):
        pd.testing.assert_frame_equal(read(CLEAN + "\nSource: a simulation\n"), FRAME)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ",")]),
)
def test_numbers_survive_exactly(tmp_path_factory, values, marks):
    frame, path = (
        pd.DataFrame({"y": values, "half": 0.5}),
        tmp_path_factory.mktemp("f") / "data.csv",
    )
    frame.to_csv(path, index=False, sep=marks[0], decimal=marks[1])
    pd.testing.assert_frame_equal(lbsurv.read_data(path), frame, check_exact=True)


def test_other_formats(read, tmp_path):
    FRAME.to_stata(tmp_path / "data.dta", write_index=False, version=118)
    FRAME.to_parquet(tmp_path / "data.parquet")
    FRAME.to_excel(tmp_path / "data.xlsx", index=False, startrow=2, startcol=1)
    pyreadstat.write_sav(FRAME, str(tmp_path / "data.sav"))
    ascii_only = FRAME.drop(columns="site")
    pyreadstat.write_xport(ascii_only, str(tmp_path / "data.xpt"), file_format_version=5)
    for suffix in ("dta", "parquet", "xlsx", "sav", "xpt"):
        expected = ascii_only if suffix == "xpt" else FRAME
        found = lbsurv.read_data(tmp_path / f"data.{suffix}")
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)
        assert (found["delta"] == FRAME["delta"]).all()
    pd.testing.assert_frame_equal(read(gzip.compress(CLEAN.encode()), "data.csv.gz"), FRAME)
    with pytest.raises(ValueError, match=r"Cannot read 'data\.parquet'"):
        read(CLEAN, "data.parquet")


def test_a_workbook_with_several_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "data.xlsx") as workbook:
        FRAME[:3].to_excel(workbook, sheet_name="pilot", index=False)
        FRAME.to_excel(workbook, sheet_name="main", index=False)
    with pytest.raises(ValueError, match=r"'pilot', 'main'.*sheet="):
        lbsurv.read_data(path)
    pd.testing.assert_frame_equal(lbsurv.read_data(path, sheet="main"), FRAME)
