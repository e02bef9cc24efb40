"""Any file gives a frame or a ValueError, and the short cut for long files changes nothing."""

import warnings
from contextlib import suppress
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import lbsurv
from lbsurv.inputs.files import cells, long_files, parsers

from .test_files_typed import WRITERS
from .test_files_workbooks import write_workbook

seeded = settings(derandomize=True, deadline=None, database=None)
ODD_CELLS = [
    *["", " ", "NA", ".", "nan", "NAN", "None", "inf", "-Infinity", "TRUE", "false", "Total"],
    *["0", "-0", "+1", "007", "1.", ".5", "1.10", "1,5", "1,234", "1.234", "1 234", "1e5", "1e-30"],
    *["1e999", "1_0", "0x1F", "\u22121", "\u0663", "9" * 16, "9" * 20, "0.1234567890123456789"],
    *['"1.10"', '"007"', '"1,5"', '"a,b"', '"a\nb"', '"', '""', 'a"b', '"a" ', " 2", "2 ", "\t3"],
    *["c0", "# a note", "e\u0301", "\xa0", "\u200b", "\0", ",", ";", "\n", "\n\n", "2001-02-03"],
]
CELL = st.sampled_from(ODD_CELLS)
COLUMNS = {
    "row": lambda row: str(row + 1),
    "name": lambda row: f'"p{row}"',
    "flag": lambda row: str(row % 2),
    "short": lambda row: str(row / 8),
    "long": lambda row: str((row + 1) / 7),
    "thousands": lambda row: f"{row + 1}.125",
    "quoted": lambda row: f'"{row % 3}.5"',
    "word": lambda row: ["east", "far west", ""][row % 3],
    "truth": lambda row: str(row % 2 == 0),
    "late": lambda row: "" if row < 40 else "2.5",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def outcome(path, **options):
    """Give the frame or the error, and the warnings. No error may come from a slip in the code."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = lbsurv.read_data(path, **options)
        except ValueError as error:
            result = str(error)
            if path.suffix == ".csv":
                assert type(error.__cause__) is ValueError, result
    return result, [str(warning.message) for warning in caught]


@settings(seeded, max_examples=200)
@given(
    st.binary(max_size=60)
    | st.lists(CELL | st.sampled_from(",;\t\n\n") | st.text(max_size=2), max_size=30).map(
        lambda parts: "".join(parts).encode()
    ),
    st.sampled_from([None, None, ",", " ", '"', "\n"]),
    st.sampled_from([None, ".", ","]),
)
def test_any_text(folder, content, sep, decimal):
    (path := folder / "data.csv").write_bytes(content)
    result, _ = outcome(path, sep=sep, decimal=decimal)
    assert result.startswith("Cannot read") if isinstance(result, str) else len(result) > 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", [*WRITERS, "xlsx", "xls", "ods", "csv.gz"])
def test_any_damage(folder, suffix):
    path, frame = folder / f"data.{suffix}", pd.DataFrame({"y": [1.5, 2], "city": ["Malmö", ""]})
    if suffix in ("xlsx", "xls", "ods"):
        write_workbook(path, main=[list(frame), *frame.to_numpy().tolist()])
    else:
        WRITERS.get(suffix, pd.DataFrame.to_csv)(frame, str(path))
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    used = np.flatnonzero(whole)

    # Each SPSS file starts a process.
    @settings(seeded, max_examples=6 if suffix.endswith("sav") else 25)
    @given(st.dictionaries(st.integers(0, 9999), st.integers(0, 255), max_size=4), st.booleans())
    def check(changes, cut):
        damaged = whole.copy()
        places = used[np.array(list(changes), int) * len(used) // 10_000]
        damaged[places] = list(changes.values())
        path.write_bytes(damaged[: max(places, default=0) if cut else None].tobytes())
        with suppress(ValueError):
            assert isinstance(lbsurv.read_data(path), pd.DataFrame)

    check()


@settings(seeded, max_examples=150)
@given(
    st.lists(st.sampled_from(list(COLUMNS)), min_size=2, max_size=4),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " ."]),
    st.sampled_from(["c0", "", None]),
    st.lists(st.tuples(st.sampled_from([0, 5, 35, 50, 79]), st.integers(0, 3), CELL), max_size=2),
    st.booleans(),
)
@example(["short", "row"], ";,", "c0", [(0, 0, "1.")], False)
@example(["long", "short"], " .", "c0", [(35, 1, "")], False)
def test_the_short_cut_changes_nothing(folder, kinds, marks, first_name, changes, stated):
    sep, mark = marks
    rows = [[COLUMNS[kind](row).replace(".", mark) for kind in kinds] for row in range(80)]
    for row, place, cell in changes:
        rows[row][place % len(kinds)] = cell
    header = [first_name] * (first_name is not None) + [f"c{n}" for n in range(1, len(kinds))]
    (path := folder / "data.csv").write_bytes("\n".join(map(sep.join, [header, *rows])).encode())
    options = {"decimal": mark if stated else None}
    # With a shorter head, 80 rows make a long file.
    with (
        mock.patch.object(cells, "top_rows", lambda width: 24),
        mock.patch.object(long_files, "top_rows", lambda width: 24),
    ):
        quick, said = outcome(path, **options)
        with mock.patch.object(long_files, "read", return_value=None):
            slow, expected = outcome(path, **options)
    assert said == expected and type(quick) is type(slow)
    if isinstance(slow, str):
        assert quick == slow
    else:
        pd.testing.assert_frame_equal(quick, slow, check_exact=True)


@pytest.mark.parametrize("arrow", [True, False], ids=["pyarrow", "pandas alone"])
@pytest.mark.parametrize("form", ["%r", "%.4f", "%.14g", "%.3e"])
@pytest.mark.parametrize("marks", [",.", ";,"])
def test_long_files_take_the_short_cut_and_keep_every_digit(
    folder, monkeypatch, arrow, form, marks
):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(900, 2)) * 10.0 ** rng.integers([-3, -30], 6, (900, 2))
    numbers[:300] = 0.5
    texts = [[form % number for number in row] for row in numbers.tolist()]
    lines = [marks[0].join([*row, "east"]).replace(".", marks[1]) for row in texts]
    (path := folder / "data.csv").write_text("\n".join([marks[0].join("xyg"), *lines]))
    if not arrow:
        monkeypatch.setattr(parsers, "_by_arrow", lambda *arguments: None)
    monkeypatch.delattr(long_files.sheets, "tidy")
    found = lbsurv.read_data(path)[["x", "y"]].to_numpy().tolist()
    assert found == [list(map(float, row)) for row in texts]
