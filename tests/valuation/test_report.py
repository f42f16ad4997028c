"""The valuation report, and what a fitted set's uncertainty does downstream."""

import io

import docx
import numpy as np
import pandas as pd
import pptx
import pytest

import valuesets
from tests.valuation.studies import FAULTS, two_classes
from valuesets.figures.trial.qalys import mean_utility
from valuesets.files import Source
from valuesets.report.formats.writing import render
from valuesets.report.pages.valuation import valuation_report
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.settings import FitSettings


def report_of(changes, **frames):
    sources = {
        kind: Source.of_bytes(rows.to_csv(index=False).encode(), "Hidden.csv")
        for kind, rows in frames.items()
    }
    return valuation_report(Estimation(sources, FitSettings(changes={"form": "linear", **changes})))


def test_the_report_leads_with_the_set_and_its_warnings_and_names_nobody():
    values = pd.read_csv(FAULTS / "ctto.csv", dtype={"state": str})
    values = values.assign(interviewer=np.where(values["respondent"] % 2, "Hidden-1", "Hidden-2"))
    values.loc[0, "state"] = "Hidden"
    pack = report_of({}, ctto=values, dce=pd.read_csv(FAULTS / "dce.csv"))
    summary = pack.story[0]
    # The true steps total 0.29, and the worst state is four of them from the best.
    assert float(summary.numbers[0].value.replace("−", "-")) == pytest.approx(1 - 4 * 0.29, abs=0.03)
    assert summary.warnings == ("1 row could not be used.",)
    assert {"ctto-by-state", "choices-and-trade-offs", "heteroscedasticity", "adjacent-levels"} <= {
        p.key for p in pack.pages
    }
    sheets = pd.read_excel(io.BytesIO(render(pack, "xlsx")), None, engine="calamine")
    assert any("Interviewer" in sheet for sheet in sheets.values())
    assert not any("Hidden" in sheet.to_csv() for sheet in sheets.values())


def test_classes_and_unanchored_choices_have_reports():
    classes = report_of({"classes": (2,), "starts": 2}, dce=two_classes())
    assert [page.title[:7] for page in classes.story[1:3]] == ["Class 1", "Class 2"]
    assert "duration" in {page.key for page in classes.pages}
    assert report_of({}, dce=pd.read_csv(FAULTS / "dce.csv")).story[0].title.endswith("no value set")


@pytest.mark.slow
def test_the_report_is_written_in_each_format(fit, tmp_path):
    fit("--recipe", "quebec", "--simulated", "--compare", "--name", "<Ours>", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(
        text in page for text in ("&lt;Ours&gt;: valuing SF-6Dv2", "are simulated", "has the lowest BIC")
    )
    result = valuesets.fit(recipe="canada", simulated=True, random_effects=False)
    words = " ".join(each.text for each in docx.Document(*result.save(tmp_path / "r.docx")).paragraphs)
    assert "Traditional trade-offs are" in words
    assert "follow the Canada study, with changes" in words
    slides = pptx.Presentation(*result.save(tmp_path / "r.pptx")).slides
    assert slides[1].shapes.title.text.startswith("Utilities run from")


@pytest.mark.parametrize(
    ("name", "message"), [("report.pdf", "Cannot tell what to write"), ("values.xlsx", "overwrite")]
)
def test_a_report_that_cannot_be_written_is_refused_before_fitting(run, tmp_path, name, message):
    (tmp_path / "values.xlsx").write_text("not read")
    finished = run("fit", "--ctto", tmp_path / "values.xlsx", "--report", tmp_path / name)
    assert finished.code == 2
    assert message in finished.notes


def test_a_fitted_sets_uncertainty_enters_mean_utilities():
    fitted = valuesets.fit(FAULTS / "ctto.csv", model="linear")
    step, error = fitted.summary().set_index("name").loc["MO", ["estimate", "se"]]
    trial = pd.DataFrame({"id": [1, 1, 2, 2], "month": [0, 12] * 2, "state": [31111, 11111, 31111, 51111]})
    figure = mean_utility(valuesets.analyse(trial, fitted.value_set()).analysis)
    # The mean is two steps of mobility at both visits. Only at the second do the patients differ.
    of_set, of_patients = 1.959964 * 2 * error, 12.706205 * 2 * step
    margins = figure.table["95% high"] - figure.table["Mean utility"]
    assert list(margins) == pytest.approx([of_set, np.hypot(of_set, of_patients)])
    assert "allow for the fitted value set's own uncertainty" in figure.caption
