"""Saving, loading and pickling."""

import collections
import datetime
import json
import os
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import stats

import lbsurv
from lbsurv.models import saving
from lbsurv.models.families import FAMILIES
from lbsurv.storage import plain_values
from lbsurv.storage.state import FORMAT

from ..helpers import FORMULA, TOTAL, close, cohort, fit, quiet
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
    assert current >= set(FAMILIES)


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


def test_damaged_and_newer_files(tmp_path):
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
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("lbsurv.json", json.dumps({"format": 99, "rows": {"array": "0.arrow"}}))
    with pytest.raises(ValueError, match="newer lbsurv"):
        lbsurv.load(path)


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError("No space left")

    fit("cox", "mle", DATA).save(tmp_path / "fit")
    monkeypatch.setattr(os, "fsync", full_disk)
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


def test_a_missing_folder_is_named(tmp_path):
    results = fit("cox", "mle", DATA)
    for kind in (ValueError, FileNotFoundError):
        with pytest.raises(kind, match=r"folder .*results' does not exist"):
            results.save(tmp_path / "results" / "fit")
    with pytest.raises(ValueError, match="is a folder"):
        results.save(tmp_path)


OUTSIDE = {
    "I(x2 - value.x2)": collections.namedtuple("Typical", "x2")(0.1),
    "site.map(value)": collections.defaultdict(float, west=1.0),
    "site.isin(value)": {"west"},
    "x1.isin(value)": range(1, 3),
    "C(site, value)": patsy.Treatment("west"),
    "I(x2 * value[0, 1])": np.array([[1, 2.5]], dtype=object),
    "I(x2 * value.hour)": datetime.time(3),
    "value.cdf(x2)": stats.norm(0, 2),
}


@pytest.mark.parametrize("term", OUTSIDE)
def test_outside_values_load_again(term, tmp_path):
    value = OUTSIDE[term]  # noqa: F841
    with quiet():
        results = lbsurv.cox(f"Surv(y, a, delta) ~ {term}", DATA).fit()
    results.save(tmp_path / "fit")
    close(lbsurv.load(tmp_path / "fit").predict(NEW), results.predict(NEW))


@pytest.mark.parametrize(
    "options",
    [
        {"truncation": stats.rv_histogram(([6, 3], [0, 2, 9]), density=False)()},
        {"truncation": "free"},
        {"truncation": "~ C(site)"},
        {"cause": "stroke"},
        {"estimator": "weighted", "censoring": "~ x2", "weights": 1 + np.arange(150) % 2},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_and_notes_load_again(options, tmp_path):
    data = DATA
    if "cause" in options:
        causes = ["alive", "stroke", "other"]
        data = DATA.assign(
            delta=pd.Categorical.from_codes(DATA["delta"] * (1 + DATA.index % 2), causes)
        )
    with quiet():
        results = lbsurv.cox(FORMULA, data, **options).fit()
    results.save(tmp_path / "fit")
    for loaded in (lbsurv.load(tmp_path / "fit"), pickle.loads(pickle.dumps(results))):
        assert str(loaded.summary()) == str(results.summary()) and loaded.notes == results.notes
        close(loaded.dfbeta, results.dfbeta)


def test_what_would_not_load_is_not_saved(tmp_path):
    results = fit(
        "cox", "mle", DATA, FORMULA + " + I(x2 + np.random.default_rng().normal(size=150))"
    )
    with pytest.raises(ValueError, match=r"not saved.*random"):
        results.save(tmp_path / "fit")
    assert not list(tmp_path.iterdir())


def test_estimates_are_not_paired_with_another_function(tmp_path):
    with quiet():
        lbsurv.cox(FORMULA + " + I(doubled(x2)**2)", DATA).fit().save(tmp_path / "fit")
    with pytest.raises(ValueError, match="values of the formula are not those that were fitted"):
        lbsurv.load(tmp_path / "fit", {"doubled": np.exp})
    fit("cox", "weighted", DATA, TOTAL, sampling_weight=doubled).save(tmp_path / "fit")
    with pytest.raises(ValueError, match="values of sampling_weight"):
        lbsurv.load(tmp_path / "fit", {"sampling_weight": lambda t: t**2})
    old = Path(__file__).parents[1] / "released/0.1.0/own-function.lbsurv"
    with pytest.warns(lbsurv.AssumptionWarning, match="other estimates than the saved ones"):
        lbsurv.load(old, {"tripled": doubled})


def test_a_fit_of_format_1_keeps_the_columns_that_it_was_fitted_with():
    packed = fit("cox", "mle", DATA, "Surv(y, a, delta) ~ I((x1 > 0) | (x2 > 0))").__reduce__()[1][
        0
    ]
    old = [name.replace("|", "+") for name in packed["names"]]
    source = plain_values.decode(packed["source"], {})
    source["formula"] = source["formula"].replace("|", "+")
    packed.update(format=1, names=old, source=plain_values.encode(source), witness=None)
    loaded = pickle.loads(pickle.dumps(saving.restore(packed)))
    assert set(loaded.model.exog[:, 0]) == {0, 1}
