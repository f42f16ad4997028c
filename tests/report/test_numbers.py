"""What a reader needs to check a pack: unrounded numbers, the columns used, and differences that add up."""

import io

import docx
import numpy as np
import pandas as pd
import pytest
from docx.shared import Mm

import valuesets
from tests.paths import DATA
from tests.report.packs import methods, pack_of, trial, words
from valuesets.errors import ValueSetsError
from valuesets.figures.export import images
from valuesets.figures.trial import icer_text
from valuesets.outcomes.decision.frontier import Icer
from valuesets.report.formats import cell_text
from valuesets.report.formats.writing import render

UPLOADS = DATA / "uploads"
CANADA = "eq5d5l-ca-2016"


def sheet(pack, name):
    sheets = pd.read_excel(io.BytesIO(render(pack, "xlsx")), sheet_name=None, engine="calamine")
    return next(frame for title, frame in sheets.items() if title.endswith(name))


def exhibit(pack, key):
    return next(each for each in pack.exhibits if each.key.endswith(key))


def test_the_workbook_has_each_arm_s_result_unrounded():
    arms = {"Control": (0, 500), "A": (0.14, 900.25), "B": (0.02, 2000)}
    found = sheet(pack_of(trial(arms)), "cost effectiveness").set_index("Arm")
    assert found.loc["A", "Cost per QALY"] == pytest.approx(400.25 / 0.07)
    assert found.loc["A", "Net benefit"] == pytest.approx(25_000 * 0.07 - 400.25)
    assert found.loc["A", "95% low"] < found.loc["A", "Net benefit"] < found.loc["A", "95% high"]
    assert found["Cost per QALY, note"].tolist() == ["Cheapest", "against Control", "Dominated by A"]
    assert found["Probability best"].sum() == pytest.approx(1)


def test_the_workbook_has_each_value_set_s_result_unrounded():
    sets = [CANADA, "eq5d5l-be-2022", "eq5d5l-uk-2026"]
    pack = valuesets.analyse(UPLOADS / "trial-long.csv", sets, cost_difference=1000.5).pack()
    found = sheet(pack, "every set")
    gains = found["QALY difference"].to_numpy()
    assert found["Cost per QALY"].to_numpy() == pytest.approx(1000.5 / gains, rel=1e-9)
    assert found["Net benefit"].to_numpy() == pytest.approx(25_000 * gains - 1000.5, rel=1e-9)


@pytest.mark.parametrize(
    ("cell", "label", "note"),
    [
        (icer_text.cell(Icer("ratio", 1200), "£"), "£1,200", None),
        (icer_text.cell(Icer("saving", 1200), "CHF"), "CHF 1,200 saved per QALY lost", "saved per QALY lost"),
        (icer_text.step_cell(20, "£", "Arm 1"), "£20 against Arm 1", "against Arm 1"),
        (icer_text.cell(Icer("dominated"), "£"), "Dominated", "Dominated"),
        (icer_text.cell(Icer("unstable", 9e6), "£"), "Unstable", "Unstable"),
    ],
)
def test_the_words_of_a_ratio_stay_beside_its_number(cell, label, note):
    assert (cell.printed, cell.beside.get("note")) == (label, note)


def test_within_a_sentence_a_word_loses_its_capital_and_a_currency_does_not():
    assert icer_text.phrase(Icer("dominant"), "CHF") == "dominant"
    assert icer_text.phrase(Icer("saving", 20), "CHF") == "CHF 20 saved per QALY lost"


def test_a_chart_s_thresholds_and_percentages_have_no_idle_decimals():
    rows = cell_text.text_rows(
        exhibit(pack_of(trial({"Control": (0, 500), "A": (0.2, 900)})), "acceptability")
    )
    assert rows[-1] == ["75,000", "100.0"]


def test_the_summary_says_why_the_means_do_not_give_the_difference():
    summary = valuesets.analyse(UPLOADS / "trial-long.csv", CANADA).pack().story[0]
    assert summary.sentences[0].startswith("Adjusted QALY difference: +0.955")
    qalys = pd.read_csv(UPLOADS / "trial-expected.csv")["qaly"]
    gap = qalys[3:].mean() - qalys[:3].mean()
    assert f"adjusted for baseline utility; the plain means differ by {gap:.3f}." in summary.points[0]


