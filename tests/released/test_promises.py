"""Programs and files from a released version keep working."""

import json
import pickle
from functools import cache
from pathlib import Path

import joblib
import pytest

import lbsurv

from ..helpers import FORMULA, close, cohort, fit
from ..saved.write import findings
from . import write

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
# Corrected: 0.1.0 gave these curves the sandwich's limits even if the fit was not robust.
ROBUST_CURVES = {"cox delayed-entry"}
current_interface = cache(write.interface)


def recorded(name):
    return [
        pytest.param(folder, key, value, id=f"{folder.name}-{key}")
        for folder in RELEASES
        for key, value in json.loads((folder / name).read_text()).items()
    ]


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_every_call_still_binds(folder):
    released, current = json.loads((folder / "interface.json").read_text()), current_interface()
    assert not released.keys() - current.keys()
    for name, old in released.items():
        # t_test_pairwise took any arguments, since it only raised an error.
        if old is None or name.endswith(".t_test_pairwise"):
            continue
        new = current[name]
        positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        added = [argument for argument in new if argument not in old]
        assert all(kind.startswith("VAR") or given != "required" for _, kind, given in added), name


@pytest.mark.parametrize(("folder", "key", "expected"), recorded("numbers.json"))
def test_every_estimator_gives_its_released_numbers(folder, key, expected):
    found = write.numbers(*key.split())
    if key in ROBUST_CURVES:
        robust = fit(*key.split(), cohort(200, seed=1), cov_type="robust")
        found["curves"] = findings(robust)["curves"]
    for name, values in expected.items():
        close(found[name], values)


@pytest.mark.parametrize(("folder", "name", "expected"), recorded("stored.json"))
def test_stored_fits_open_whole(folder, name, expected):
    path = folder / name
    if path.suffix != ".lbsurv":
        results = joblib.load(path)
    else:
        try:
            results = lbsurv.load(path)
        except ValueError as error:
            assert "saved by Python" in str(error)
            results = lbsurv.load(path, write.FUNCTIONS)
    found = findings(results)
    for key, values in expected.items():
        close(found[key], values)
    assert "Estimator" in str(results.summary()) and len(results.dfbeta) == 120


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_other_pickles_open(folder):
    model, response, comparison = (
        pickle.loads((folder / f"{name}.pickle").read_bytes())
        for name in ("model", "response", "comparison")
    )
    close(model.fit().params, lbsurv.aft(FORMULA, cohort(120), estimator="mle").fit().params)
    assert response.time == [-0.2, 0.3]
    assert len(comparison) == 4 and "azard ratio" in comparison.plot().get_xlabel()


@pytest.mark.parametrize(
    ("module", "error", "message"),
    [
        ("lbsurv.estimators.curve", ValueError, "another version of lbsurv.*Make them again"),
        ("lbsurv.models.curves", ValueError, "another version of lbsurv.*Make them again"),
        ("own_weights", ModuleNotFoundError, "own_weights"),
    ],
)
def test_pickled_curves_say_why_they_do_not_open(monkeypatch, module, error, message):
    curves = lbsurv.survfit("Surv(y, a, delta) ~ 1", cohort(120), check=False)
    names_a_lost_class = f"c{module}\nLost\n.".encode()
    monkeypatch.setattr(type(curves), "__getstate__", lambda self: names_a_lost_class)
    with pytest.raises(error, match=message):
        pickle.loads(pickle.dumps(curves))
