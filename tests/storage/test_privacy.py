"""A file holds no subject or column that the fit did not use, and others cannot read it."""

import os
import pickle
import stat
import zipfile

import numpy as np
import pandas as pd
import pytest

import lbsurv

from ..helpers import FORMULA, TOTAL, close, cohort, fit, quiet

REGISTRY = cohort(90).assign(
    patient=[f"{'kept' if i < 60 else 'secret'}-{i}" for i in range(90)],
    remark="secret remark",
    dose=np.arange(90) % 7,
)
KEPT = REGISTRY.index < 60
LEFT = "Surv(y, a, delta) ~ "
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


def check_discreet(results, path, new=REGISTRY[:5], **when):
    results.save(path)
    with zipfile.ZipFile(path) as archive:
        content = b"".join(map(archive.read, archive.namelist())) + pickle.dumps(results)
    assert b"secret" not in content and "secret".encode("utf-32-le") not in content
    close(lbsurv.load(path).predict(new, **when), results.predict(new, **when))


def cox(right, data=REGISTRY, subset=KEPT, **options):
    with quiet():
        return lbsurv.Cox.from_formula(
            LEFT + right, data, subset, eval_env=1, estimator="delayed-entry", **options
        ).fit()


@pytest.mark.parametrize("place", ["groups", "index", "levels", "column"])
def test_categories_do_not_name_those_left_out(place, tmp_path):
    data = REGISTRY.astype({"patient": "category"})
    if place in ("index", "levels"):
        data = data.set_index(["patient", "dose"] if place == "levels" else "patient")
    right = "x2 + patient.str.endswith('3')" if place == "column" else "x2"
    results = cox(right, data, groups="patient" if place == "groups" else None)
    check_discreet(results, tmp_path / "fit")


@pytest.mark.parametrize(
    "function",
    [
        lambda t, data: data["dose"] * t,
        lambda t, data: data.dose if t > 0.8 else data.loc[:, "x1"],
        lambda t, data: data.iloc[:, 8] * t,
    ],
)
def test_a_function_of_the_data_keeps_only_the_columns_it_reads(function, tmp_path):
    check_discreet(cox("x2", time_varying={"late": function}), tmp_path / "fit", time=0.9)


def test_so_does_a_sampling_weight(tmp_path):
    weight = {"sampling_weight": lambda t, data: t + data["dose"]}
    check_discreet(fit("cox", "weighted", REGISTRY, TOTAL, **weight), tmp_path / "fit")


def test_captured_tables_lose_their_other_subjects_and_columns(tmp_path):
    by_name, tables = REGISTRY.set_index("patient"), {"all": REGISTRY, "own": REGISTRY[KEPT]}
    doses = by_name["dose"].to_dict()

    class Lookup:
        spare = REGISTRY

        def __call__(self, names):
            return by_name.loc[names, "dose"].to_numpy()

    def centred(values):
        return values - tables["own"]["x2"].mean()

    lookup = Lookup()  # noqa: F841
    assert doses
    for right in ("lookup(patient)", "centred(x2)", "patient.map(doses)"):
        check_discreet(cox(right), tmp_path / "fit")
    assert by_name.shape == (90, 8) and Lookup.spare is REGISTRY


@pytest.mark.parametrize(
    ("make", "read"),
    [
        (lambda rows: rows.to_dict("records"), lambda table: [row["x2"] for row in table]),
        (lambda rows: rows.to_dict("index"), lambda table: [row["x2"] for row in table.values()]),
        (lambda rows: rows.to_dict("list"), lambda table: table["x2"]),
        (pd.DataFrame.to_records, lambda table: table["x2"]),
        (lambda rows: rows.to_numpy()[:, ::-1], lambda table: table[:, 4]),
    ],
)
def test_tables_of_other_kinds_lose_their_other_columns(make, read, tmp_path):
    table = make(REGISTRY[KEPT])

    def centred(values):
        return values - np.mean(read(table))

    check_discreet(cox("centred(x2)"), tmp_path / "fit")


def test_other_rows_that_are_read_lose_their_names_and_are_reported(tmp_path):
    registry = REGISTRY.set_index("patient")

    def centred(values):
        return values - registry["x2"].mean()

    with pytest.warns(UserWarning, match=r"also holds 'registry' \(90 rows\)"):
        check_discreet(cox("centred(x2)"), tmp_path / "fit")


def test_a_table_that_is_interpolated_stays_whole(tmp_path):
    table = pd.DataFrame({"at": np.arange(100), "rate": np.arange(100) ** 2, "by": "secret"})

    def rate(values):
        return np.interp(values, table["at"], table["rate"])

    with pytest.warns(UserWarning, match="also holds 'table'"):
        check_discreet(cox("rate(dose)"), tmp_path / "fit", pd.DataFrame({"dose": [3, 80]}))


def test_a_frame_inside_another_librarys_object_is_reported(tmp_path):
    by_site = REGISTRY.groupby("site")

    def typical(sites):
        return sites.map(by_site["x2"].mean())

    with pytest.warns(UserWarning, match="a table inside another object"):
        cox("typical(site)").save(tmp_path / "fit")


@posix
@pytest.mark.parametrize(("before", "after"), [(None, 0o600), (0o600, 0o600), (0o664, 0o664)])
def test_a_file_is_private_while_it_is_written(before, after, tmp_path, monkeypatch):
    path, seen = tmp_path / "fit", []
    if before is not None:
        path.touch()
        path.chmod(before)
    monkeypatch.setattr(os, "fsync", lambda file: seen.append(stat.S_IMODE(os.fstat(file).st_mode)))
    fit("cox", "mle", REGISTRY, FORMULA).save(path)
    assert seen == [0o600] and stat.S_IMODE(path.stat().st_mode) == after
