"""The wheel, and the rule that rooms keep to their public names."""

import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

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


def private_names(tree):
    """Return the private names that a module defines, and those that it reads from elsewhere."""
    defined, read = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.ImportFrom):
            read.update(alias.name for alias in node.names)
        elif isinstance(node, ast.Attribute):
            own = ast.unparse(node.value) in ("self", "cls", "super()", "sys")
            (defined if own else read).add(node.attr)
    return [{name for name in names if re.match("_[a-z]", name, re.I)} for names in (defined, read)]


@pytest.mark.parametrize(
    "room", sorted(path.parent.name for path in ROOT.glob("lbsurv/*/__init__.py"))
)
def test_no_room_reads_the_private_names_of_another(room):
    paths = list((ROOT / "lbsurv" / room).rglob("*.py"))
    modules = [private_names(ast.parse(path.read_text("utf-8"))) for path in paths]
    defined, read = (set().union(*names) for names in zip(*modules, strict=True))
    # A named tuple's methods are public, though they begin with an underscore.
    assert not read - defined - {"_asdict", "_replace"}
