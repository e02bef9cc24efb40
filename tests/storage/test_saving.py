"""Saving, loading and pickling."""

import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import lbsurv
from lbsurv.models.families import FAMILIES
from lbsurv.storage.state import FORMAT

from ..helpers import FORMULA, TOTAL, close, cohort, fit
from ..saved.write import NEW, findings

SAVED = sorted(Path(__file__).parents[1].glob("saved/format-*/*.lbsurv"))
DATA = cohort(150)
REPORT = (
    "str(fit.summary()), fit.predict(new).tolist(), "
    "fit.survfit(new).conf_int(1).values.tolist(), fit.wald_test_terms().table.values.tolist()"
)


def doubled(values):
    return 2 * values


def test_the_current_format_has_a_saved_fit_of_each_family():
    current = {path.stem for path in SAVED if path.parent.name == f"format-{FORMAT}"}
    assert current == set(FAMILIES)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_fits_saved_by_earlier_versions(path):
    results = lbsurv.load(path)
    for name, expected in json.loads(path.with_suffix(".json").read_text()).items():
        close(findings(results)[name], expected)
    assert "simulated" in str(results.summary())


def test_a_new_process_gives_the_same_results(tmp_path):
    formula = "Surv(y, a, delta) ~ bs(x2, df=4) + C(site, Treatment('west')) + doubled(x1)"
    fits = [lbsurv.cox(formula, DATA).fit(), lbsurv.aft(formula, DATA).fit()]
    fits.append(
        fit("transformation", "weighted", DATA, TOTAL, sampling_weight=lambda t: doubled(t))
    )
    fits[0].save(tmp_path / "0")
    (tmp_path / "1").write_bytes(pickle.dumps(fits[1]))
    joblib.dump(fits[2], tmp_path / "2")
    script = (
        f"import json, pickle, joblib, lbsurv; new = {NEW.to_dict('list')}\n"
        "fits = lbsurv.load('0'), pickle.load(open('1', 'rb')), joblib.load('2')\n"
        "pvalue = fits[0].test_proportional_hazards(1).pvalue\n"
        f"print(json.dumps([[{REPORT}] for fit in fits] + [pvalue]))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    *reports, pvalue = json.loads(done.stdout)
    assert pvalue == fits[0].test_proportional_hazards(1).pvalue
    for report, results in zip(reports, fits, strict=True):
        summary, *numbers = eval(REPORT, {"fit": results, "new": NEW})
        assert report[0] == summary
        for found, expected in zip(report[1:], numbers, strict=True):
            close(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([f"id{i}" for i in range(150)], name="id"),
        pd.MultiIndex.from_product([["p", "q"], range(75)]),
        pd.date_range("2020-01-01", periods=150, tz="Europe/Paris", freq="D"),
    ],
)
def test_indexes_and_kinds_of_column_survive(index, tmp_path):
    data = DATA.set_axis(index).assign(
        band=lambda d: pd.cut(d["x2"], 3), flag=lambda d: d["x1"] > 0
    )
    results = lbsurv.cox("Surv(y, a, delta) ~ band + flag", data, groups=np.arange(150) // 2).fit()
    results.save(tmp_path / "fit")
    loaded = lbsurv.load(tmp_path / "fit")
    pd.testing.assert_frame_equal(loaded.dfbeta, results.dfbeta, check_freq=False)
    close(loaded.predict(data), results.predict())


def test_a_file_holds_plain_values_and_only_the_columns_used(tmp_path):
    fit("cox", "mle", DATA.assign(name="a private remark")).save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as archive:
        document = archive.read("lbsurv.json").decode()
        assert all(name.endswith((".json", ".npy")) for name in archive.namelist())
    assert json.loads(document)["format"] == FORMAT
    assert "private" not in document and "north" not in document and '"code"' not in document
    pickled = pickle.dumps(fit("cox", "mle", DATA))
    assert b"pandas" not in pickled and b"patsy" not in pickled


def test_damaged_and_newer_files(tmp_path, monkeypatch):
    results, path = fit("cox", "mle", DATA), tmp_path / "fit"
    results.save(path)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for content in (
        b"",
        whole[:middle],
        whole[:middle] + bytes(50) + whole[middle + 50 :],
        b"y,a\n",
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            lbsurv.load(path)
    with monkeypatch.context() as patch:
        patch.setattr("lbsurv.storage.state.FORMAT", 99)
        results.save(path)
    with pytest.raises(ValueError, match="newer lbsurv"):
        lbsurv.load(path)


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError("No space left")

    fit("cox", "mle", DATA).save(tmp_path / "fit")
    monkeypatch.setattr(np, "save", full_disk)
    with pytest.raises(OSError, match="No space"):
        fit("cox", "composite", DATA).save(tmp_path / "fit")
    assert [path.name for path in tmp_path.iterdir()] == ["fit"]
    assert lbsurv.load(tmp_path / "fit").model.estimator == "mle"


def test_another_python_needs_the_users_functions_again(tmp_path, monkeypatch):
    results = lbsurv.cox(FORMULA + " + I(doubled(x2)**2)", DATA).fit()
    results.save(tmp_path / "fit")
    monkeypatch.setattr("lbsurv.storage.plain_values.PYTHON", "4.0")
    with pytest.raises(ValueError, match=r"functions=\{'doubled'"):
        lbsurv.load(tmp_path / "fit")
    close(lbsurv.load(tmp_path / "fit", {"doubled": doubled}).predict(NEW), results.predict(NEW))


def test_an_unfitted_model_pickles():
    model = lbsurv.aft(FORMULA, DATA, estimator="mle")
    close(pickle.loads(pickle.dumps(model)).fit().params, model.fit().params)
