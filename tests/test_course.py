"""The lessons as they are stored. `make docs` reruns them, and `make course` stores them anew."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "vignettes"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
DECIMAL = re.compile(r"\d+\.\d+")
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def cells(lesson, kind):
    stored = json.loads(lesson.read_text("utf-8"))["cells"]
    return [cell for cell in stored if cell["cell_type"] == kind]


def source(lesson, kind):
    return "\n".join("".join(cell["source"]) for cell in cells(lesson, kind))


def outputs(lesson):
    return [output for cell in cells(lesson, "code") for output in cell["outputs"]]


def printed(lesson):
    texts = [each.get("text") or each["data"]["text/plain"] for each in outputs(lesson)]
    return "\n".join("".join(text) for text in texts)


def test_the_syllabus_lists_the_lessons_in_order():
    listed = re.findall(r"\]\((.+?\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed
    assert listed == [lesson.name for lesson in LESSONS]


@each_lesson
def test_aims_come_first_and_every_exercise_is_answered_last(lesson):
    text = source(lesson, "markdown")
    headings = re.findall(r"^## (.+)", text, re.M)
    assert headings[0] == "Aims"
    assert headings[-2:] == ["Exercises", "Answers"]
    exercises, answers = text.split("## Exercises")[1].split("## Answers")
    asked = re.findall(r"^(\d)\. ", exercises, re.M)
    assert len(asked) >= 2
    assert re.findall(r"^\*\*(\d)\.\*\*", answers, re.M) == asked


@each_lesson
def test_outputs_are_stored_from_one_run_with_pictures(lesson):
    counts = [cell["execution_count"] for cell in cells(lesson, "code")]
    assert counts == list(range(1, len(counts) + 1))
    assert all(output["output_type"] != "error" for output in outputs(lesson))
    assert any("image/png" in output.get("data", {}) for output in outputs(lesson))
    assert lesson.stat().st_size < 150_000


@each_lesson
def test_outputs_hold_nothing_of_the_machine(lesson):
    assert not re.search(r"ipykernel|\.py:\d|/tmp/|/home/| at 0x|it/s|\d\d:\d\d", printed(lesson))
    for cell in cells(lesson, "code"):
        warned = any(output.get("name") == "stderr" for output in cell["outputs"])
        assert cell["metadata"] == ({"mystnb": {"output_stderr": "show"}} if warned else {})


@each_lesson
def test_decimals_in_the_text_are_printed_or_set(lesson):
    known = [float(each) for each in DECIMAL.findall(printed(lesson) + source(lesson, "code"))]

    def is_known(quoted):
        half_a_unit = 0.5001 * 10 ** -len(quoted.split(".")[1])
        return any(abs(value - float(quoted)) < half_a_unit for value in known)

    assert [q for q in DECIMAL.findall(source(lesson, "markdown")) if not is_known(q)] == []
