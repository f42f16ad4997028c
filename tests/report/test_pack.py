import base64
import io
import re
import zipfile
from xml.etree import ElementTree

import altair as alt
import docx
import lxml.html
import openpyxl
import pytest
from PIL import Image
from pptx import Presentation

import valuesets
from tests.trials import analyse
from valuesets.errors import AnalysisError
from valuesets.figures.base import Figure, specification
from valuesets.figures.export import images
from valuesets.patients import example_trial
from valuesets.report.building import gather
from valuesets.report.formats import cell_text, what_if
from valuesets.report.formats.writing import FORMATS, render
from valuesets.report.options import PackOptions
from valuesets.report.pack import Omission, Pack, Page

FORMULA, TAG = "=1+1", "<b>x</b>"
SETS = [valuesets.load(id) for id in ("eq5d5l-ca-2016", "eq5d5l-be-2022")]


def build_pack(options, *arguments):
    return gather(options, *arguments).arranged(options)


@pytest.fixture(scope="module")
def analysis():
    data = example_trial().replace(b"Usual care", FORMULA.encode()).replace(b"New treatment", TAG.encode())
    return analyse(
        data, comparison={"subgroup": "severity", "reference_arm": FORMULA}, imputations=3, seed=77
    )


@pytest.fixture(scope="module")
def pack(analysis):
    return build_pack(PackOptions(title=f"{FORMULA} {TAG}"), SETS, analysis, SETS)


@pytest.fixture(scope="module")
def files(pack):
    return {extension: render(pack, extension) for extension in FORMATS}


@pytest.fixture(scope="module")
def parts(files):
    """Everything inside each file, with the charts decoded."""
    page = files["html"].decode()
    found = {"html": [page, *(base64.b64decode(svg).decode() for svg in re.findall(r'base64,([^"]+)', page))]}
    for extension in ("pptx", "docx", "xlsx"):
        archive = zipfile.ZipFile(io.BytesIO(files[extension]))
        found[extension] = [archive.read(name).decode(errors="ignore") for name in archive.namelist()]
    return found


def html_tables(files):
    figures = lxml.html.fromstring(files["html"]).findall(".//figure")
    return [[[cell.text_content() for cell in row] for row in figure.iter("tr")] for figure in figures]


def slide_tables(files):
    """By label. A chart's numbers are in its slide's notes."""
    found = {}
    for slide in Presentation(io.BytesIO(files["pptx"])).slides:
        source = next((shape.text for shape in slide.shapes if shape.name == "Source"), "")
        tables = [[[c.text for c in row.cells] for row in s.table.rows] for s in slide.shapes if s.has_table]
        if slide.has_notes_slide:
            tables.insert(
                0, [line.split("\t") for line in slide.notes_slide.notes_text_frame.text.split("\n")]
            )
        for label, rows in zip(re.findall(r"(?:Figure|Table) \d+", source), tables, strict=False):
            found[label] = found[label] + rows[1:] if label in found else rows
    return found


def word_tables(files):
    found, label = {}, None
    for block in docx.Document(io.BytesIO(files["docx"])).iter_inner_content():
        if isinstance(block, docx.table.Table):
            found[label] = [[cell.text for cell in row.cells] for row in block.rows]
        elif block.style.name == "Caption":
            label = re.search(r"(Figure|Table) \d+", "".join(block._p.xpath(".//w:t/text()")))[0]
    return found


def is_same_number(text, value, note):
    """False for the same words; anything else fails."""
    if not isinstance(value, int | float):
        assert text == (value or note or "")
        return False
    if text.startswith(("over ", "under ")):
        assert value > 0.99 if text.startswith("over") else value < 0.01
        return True
    value *= 100 if text.endswith("%") else 1
    digits = re.sub("[£,%]", "", text.removesuffix(f" {note}")).replace("−", "-")
    assert float(digits) == pytest.approx(value, abs=0.51 * 10 ** -len(digits.partition(".")[2]))
    return True


@pytest.mark.slow
def test_the_four_formats_carry_the_same_numbers(pack, files):
    sheets = openpyxl.load_workbook(io.BytesIO(files["xlsx"])).worksheets[2:-1]
    listed = {
        label: rows for label, rows in zip(pack.labels.values(), html_tables(files), strict=True) if rows
    }
    printed = {label: rows for label, rows in listed.items() if "Table" in label or len(rows[1:]) <= 30}
    assert {label: rows for label, rows in word_tables(files).items() if label} == printed
    looked_up = {pack.labels[each] for page in pack.pages if not page.on_slides for each in page.exhibits}
    assert slide_tables(files) == {label: rows for label, rows in listed.items() if label not in looked_up}
    numbers = 0
    for exhibit, table, sheet in zip(pack.exhibits, html_tables(files), sheets, strict=True):
        assert sheet.max_row == len(exhibit.table) + 1
        if len(exhibit.table) > cell_text.LONGEST_LISTED:
            continue
        headings, *rows = sheet.values
        for texts, values in zip(table[1:], rows, strict=True):
            stored = dict(zip(headings, values, strict=True))
            for heading, text in zip(table[0], texts, strict=True):
                if "interval" in heading:
                    ends = [stored[heading.replace("interval", end)] for end in ("low", "high")]
                    pairs = zip(text.split(" to "), ends, strict=True) if text else ()
                else:
                    pairs = [(text, stored[heading])]
                numbers += sum(is_same_number(*pair, stored.get(f"{heading}, note")) for pair in pairs)
    assert numbers > 500


