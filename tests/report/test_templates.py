"""The user's own PowerPoint or Word file gives the look, and none of its content."""

import io
import zipfile

import docx
import pytest
from pptx import Presentation

from valuesets.report.formats import render
from valuesets.report.pack import KeyNumber, Pack, Page
from valuesets.report.templates import TemplateError, read_template

SUMMARY = Page(
    "summary", "The verdict", "Key findings", numbers=(KeyNumber("QALYs", "0.1"),), warnings=("Mind",)
)
PACK = Pack.of("Spring", "Meeting", [SUMMARY, Page("methods", "QALYs", "Methods", prose=("Areas.",))])


def saved(file, old=b"", new=b""):
    first, second = io.BytesIO(), io.BytesIO()
    file.save(first)
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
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