def test_a_cost_per_qaly_is_shown_with_the_difference_that_it_is_from():
    frame = pd.read_csv(UPLOADS / "trial-long.csv")
    frame = pd.concat(frame.assign(id=frame["id"] + copy) for copy in "abc")
    frame["cost"] = np.where(frame["month"] > 0, 100 + 900 * (frame["arm"] == "Treatment"), np.nan)
    frame.loc[frame["id"] == "P01a", "cost"] = np.nan
    pack = valuesets.analyse(frame, [CANADA, "eq5d5l-be-2022", "eq5d5l-uk-2026"]).pack()
    found = sheet(pack, "every set")
    assert (found["Cost per QALY"] * found["In those with costs"]).to_numpy() == pytest.approx(3 * 900)
    assert (found["In those with costs"] != found["QALY difference"]).all()
    assert pack.story[0].numbers[2].detail.endswith("in those with costs")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "said"),
    [
        (
            "trial-long.csv",
            ["identified by “id”", "arm was given by “arm”", "timed by “month”", "No column was"],
        ),
        ("trial-cdisc-qs.csv", ["a row per answer", "“QSTESTCD”", "“EQ5D0201”, “EQ5D0202”"]),
        ("trial-wide-redcap.csv", ["a row per patient", "_mb_"]),
        ("deaths.csv", ["Deaths were read from “"]),
    ],
)
def test_the_methods_name_the_columns_used(file, said):
    text = methods(valuesets.analyse(UPLOADS / file, [CANADA, "eq5d5l-be-2022"]).pack())
    assert [each for each in said if each not in text] == []


def test_no_verdict_is_tested_where_none_is_given():
    frame = trial({"Control": (0, 500), "Drug": (0.2, 900)}).assign(cost=lambda rows: rows["cost"].fillna(0))
    # Only those who miss the last visit have a cost in Control, so only imputation can compare costs.
    frame.loc[[1, 3, 5], "utility"] = np.nan
    frame.loc[range(7, 24, 2), "cost"] = np.nan
    pack = pack_of(frame)
    assert any("no verdict" in text for text in pack.story[0].warnings)
    assert "The direction of the result" in words(pack)
    assert "The verdict" not in words(pack)


def test_imputation_that_reverses_the_verdict_does_not_seem_to_confirm_it():
    frame = trial({"Control": (0, 500), "Drug": (0.2, 2900)})
    # Drug's dearest patients miss the last visit, so only the imputed analysis counts them.
    middle = frame[frame["month"] == 12].assign(month=6, cost=0.0)
    middle.loc[middle["id"].isin([f"Person-Drug-{n}" for n in range(3)]), "cost"] = 9000
    frame.loc[[25, 27, 29], "utility"] = np.nan
    pack = pack_of(pd.concat([frame, middle]), threshold=20_000)
    assert pack.story[0].title.endswith("Drug is cost-effective")
    assert "Imputation alone changes the verdict" in words(pack)


def test_a_price_year_with_no_costs_is_refused():
    with pytest.raises(ValueSetsError, match="price_year cannot be applied"):
        valuesets.analyse(trial({"Control": (0, None), "Drug": (0.2, None)}), price_year=2024)


def test_a_long_name_does_not_run_an_axis_s_title_off_the_chart():
    name = "Cognitive behavioural therapy plus supervised graded exercise in the community"
    figure = exhibit(pack_of(trial({name: (0, 500), "Drug": (0.2, 900)}), reference_arm=name), "plane")
    assert (
        ">QALY difference against Cognitive behavioural therapy plus</tspan>" in images.svg(figure).decode()
    )


@pytest.mark.slow
def test_a_wide_table_shrinks_to_a_template_s_narrow_page(tmp_path):
    template = docx.Document()
    template.sections[0].left_margin = template.sections[0].right_margin = Mm(50)
    template.save(tmp_path / "ours.docx")
    result = valuesets.analyse(trial({"Control": (0, None), "Drug": (0.2, None)}))
    sizes = []
    for chosen in (None, tmp_path / "ours.docx"):
        result.save(tmp_path / "pack.docx", template=chosen)
        sizes.append(
            docx.Document(tmp_path / "pack.docx").tables[1].cell(0, 0).paragraphs[0].runs[0].font.size
        )
    assert sizes[0] is None
    assert sizes[1].pt < 7


def test_a_control_character_on_every_row_of_a_csv_is_only_a_label(tmp_path):
    trial({"Usual\acare": (0, None), "Drug": (0.2, None)}).to_csv(tmp_path / "trial.csv", index=False)
    assert "Drug gives 0.100 more QALYs than Usual care" in pack_of(tmp_path / "trial.csv").story[0].title
