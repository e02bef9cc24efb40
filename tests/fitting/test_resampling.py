"""The bootstrap and simulation studies, in one process, in several, and on a Dask cluster."""

import os
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lbsurv
from benchmarks import designs
from lbsurv.fitting.resampling import Resampler

from ..helpers import FORMULA, build, close, cohort, fit

DATA = cohort(150)
DESIGN = designs.liu(0.3)


def bootstrap(**running):
    return lbsurv.cox(FORMULA, DATA).fit("bootstrap", 40, 7, **running).draws


def study(generate=DESIGN, **running):
    models = designs.fits("cox", ["mle", "delayed-entry"])
    return lbsurv.simulation_study(
        generate, models, DESIGN.truth, 60, n_replicates=40, rng=7, **running
    )


def test_one_seed_gives_one_answer_for_any_number_of_jobs():
    close(bootstrap(n_jobs=2), bootstrap(), atol=1e-12)
    pd.testing.assert_frame_equal(study(n_jobs=2), study())


@pytest.mark.parametrize("estimator", ["weighted", "mle"])
@pytest.mark.parametrize("groups", [None, np.arange(150) // 3])
def test_a_draw_is_a_whole_new_fit_to_resampled_rows(estimator, groups):
    model = build("cox", estimator, DATA, ties="breslow", groups=groups)
    job = Resampler(
        model._setup.make_problem,
        model._setup.sample,
        model._setup.settings,
        model.fit()._fitted.point,
        True,
    )
    counts = model._setup.cohort.in_data_order(job.weights(np.random.default_rng(0)))
    assert counts.sum() == 150 and (
        groups is None or (np.ptp(counts.reshape(-1, 3), axis=1) == 0).all()
    )
    refit = fit("cox", estimator, DATA.loc[DATA.index.repeat(counts)], ties="breslow")
    draw = model._setup.coordinates.outward(job(np.random.default_rng(0)))
    close((draw - refit.params) / refit.bse, 0, atol=0.05)


def test_failed_draws_are_counted():
    data = DATA.assign(rare=1 * DATA.index.isin(DATA.index[DATA["delta"] == 1][:2]))
    with pytest.warns(lbsurv.AssumptionWarning, match=r"\d+ of 60 resampled fits"):
        results = lbsurv.cox(FORMULA + " + rare", data).fit("bootstrap", 60, 0)
    assert f"{len(results.draws.dropna())} of 60 draws" in str(results.summary())


def test_the_progress_bar(capsys):
    bootstrap()
    assert capsys.readouterr().err == ""
    bootstrap(progress=True)
    assert "40/40" in capsys.readouterr().err


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_ends_the_work_and_the_next_run_is_unharmed(n_jobs, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("tqdm.std.tqdm.update", interrupt)
        lbsurv.cox(FORMULA, DATA).fit("bootstrap", 100_000, 0, n_jobs)
    close(bootstrap(n_jobs=n_jobs), bootstrap(), atol=1e-12)


def test_a_studys_measures_and_their_monte_carlo_errors():
    def generate(n, rng):
        return pd.DataFrame({"y": rng.normal(0.5, 1, n)})

    models = {"half": lambda data: smf.ols("y ~ 1", data[:8]), "all": partial(smf.ols, "y ~ 1")}
    result = lbsurv.simulation_study(
        generate, models, {"Intercept": 0.5}, 16, n_replicates=400, rng=0
    )
    row, raw = result.iloc[1], result.estimates.query("fit == 'all'")
    # The exact values for a t interval on 16 normal observations.
    exact = {"bias": 0, "sd": 0.25, "mean_se": 0.2459, "coverage": 0.95, "power": 0.465}
    for name, value in {**exact, "relative_efficiency": 2}.items():
        assert abs(row[name] - value) < 3 * row[f"{name}_mcse"]
    close(row[["bias", "sd"]].astype(float), [raw["estimate"].mean() - 0.5, raw["estimate"].std()])
    errors = row[["bias_mcse", "sd_mcse", "power_mcse", "relative_efficiency_mcse"]].astype(float)
    close(errors, np.array([0.25, 0.25 / np.sqrt(2), 0.5, 2 * np.sqrt(2)]) / 20, atol=0, rtol=0.2)


def test_failed_fits_are_counted_and_shown():
    def fragile(data):
        return lbsurv.cox(FORMULA if data["x1"].iloc[0] else "Surv(a, y, delta) ~ x1", data)

    with pytest.warns(ConvergenceWarning, match=r"'fragile' failed in \d+ of 20.*swapped"):
        result = lbsurv.simulation_study(
            DESIGN, {"fragile": fragile}, {"x1": 0.5}, [50, 80], n_replicates=20, rng=0
        )
    assert (
        result["failed"].tolist()
        == result.estimates["estimate"].isna().groupby(result.estimates["n"]).sum().tolist()
    )
    assert (
        f"{result['failed'].sum()} failed"
        in result.plot("power").get_legend().get_texts()[0].get_text()
    )
    assert study().plot("coverage").get_xlabel().startswith("Coverage")


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        yield client


# Dask leaves sockets for the garbage collector, and warns of a port that it does not use.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
    "ignore:Port .* is already",
)
def test_a_dask_cluster(client, tmp_path):
    with joblib.parallel_config(backend="sequential"):
        expected_draws, expected_study = bootstrap(), study()
    close(bootstrap(), expected_draws, atol=1e-12)

    class Counted:
        """Records each time that it is unpacked, and ends the first worker to get half way."""

        def __init__(self):
            self.calls = 0

        def __setstate__(self, state):
            self.calls = 0
            with open(tmp_path / "unpacked", "a") as log:
                print(os.getpid(), file=log)

        def __call__(self, n, rng):
            self.calls += 1
            if self.calls == 10 and not (tmp_path / "lost").exists():
                (tmp_path / "lost").touch()
                os._exit(1)
            return lbsurv.simulate(n, truth, covariates, baseline=np.sqrt, censoring=0.3, rng=rng)

    truth, covariates = DESIGN.truth, DESIGN.options["covariates"]
    pd.testing.assert_frame_equal(study(Counted(), n_jobs=-1), expected_study)
    workers = (tmp_path / "unpacked").read_text().split()
    assert (tmp_path / "lost").exists() and 2 <= len(workers) == len(set(workers))
    assert str(os.getpid()) not in workers


@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
def test_every_backend_gives_the_same_draws(backend):
    model = build("cox", "delayed-entry", cohort())
    expected = model.fit("bootstrap", 9, rng=0).draws
    with joblib.parallel_config(backend=backend), warnings.catch_warnings():
        # From Python 3.12, forking a process that has threads is deprecated.
        warnings.simplefilter("ignore", DeprecationWarning)
        close(model.fit("bootstrap", 9, rng=0, n_jobs=2).draws, expected)
