"""Opening a file from someone else, with ``allow_code=False``."""

import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import lbsurv
from lbsurv.storage import archive
from lbsurv.storage.plain_values import decode, encode

from ..helpers import TOTAL, close, cohort, fit, quiet

DATA = cohort(120).assign(**{"blood pressure": np.arange(120) % 11})
LEFT = "Surv(y, a, delta) ~ "


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit"


@pytest.fixture
def no_unpickling(monkeypatch):
    def forbid():
        for module in (pickle, cloudpickle):
            monkeypatch.setattr(module, "loads", lambda *_: pytest.fail("It unpickled."))

    return forbid


@pytest.mark.parametrize(
    "right",
    [
        "C(site, Treatment('west')) * x1 + bs(x2, df=3) + Q('blood pressure')",
        "np.log(x2 + 1) + I(x2 > x2.median()) + site.isin(['west']) + strata(x1)",
        "pd.qcut(x2, 3) + I(x2 - x2.groupby(site).transform('mean')) + abs(x2)",
        "I(x2 > cut) + site.map(scores) + tanh(x2)",
    ],
)
def test_ordinary_formulas_open(right, path, no_unpickling):
    cut, scores, tanh = 0.1, {"north": 0, "south": 1, "west": 3}, np.tanh  # noqa: F841
    with quiet():
        results = lbsurv.cox(LEFT + right, DATA, truncation=stats.expon(scale=30)).fit()
    results.save(path)
    no_unpickling()
    close(lbsurv.load(path, allow_code=False).predict(DATA[:4]), results.predict()[:4])


@pytest.mark.parametrize("old", sorted(Path(__file__).parents[1].glob("saved/*/*.lbsurv")), ids=str)
def test_stored_files_open(old, no_unpickling):
    no_unpickling()
    assert lbsurv.load(old, allow_code=False).converged


def test_pickled_code_is_refused_unless_the_caller_gives_their_own(path, no_unpickling):
    results = fit("cox", "weighted", DATA, TOTAL, sampling_weight=lambda t: t**0.5)
    results.save(path)
    no_unpickling()
    with pytest.raises(ValueError, match="pickled code 'sampling_weight'"):
        lbsurv.load(path, allow_code=False)
    loaded = lbsurv.load(path, {"sampling_weight": np.sqrt}, allow_code=False)
    close(loaded.params, results.params)


def rewritten(path, formula=None, namespace=None, column=None, **options):
    """Save a plain fit, and then change what the file says."""
    fit("cox", "weighted", DATA).save(path)
    state = archive.read(path)
    source = decode(state["source"], {})
    source["formula"] = formula or source["formula"]
    source["namespace"] = namespace or {}
    if column is not None:
        source["frame"][column] = 1.0
    state.update(source=encode(source), options=encode(decode(state["options"], {}) | options))
    path.write_bytes(archive.to_bytes(state))


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("open(MARK, 'w')", "open"),
        ("Q('open')(MARK, 'w')", "open"),
        ("I(1 and Q('x1', k=open(MARK, 'w')))", "open"),
        ("x1.to_csv(MARK)", "to_csv"),
        ("x1.transform('to_csv', 0, MARK)", "transform"),
        ("x1.map(x1.transform)", "transform"),
        ("np.savetxt(MARK, x1)", "savetxt"),
        ("pd.io.common.os.mkdir(MARK)", "mkdir"),
        ("x1.__class__", "__class__"),
        ("I([open(MARK, 'w') for _ in [1]])", "for _ in"),
        ("x1.map(lambda v: open(MARK, 'w'))", "lambda"),
        ("I([np][0].savetxt(MARK, x1))", "savetxt"),
    ],
)
def test_other_code_is_refused_before_it_runs(code, named, path):
    mark = path.with_name("mark")
    code = code.replace("MARK", repr(mark.as_posix()))
    places = [
        {"formula": LEFT + code},
        {"formula": f"Surv(y, a, {code}) ~ x1"},
        {"formula": f"{LEFT} x1 + strata({code})"},
        {"formula": LEFT + code, "column": "open"},
        {"censoring": f"~ {code}"},
        {"truncation": f"~ C({code})"},
    ]
    for place in places:
        rewritten(path, **place)
        with pytest.raises(ValueError, match=f"allow_code=False refuses.*{named}"):
            lbsurv.load(path, allow_code=False)
        assert not mark.exists()


def test_modules_and_stray_options_are_refused(path):
    rewritten(path, LEFT + "stats.zscore(x2)", {"stats": stats})
    with pytest.raises(ValueError, match=r"the module 'scipy\.stats'"):
        lbsurv.load(path, allow_code=False)
    rewritten(path, subset="x1 > 0")
    with pytest.raises(ValueError, match=r"damaged.*subset"):
        lbsurv.load(path, allow_code=False)