def test_it_opens_with_findings_and_ends_with_methods(analysis, pack, parts):
    assert f"QALY difference: {analysis.comparison.headline.value:+.3f}" in " ".join(pack.findings)
    wanted = [
        analysis.visits.table.sha256,
        f"valuesets {valuesets.__version__}",
        "10.1007/s41669-022-00353-3",
        "seed 77",
    ]
    for extension in FORMATS:
        text = "".join(parts[extension])
        assert [fact for fact in wanted if fact not in text] == []
        assert "o utility at or beyond the horizon" in text


def test_no_patient_id_even_in_a_chart_s_data(analysis, pack, parts):
    ids = re.compile("|".join(analysis.cohort.follow_up.ids))
    charts = [str(specification(e.chart)) for e in pack.exhibits if isinstance(e, Figure)]
    assert ids.search(analysis.patients().to_csv())
    assert not any(ids.search(text) for texts in (*parts.values(), charts) for text in texts)


def test_nothing_points_outside(files, parts):
    page = lxml.html.fromstring(files["html"])
    assert all(link.startswith("data:") for _, _, link, _ in page.iterlinks())
    assert [each.text for each in page.xpath("//script")] == [what_if.SCRIPT.read_text("utf-8")]
    assert not any(re.search(r"href=|url\((?!#)", svg) for svg in parts["html"][1:])
    assert not any('TargetMode="External"' in part for part in parts["pptx"] + parts["docx"] + parts["xlsx"])


def test_the_page_loads_with_no_request(visitor, pack):
    visitor.page.set_content(render(pack, "html").decode())
    widths = visitor.page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == sum(isinstance(exhibit, Figure) for exhibit in pack.exhibits)
    assert min(widths) > 0
    assert visitor.outside_requests == []


def test_arm_names_stay_text(files, parts):
    for tables in (html_tables(files), slide_tables(files).values(), word_tables(files).values()):
        assert {FORMULA, TAG} <= {cell for table in tables for row in table for cell in row}
    assert not lxml.html.fromstring(files["html"]).xpath("//b")
    labels = {node.text for svg in parts["html"][1:] for node in ElementTree.fromstring(svg).iter()}
    assert {FORMULA, TAG} <= labels
    sheet_cells = [
        cell for sheet in openpyxl.load_workbook(io.BytesIO(files["xlsx"])) for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in sheet_cells if cell.value == FORMULA} == {"s"}
    assert all(cell.data_type != "f" for cell in sheet_cells)


def test_slides_are_widescreen_with_editable_titles_and_nothing_off_the_edge(pack, files):
    deck = Presentation(io.BytesIO(files["pptx"]))
    assert deck.slide_width * 9 == deck.slide_height * 16
    assert {page.title for page in pack.story} <= {slide.shapes.title.text for slide in deck.slides}
    for slide in deck.slides:
        boxes = sorted({(shape.top, shape.top + shape.height) for shape in slide.shapes})
        assert all(
            upper[1] <= lower[0] + 12700
            for upper, lower in zip(boxes, [*boxes[1:], (deck.slide_height,)], strict=True)
        )


def test_every_chart_is_valid_vega_lite(pack):
    for exhibit in pack.exhibits:
        if isinstance(exhibit, Figure):
            alt.LayerChart.validate(specification(exhibit.chart) | {"datasets": {}})


def test_a_png_has_print_resolution(pack):
    figure = next(exhibit for exhibit in pack.exhibits if isinstance(exhibit, Figure))
    image = Image.open(io.BytesIO(images.png(figure)))
    assert round(image.info["dpi"][0]) == 300
    assert image.width > 2500


def test_sections_can_be_left_out(analysis):
    pack = build_pack(PackOptions(sections=["each-set"]), SETS, analysis)
    assert {page.section for page in pack.pages} == {"Key findings", "Each value set", "Methods"}
    assert "QALY" not in " ".join(pack.findings)
    with pytest.raises(AnalysisError, match="would be empty"):
        build_pack(PackOptions(sections=[]), SETS, analysis)


def test_a_section_that_cannot_be_made_is_named():
    pack = build_pack(PackOptions(), SETS, analyse("id,month,state\nA,0,11145\nA,12,11111\n"), SETS)
    [omission] = [text for text in pack.findings if text.startswith("Not included (QALYs")]
    assert omission.endswith("an interval needs at least two.")
    assert "See who was left out" in pack.omissions[0]


@pytest.mark.parametrize(
    ("error", "said"),
    [
        (AnalysisError("It has 1.5 years.", "Choose another.", how="Give --horizon."), "It has 1.5 years."),
        (AnalysisError("No visit has a complete answer."), "No visit has a complete answer."),
        (AnalysisError(remedy="Give the patients' mean age."), "Something that it needs was not given."),
    ],
)
def test_the_committee_reads_what_is_missing_and_why_but_no_advice(error, said):
    pack = Pack.of("Title", "", [Page("summary", "", "")], omissions=[Omission(("QALYs",), error)])
    assert pack.omissions == (f"Not included (QALYs): {error}",)
    assert pack.story[0].points == (f"Not included (QALYs): {said}",)


def test_an_arm_has_one_colour_throughout():
    def scales(node):
        if isinstance(node, dict):
            if "range" in node and "Usual care" in node.get("domain", ()):
                yield dict(zip(node["domain"], node["range"], strict=True))
            node = list(node.values())
        for child in node if isinstance(node, list) else ():
            yield from scales(child)

    pack = build_pack(
        PackOptions(sections=["patients", "qalys"]), [], analyse(example_trial(), imputations=2)
    )
    found = [
        list(scales([specification(e.chart) for e in page.exhibits if isinstance(e, Figure)]))
        for page in pack.pages
        if page.key in ("mean-utility", "utility-distribution")
    ]
    assert list(map(bool, found)) == [True, True]
    assert len({scale["Usual care"] for section in found for scale in section}) == 1
