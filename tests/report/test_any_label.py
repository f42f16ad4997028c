"""Whatever a user calls something, every export opens again and keeps the text as text."""

import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import altair as alt
import pandas as pd
import pytest
from hypothesis import example, given, settings
from PIL import Image

import valuesets
from tests.report.labelled import AWKWARD, LABELS, analysed, holds, seen, texts_in
from tests.report.packs import pack_of, trial
from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation, downloaded
from valuesets.figures.export import images
from valuesets.files import csv_bytes, xlsx_bytes
from valuesets.outcomes.submission import workbook
from valuesets.pipeline.settings import read_settings, write_settings
from valuesets.report.formats.short_names import shortener
from valuesets.report.formats.writing import FORMATS, render
from valuesets.report.pack import KeyNumber, Pack, Page
from valuesets.wording import as_text

ALL_AT_ONCE = "x".join(AWKWARD)


def figure_of(label):
    table = pd.DataFrame({"name": [label, "other"], "value": [1.0, 2.0]})
    bars = alt.Chart(table, height=60).mark_bar()
    chart = bars.encode(x=alt.X("value:Q", title=label), color=base.colour_by("name", [label, "other"]))
    return Figure("key", label, label, chart, table)


def small_pack(label):
    table = Tabulation("table", label, label, pd.DataFrame({label: [label]}))
    pages = [
        Page("summary", label, label, label, (KeyNumber(label, label, label),), warnings=(label,)),
        Page.of(figure_of(label), label),
        Page.of(table, label),
        Page("methods", label, label, prose=(label,)),
    ]
    return Pack.of(label, label, pages)


@pytest.mark.slow
@settings(max_examples=30)
@given(LABELS.map(as_text))
def test_a_chart_and_its_numbers(label):
    figure = figure_of(label)
    assert holds(images.svg(figure), "svg", label)
    # An apostrophe may be added, to keep a text such as =1+1 from being run as a formula.
    cells = [seen(cell.replace("'", "")) for cell in texts_in(csv_bytes(figure.table), "csv")]
    assert any(seen(label.replace("'", "")) in cell for cell in cells)
    assert holds(xlsx_bytes({"Sheet": figure.table}), "xlsx", label)


@pytest.mark.slow
@settings(max_examples=8)
@given(LABELS.map(as_text))
@example(as_text(ALL_AT_ONCE))
@example("")
@example("W" * 3000)
@pytest.mark.long
def test_each_format_of_a_pack(label):
    assert Image.open(io.BytesIO(images.png(figure_of(label)))).width > 3000
    for extension in FORMATS:
        assert holds(render(small_pack(label), extension), extension, label[:100]), extension


@pytest.mark.slow
@settings(max_examples=3)
@given(LABELS.map("a{}z".format))
@example(ALL_AT_ONCE)
@pytest.mark.long
def test_every_name_in_a_trial(label):
    result = analysed(label)
    pack = result.pack()
    assert not pack.omissions
    assert holds(render(pack, "xlsx"), "xlsx", label)
    assert all(texts_in(csv_bytes(downloaded(each)), "csv") for each in pack.exhibits)
    assert holds(xlsx_bytes(workbook.sheets(result.submission, result.caveats)), "xlsx", label)
    assert read_settings(write_settings(result.settings_to_save())) == result.settings_to_save()
    if label == ALL_AT_ONCE:
        assert holds(render(pack, "pptx"), "pptx", label)


@pytest.mark.slow
def test_the_name_of_a_fitted_set(tmp_path):
    label = "<b>\x01=1+1\\\ud800]]>对照"
    fit = valuesets.fit(recipe="canada", simulated=True, random_effects=False, name=label)
    for extension in ("html", "xlsx"):
        [path] = fit.save(tmp_path / f"report.{extension}")
        assert holds(path.read_bytes(), extension, label)
    [path] = fit.save(tmp_path / "set.toml")
    assert "]]>对照" in valuesets.load(path).name


@pytest.mark.parametrize("name", ["Death", "Total", "Value set"])
def test_a_dimension_may_be_called_what_we_call_a_column(name):
    result = analysed(name, ["dimension"])
    shares = result.analysis.across_sets(result.sensitivity_sets).shares
    assert shares.columns[:2].tolist() == [f"{name} (dimension)", "Sleep"]


def test_two_sets_of_one_name_are_refused():
    with pytest.raises(valuesets.ValueSetsError, match="both called 'There"):
        analysed("There", ["set"]).pack()


def test_slides_shorten_a_very_long_arm_name_and_documents_do_not():
    name = "Cognitive behavioural therapy plus supervised physiotherapy and a review of medicines"
    frame = trial({"Usual care": (0.0, 100), name: (0.2, 200)})
    pack = pack_of(frame, threshold=20_000)
    assert (
        pack.slides[0].title == "At £20,000 per QALY, Cognitive behavioural therapy plus… is cost-effective"
    )
    assert name not in " ".join((pack.slides[0].lead, *pack.slides[0].sentences))
    assert name in pack.story[0].title


def test_shortened_names_still_differ():
    stem = "Cognitive behavioural therapy plus supervised physiotherapy"
    names = [stem, f"{stem} for 6 weeks", f"{stem} for 12 weeks"]
    assert list(map(shortener(names), names)) == [
        "Cognitive behavioural therapy plus…",
        "Cognitive… 6 weeks",
        "Cognitive… 12 weeks",
    ]


def test_visitors_who_export_at_once_each_get_their_own():
    packs = [replace(small_pack(f"Visitor {n}"), title="Pack") for n in range(3)]
    with ThreadPoolExecutor(3) as visitors:
        together = list(visitors.map(render, packs, ["html"] * 3))
    assert together == [render(pack, "html") for pack in packs]
    assert len(set(together)) == 3
