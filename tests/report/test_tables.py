"""Tables for a paper, the forest plot of their rows, and notebooks."""

import csv
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import lbsurv

from ..helpers import FORMULA, cohort, fit, quiet

DATA = cohort(200)
LEFT = "Surv(y, a, delta) ~ "
RATIO = "Hazard ratio (95% CI)"
AWKWARD = ["=1+1", "50% up_$5 & $6", "<b>|*x*", "-2+3", "@sum", "#N/A"]


def cox(terms, data=DATA, estimator="mle", **options):
    return fit("cox", estimator, data, LEFT + terms, **options)


def test_a_row_for_each_level_with_its_counts():
    results = cox("C(site, Treatment('south')) + x2", weights=1 + DATA["x1"])
    table, people = results.table(), (1 + DATA["x1"])
    assert table.index.tolist() == [*(("site", s) for s in ("north", "south", "west")), ("x2", "")]
    for column, counted in (("Subjects", people), ("Events", people * DATA["delta"])):
        expected = [*counted.groupby(DATA["site"]).sum(), counted.sum()]
        assert table[column].astype(int).tolist() == expected
    assert table[RATIO].iloc[1] == "1 (reference)"
    west = results.summary_frame().iloc[1]
    assert table[RATIO].iloc[2] == "{:.2f} ({:.2f} to {:.2f})".format(*west.iloc[-3:])
    assert table["p"].iloc[2] == f"{west['pvalue']:.3f}"


@pytest.mark.parametrize("coding", ["Sum", "Helmert", "Poly"])
def test_the_table_does_not_depend_on_the_coding(coding):
    pd.testing.assert_frame_equal(cox(f"C(site, {coding})").table(), cox("site").table())


def test_a_ratio_near_one_keeps_its_interval():
    text = cox("big", DATA.assign(big=DATA["x2"] * 5000)).table()[RATIO].iloc[0]
    assert text.startswith("1.0002 (1.0001 to 1.0003")


def test_a_spline_has_a_joint_test_and_no_ratios():
    results = cox("x1 + bs(x2, df=3)")
    row = results.table().loc["x2"].squeeze()
    joint = results.wald_test_terms().table["pvalue"].iloc[1]
    assert (row[RATIO], row["p"]) == ("not linear", "<0.001" if joint < 0.001 else f"{joint:.3f}")
    assert results.summary_frame()["hazard_ratio"].notna().tolist() == [True, False, False, False]
    assert len(results.summary().tables[-1].rows) == 2


def test_other_families_and_kinds_of_row():
    assert fit("aft", "mle", DATA).table().index.tolist() == [("x1", ""), ("x2", "")]
    ranks = fit("rank_correlation", None, DATA).table()["Coefficient (95% CI)"]
    assert ranks.loc["x2"].item() == "-1 (fixed)"
    late = {"late": lambda t, data: data["x1"] * (t > 1)}
    table = cox("site * x2", estimator="delayed-entry", time_varying=late).table()
    times = "site \N{MULTIPLICATION SIGN} x2"
    assert table.index.tolist()[-3:] == [(times, "south"), (times, "west"), ("late", "")]
    with pytest.raises(ValueError, match="null model"):
        cox("1").table()


@pytest.mark.filterwarnings("ignore")
def test_where_a_search_stopped_is_no_estimate():
    table = cox("x2 + I(delta == 0)", estimator="delayed-entry").table()
    assert table[RATIO].loc["delta == 0"].tolist() == ["1 (reference)", "no estimate"]


@pytest.mark.parametrize(
    "level", [{"site=west": "W"}, {("site", "west"): "W"}, {"west": "W"}, {"C(site)[T.west]": "W"}]
)
def test_labels(level):
    table = cox("C(site) + x2").table(
        {"x2": "Dose", "C(site)": "Site", "Events": "Deaths", **level}
    )
    assert table.index.tolist()[2:] == [("Site", "W"), ("Dose", "")] and "Deaths" in table


def test_a_label_that_names_nothing_is_refused():
    with pytest.raises(ValueError, match=r"'x3'.*'x2'"):
        cox("x2").table({"x3": "Dose"})


@pytest.fixture(scope="module", params=["fit", "comparison", "comparison's table", "case mix"])
def awkward(request):
    results = cox("kind", DATA.assign(kind=np.resize(AWKWARD, len(DATA))))
    return {
        "fit": results.table,
        "comparison": lambda: lbsurv.compare(results, names=AWKWARD[:1]).reset_index(),
        "comparison's table": lbsurv.compare(results).table,
        "case mix": lambda: results.case_mix().table(),
    }[request.param]()


def test_exports_keep_names_as_text(awkward):
    cells = [cell for row in csv.reader(io.StringIO(awkward.to_csv())) for cell in row]
    assert "'=1+1" in cells and not {"=1+1", "-2+3", "@sum"} & {*cells}
    assert r"50\% up\_\$5 \& \$6" in awkward.to_latex() and "<b>" not in awkward.to_latex()
    assert r"\<b>\|\*x\*" in awkward.to_markdown()
    for page in (awkward.to_html(), awkward._repr_html_()):
        assert "&lt;b&gt;" in page and "mathjax_ignore" in page


