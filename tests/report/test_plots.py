"""What every plot lets its user choose, and the table of numbers at risk."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import same_color

import lbsurv

from ..helpers import FORMULA, cohort, fit, quiet

DATA = cohort(200)


@pytest.fixture(scope="module")
def curves():
    with quiet():
        return lbsurv.survfit("Surv(y, a, delta) ~ site", DATA, "product-limit")


def written(ax, row):
    """Return the times and counts that stand in a row of the table."""
    names = [text for text in ax.texts if text.xycoords == "axes fraction"]
    cells = [t for t in ax.texts if t not in names and t.xyann[1] == names[row].xyann[1]]
    return [text.xy[0] for text in cells], [int(text.get_text()) for text in cells]


@pytest.mark.parametrize("move", ["limits", "ticks", "shared limits"])
def test_the_table_follows_the_axis(curves, move):
    ax, other = pyplot.subplots(2, sharex=True)[1]
    curves.plot(ax, at_risk=True)
    if move == "ticks":
        ax.set_xticks([0.3, 0.9])
        ax.figure.canvas.draw()
    else:
        (ax if move == "limits" else other).set_xlim(0.2, 1.0)
    low, high = ax.get_xlim()
    times, counts = written(ax, 3)
    assert times == [tick for tick in ax.get_xticks() if low - 1e-9 <= tick <= high + 1e-9]
    west = DATA[DATA["site"] == "west"]
    assert counts == [((west["a"] < time) & (time <= west["y"])).sum() for time in times]


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_the_table_takes_its_own_space_in_a_grid(curves, layout):
    figure, grid = pyplot.subplots(2, 2, figsize=(9, 7), layout=layout)
    for ax in grid.flat:
        curves.plot(ax, at_risk=True)
    figure.canvas.draw()
    taken = {ax: ax.get_tightbbox() for ax in grid.flat}
    for ax in grid.flat:
        for box in (text.get_window_extent() for text in ax.texts):
            assert box.x0 >= 0 and box.y0 >= 0
            assert not any(box.overlaps(taken[o]) for o in grid.flat if o is not ax)


def test_colours_lines_and_labels_by_list_or_name(curves):
    names = {"north": "N", "site=west": "W"}
    ax = curves.plot(color=["red", "green", "blue"], linestyle=":", label=names, at_risk=True)
    assert [line.get_color() for line in ax.lines] == ["red", "green", "blue"]
    assert {line.get_linestyle() for line in ax.lines} == {":"}
    assert [line.get_label() for line in ax.lines] == ["N", "site=south", "W"]
    assert {"N", "W"} < {text.get_text() for text in ax.texts}


@pytest.mark.parametrize("options", [{"color": ["red"]}, {"label": {"east": "E"}}])
def test_a_choice_that_fits_no_curve_is_refused(curves, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        curves.plot(**options)


@pytest.mark.parametrize(
    ("family", "method"),
    [
        ("cox", "plot_truncation"),
        ("cox", "plot_schoenfeld"),
        ("aft", "plot_qq"),
        ("transformation", "plot_transformation"),
    ],
)
def test_every_plot_of_a_fit_takes_them(family, method):
    ax = getattr(fit(family, None, DATA), method)(color=(1, 0, 0), label="Mine")
    assert any(same_color(line.get_color(), "red") for line in ax.lines)
    assert any(text.get_text().startswith("Mine") for text in ax.get_legend().get_texts())


def test_groups_can_be_drawn_against_a_law():
    results = fit("aft", None, cohort(15_000), FORMULA.replace(" + x2", ""))
    ax = results.plot_qq("x1", distribution="weibull")
    assert "weibull" in ax.get_xlabel()
    # The cohort's Weibull shape is 2, so log time rises by half as much as the standard error law.
    slopes = [np.polyfit(*line.get_data(), 1)[0] for line in ax.lines[1::2]]
    assert slopes == pytest.approx([0.5, 0.5], abs=0.06)
