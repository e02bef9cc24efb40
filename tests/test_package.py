"""The wheel, and the rules about what imports what."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "venv")
    )
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    assert (site / "lbsurv/_data/README.md").exists()
    assert len(list(site.glob("lbsurv/**/*.py"))) == len(list(ROOT.glob("lbsurv/**/*.py")))
    script = (
        "import sys, lbsurv; print(lbsurv.__file__)\n"
        "data = lbsurv.datasets.load_channing()\n"
        "print(lbsurv.cox('Surv(y, a, delta) ~ C(sex)', data).fit().summary())\n"
        "assert not {'matplotlib', 'joblib', 'tqdm'} & set(sys.modules)"
    )
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site)) and "450, with 172 events" in done.stdout


def test_numerical_code_knows_nothing_of_formulas_frames_or_plots():
    outside = r"(pandas|patsy|statsmodels|matplotlib|\.\.(inputs|models|report|checks))"
    for path in [*ROOT.glob("lbsurv/sampling/*.py"), *ROOT.glob("lbsurv/estimators/*.py")]:
        assert not re.search(rf"(from|import) {outside}", path.read_text("utf-8")), path