def test_a_workbook_holds_no_formula(awkward, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    awkward.to_excel(tmp_path / "table.xlsx")
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "table.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value in AWKWARD} == {"s"}


def test_a_summary_keeps_a_name_out_of_a_spreadsheets_formulas():
    response = lbsurv.Surv(DATA["y"], DATA["a"], DATA["delta"])
    text = lbsurv.Cox(response, DATA["x2"].to_frame("=A1")).fit(check=False).summary().as_csv()
    assert "\n'=A1," in text and ",'-" not in text


def test_fits_side_by_side():
    small, large = cox("x1"), cox("site + x1")
    table = pickle.loads(pickle.dumps(lbsurv.compare(small, large))).table()
    assert table["base model", RATIO].tolist() == [small.table()[RATIO].item(), "", "", ""]
    assert table["with site", RATIO].tolist()[1:] == large.table()[RATIO].tolist()[:3]
    with quiet():
        unequal = lbsurv.compare(small, cox("x1", DATA[:150])).table()
    assert unequal["n = 150", "Subjects"].item() == "150"


def test_the_case_mix_in_percentages():
    mix = cox("C(x1) + x2").case_mix()
    row, table = 100 * mix.loc["x1=1"], mix.table({"x1=1": "Yes"})
    assert table.loc["x1", "Yes"].tolist() == [
        f"{row['cohort']:.1f}%",
        "{:.1f}% ({:.1f} to {:.1f})".format(*row.iloc[1:]),
    ]


@pytest.mark.parametrize(
    ("options", "names"),
    [
        (
            [{}, {"truncation": "free"}, {"estimator": "composite"}],
            "mle, uniform|mle, free|composite",
        ),
        ([{}, {"truncation": stats.expon(scale=9)}], "uniform|truncation=expon(scale=9)"),
        ([{}, {"ties": "breslow"}], "efron|breslow"),
        ([{}, {"cov_type": "robust"}], "nonrobust errors|robust errors"),
        ([{}, {}], "fit 1|fit 2"),
    ],
)
def test_fits_are_named_by_what_differs(options, names):
    fits = [cox("x1", **own) for own in options]
    table = lbsurv.compare(fits, reference="mle (2)")
    assert "|".join(table.index.unique("fit")) == names
    assert table["relative_efficiency"].iloc[1] == 1


def test_the_forest_has_the_rows_and_numbers_of_the_table():
    results = cox("site + x2")
    figure, (ax, other) = pyplot.subplots(1, 2, figsize=(9, 3))
    results.plot(ax, labels={"x2": "Dose"}, color="red")
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["site: north", "site: south", "site: west", "Dose"]
    texts = sorted(ax.texts, key=lambda text: text.xy[1])
    assert [text.get_text() for text in texts] == results.table()[RATIO].tolist()
    assert ax.lines[0].get_color() == "red"
    figure.canvas.draw()
    assert not any(text.get_window_extent().overlaps(other.bbox) for text in texts)


def test_everything_renders_in_a_notebook_and_pickles():
    data, by_site = DATA.assign(status=DATA["delta"] * (1 + DATA["x1"])), LEFT + "site"
    results = cox("site + x2")
    with quiet():
        things = [
            results,
            results.summary(),
            results.survfit(DATA[:2]),
            results.t_test("x2 = 0"),
            results.wald_test("x2 = 0", scalar=True),
            results.f_test("x2 = 0"),
            results.wald_test_terms(),
            results.t_test_pairwise("site"),
            results.compare_lr_test(cox("x2")),
            results.test_proportional_hazards(0, 50),
            results.check_assumptions(),
            results.sensitivity(),
            results.case_mix(),
            results.marginal_survival("site"),
            results.table(),
            lbsurv.survfit(by_site, DATA),
            lbsurv.survdiff(by_site, DATA),
            lbsurv.stationarity_test(FORMULA, DATA, "likelihood-ratio"),
            lbsurv.cumulative_incidence("Surv(y, a, status) ~ site", data),
        ]
        for thing in things:
            page = thing._repr_html_()
            assert "<table" in page and pickle.loads(pickle.dumps(thing))._repr_html_() == page


def test_fits_to_different_causes_have_no_relative_efficiency():
    data = DATA.assign(status=DATA["delta"] * (1 + DATA.index % 2))
    formula = "Surv(y, a, status) ~ x2"
    table = lbsurv.compare(*(fit("cox", None, data, formula, cause=cause) for cause in (1, 2)))
    assert table.index.unique("fit").tolist() == ["cause=1", "cause=2"]
    assert table["relative_efficiency"].isna().tolist() == [False, True]
