"""The user's own PowerPoint or Word file gives the look, and none of its content."""

import copy
import io
import re
import zipfile

import docx
import pytest
from hypothesis import strategies as st
from pptx import Presentation

from tests.damage import share_accepted
from tests.report.labelled import holds
from valuesets.report.formats.templates import TemplateError, read_template
from valuesets.report.formats.writing import render
from valuesets.report.pack import KeyNumber, Pack, Page

SUMMARY = Page(
    "summary", "The verdict", "Key findings", numbers=(KeyNumber("QALYs", "0.1"),), warnings=("Mind",)
)
PACK = Pack.of("Spring", "Meeting", [SUMMARY, Page("methods", "QALYs", "Methods", prose=("Areas.",))])


def saved(file, old=b"", new=b""):
    first, second = io.BytesIO(), io.BytesIO()
    file.save(first)
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second, "w") as other:
        for name in source.namelist():
            other.writestr(name, source.read(name).replace(old, new))
    return second.getvalue()


def inside(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return b"".join(map(archive.read, archive.namelist()))


@pytest.mark.parametrize("kind", [b"presentation.main", b"template.main"])
def test_slides_take_a_template_s_layouts(kind):
    own = Presentation()
    own.slide_layouts[5].name = "House style"
    own.slides.add_slide(own.slide_layouts[1]).shapes.title.text = "Last year's secret"
    data = render(PACK, "pptx", read_template(saved(own, b"presentation.main", kind)))
    deck = Presentation(io.BytesIO(data))
    assert [slide.shapes.title.text for slide in deck.slides] == [
        "Spring",
        "The verdict",
        "Appendix",
        "Methods",
    ]
    assert (deck.slide_width, deck.slides[1].slide_layout.name) == (own.slide_width, "House style")
    assert all(
        shape.left + shape.width <= deck.slide_width for slide in deck.slides for shape in slide.shapes
    )
    assert [s.text for slide in deck.slides for s in slide.shapes if s.name == "Slide number"] == [
        "2",
        "3",
        "4",
    ]
    assert b"secret" not in inside(data)


@pytest.mark.parametrize("kind", [b"document.main", b"template.main"])
def test_a_document_takes_a_template_s_styles_and_gains_those_it_lacks(kind):
    own = docx.Document()
    own.add_paragraph("Last year's secret")
    own.sections[0].header.paragraphs[0].text = "House header"
    own.styles["Heading 1"].font.name = "Georgia"
    for name in ("Heading 2", "Caption", "List Bullet"):
        own.styles[name].delete()
    data = render(PACK, "docx", read_template(saved(own, b"document.main", kind)))
    document = docx.Document(io.BytesIO(data))
    styles = {paragraph.text: paragraph.style for paragraph in document.paragraphs}
    assert (styles["Key findings"].font.name, styles["The verdict"].name) == ("Georgia", "Heading 2")
    assert "• Warning: Mind" in styles
    assert document.sections[0].header.paragraphs[0].text == "House header"
    assert b"secret" not in inside(data)


def test_a_bad_template_is_explained():
    bare = Presentation()
    for layout in [each for each in bare.slide_layouts if each.name != "Blank"]:
        bare.slide_layouts.remove(layout)
    for data, why in [
        (b"id,arm\n", "cannot be read"),
        (saved(Presentation(), b"<p:sldMasterIdLst>", b"<"), "cannot be read"),
        (render(PACK, "xlsx"), "not a PowerPoint or Word file"),
        (saved(bare), "no slide layout with a title"),
    ]:
        with pytest.raises(TemplateError, match=why):
            read_template(data)


def test_the_command_checks_its_template_before_it_writes(run, tmp_path):
    own = tmp_path / "ours.docx"
    own.write_bytes(saved(docx.Document()))
    arguments = ("report", "--value-set", "eq5d3l-uk-1997", "--template", own, "--out")
    assert "Word template cannot shape a .pptx" in run(*arguments, tmp_path / "pack.pptx").notes
    assert "overwrite the template" in run(*arguments, own).notes
    assert list(tmp_path.iterdir()) == [own]
    assert run(*arguments, tmp_path / "pack.docx").code == 0
    assert (
        docx.Document(tmp_path / "pack.docx").sections[0].page_width == docx.Document().sections[0].page_width
    )


def packed(parts, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", method) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return output.getvalue()


def parts_of(file):
    archive = zipfile.ZipFile(io.BytesIO(saved(file)))
    return {name: archive.read(name) for name in archive.namelist()}


def test_a_template_that_is_enormous_or_leaves_no_room_is_explained():
    parts, narrow, busy = parts_of(Presentation()), docx.Document(), Presentation()
    narrow.sections[0].left_margin = narrow.sections[0].page_width
    crowded = busy.slide_layouts[5].placeholders[0].element
    for _ in range(100):
        crowded.addnext(copy.deepcopy(crowded))
    for data, why in [
        (packed(parts | {"ppt/more.xml": b"<a/>" * 1_000_000}), "too large once unpacked"),
        (packed(parts | {f"{n}.png": b"" for n in range(5_000)}, zipfile.ZIP_STORED), "too large once"),
        (packed(parts, zipfile.ZIP_BZIP2), "cannot be read"),
        (saved(Presentation(), b'cy="6858000" type', b'cy="968580000" type'), "too small or too large"),
        (saved(busy), "too many shapes"),
        (saved(narrow), "under 5 cm"),
    ]:
        with pytest.raises(TemplateError, match=why):
            read_template(data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("blank", "names"),
    [
        (
            Presentation,
            [
                "ppt/presentation.xml",
                "ppt/slideMasters/slideMaster1.xml",
                "ppt/slideLayouts/slideLayout6.xml",
            ],
        ),
        (docx.Document, ["word/document.xml", "word/_rels/document.xml.rels", "word/settings.xml"]),
    ],
)
def test_a_damaged_template_is_refused_or_works(blank, names):
    parts = parts_of(blank())

    @st.composite
    def damaged_templates(draw):
        name = draw(st.sampled_from(names))
        spot = draw(st.sampled_from(list(re.finditer(rb'<[\w:]+[^<>]*/>|(?<=")\d+(?=")', parts[name]))))
        scrap = draw(st.sampled_from([b"", b"0", b"-5", b"99999999999", b"<"]))
        changed = parts[name][: spot.start()] + scrap + parts[name][spot.end() :]
        return packed(parts | {name: changed}, zipfile.ZIP_STORED)

    def check(data):
        template = read_template(data)
        assert holds(render(PACK, template.extension, template), template.extension, "The verdict")

    assert 0.2 < share_accepted(check, damaged_templates(), 20) < 1
