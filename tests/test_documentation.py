"""The examples in the README and the manual. `make docs` runs the vignettes."""

import re
import shlex
from pathlib import Path

import pytest

import lbsurv
from benchmarks import validation
from lbsurv.__main__ import main

ROOT = Path(__file__).parents[1]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run_without_warnings(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            for line in code.splitlines():
                assert main(shlex.split(line.removeprefix("python -m lbsurv"))) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_lists_every_public_name():
    listed = set(
        re.findall(r":: (?:lbsurv\.datasets\.)?(\w+)", (ROOT / "docs/api.rst").read_text())
    )
    assert {*lbsurv.__all__, *lbsurv.datasets.__all__} - listed == {"__version__", "datasets"}


def test_every_table_of_the_validation_has_a_section_that_measures_it():
    markers = re.findall(r"<!-- (\S+) -->", (ROOT / "docs/validation.md").read_text("utf-8"))
    assert markers[::2] == list(validation.SECTIONS)
    assert set(markers[1::2]) == {"end"}
