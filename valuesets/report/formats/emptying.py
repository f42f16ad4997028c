"""Takes the slides or text out of a PowerPoint or Word file, and leaves its look.

Such a file is a zip of parts, which link to each other. It is emptied before python-pptx or python-docx opens
it, since they parse only some of the parts, and save the rest as they found them.
"""

import io
import posixpath
import zipfile
from collections.abc import Iterable, Mapping
from itertools import count
from typing import Any

from lxml import etree

_PREFIXES = {
    "a": "http://schemas.openxmlformats.org/drawingml/2006/main",
    "mc": "http://schemas.openxmlformats.org/markup-compatibility/2006",
    "p": "http://schemas.openxmlformats.org/presentationml/2006/main",
    "r": "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    "w": "http://schemas.openxmlformats.org/wordprocessingml/2006/main",
    "wp": "http://schemas.openxmlformats.org/drawingml/2006/wordprocessingDrawing",
}
_W = f"{{{_PREFIXES['w']}}}"
_TYPES = "[Content_Types].xml"
_NEEDED_LINKS = frozenset(
    {"officeDocument", "custom-properties", "theme", "themeOverride"}
    | {"vmlDrawing", "diagramDrawing", "chartStyle", "chartColorStyle"}
    | {"slideMaster", "notesMaster", "presProps", "viewProps", "tableStyles"}
    | {"styles", "numbering", "settings", "webSettings", "fontTable", "footnotes", "endnotes"}
)
"""The kinds of link that are kept though no XML names them. So a thumbnail, say, or comments are not."""
_OLD_LINKS = ("slide", "notesSlide", "tags", "customXml")
"""The kinds that go even if XML names them. Add-ins keep copies of text in the last two."""
_OLD_IN_SLIDES = (
    "p:custShowLst",
    "p:extLst/p:ext[*[local-name()='sectionLst']]",
    "p:showPr/p:custShow | p:showPr/p:sldRg",
    ".//a:*[starts-with(@action, 'ppaction://customshow')]",
    # A zoom is a picture of a slide.
    ".//mc:AlternateContent[.//*[contains(' sldZm sectionZm summaryZm ', concat(' ', local-name(), ' '))]]",
)
_OLD_IN_WORD = (
    "(w:footnote | w:endnote)[not(@w:type) or @w:type='normal']",
    "w:docVars | w:mailMerge | w:attachedTemplate",
    "w:body/w:sectPr/w:sectPrChange | w:body/w:sectPr/w:cols",
    ".//w:commentRangeStart | .//w:commentRangeEnd | .//w:commentReference",
    ".//w:footnoteReference | .//w:endnoteReference",
    # A content control keeps its text, since the parts that would fill it go. One of the title shows ours.
    ".//w:sdtPr/w:placeholder | .//w:sdtPr/w:dataBinding[not(contains(@w:xpath, ':title['))]",
)
_FIRST_ID = 100_001
"""Of those given to what is kept. python-docx numbers our charts from 1, without looking in other parts."""


def emptied(parts: Mapping[str, bytes]) -> bytes:
    """Make a file of these parts, by name, without its content or anything that only the content needed."""
    kept, trees = {_TYPES: parts[_TYPES]}, {}
    waiting = [""]  # The package itself, whose links lead to all else.
    while waiting:
        if (name := waiting.pop()) in kept:
            continue
        kept[name] = parts.get(name, b"")
        if name.endswith(".xml"):
            trees[name] = _parsed(parts[name])
            _clear(trees[name])
        folder, file = posixpath.split(name)
        links_name = posixpath.join(folder, "_rels", f"{file}.rels")
        links = _parsed(parts.get(links_name, b"<Relationships/>"))
        waiting += _prune(links, name, trees.get(name), parts)
        if len(links):
            trees[links_name] = links
    del kept[""]
    _renumber(trees.values())
    _drop_unshown_properties(trees.values())
    for name, tree in trees.items():
        kept[name] = etree.tostring(tree, encoding="UTF-8", xml_declaration=True, standalone=True)
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, part in kept.items():
            archive.writestr(name, part)
    return output.getvalue()


def _parsed(part: bytes) -> Any:
    return etree.fromstring(part, etree.XMLParser(resolve_entities=False, remove_comments=True))


def _find(tree: Any, path: str) -> list[Any]:
    return list(tree.xpath(path, namespaces=_PREFIXES))


def _remove(elements: Iterable[Any]) -> None:
    for element in elements:
        element.getparent().remove(element)


def _clear(tree: Any) -> None:
    """Take the old content out of one part."""
    is_word = tree.tag.startswith(_W)
    for body in _find(tree, "w:body"):
        body[:] = [_only_section(body)]
    for path in _OLD_IN_WORD if is_word else _OLD_IN_SLIDES:
        _remove(_find(tree, path))
    if tree.tag in (f"{_W}hdr", f"{_W}ftr"):
        for text in _quoted_headings(tree):
            text.text = ""


def _only_section(body: Any) -> Any:
    """Make a document's last section stand alone, with the headers and footers that it inherited."""
    if body.find(f"{_W}sectPr") is None:
        etree.SubElement(body, f"{_W}sectPr")
    sections = _find(body, ".//w:pPr/w:sectPr | w:sectPr")
    first, last = sections[0], sections[-1]
    path = "w:headerReference | w:footerReference"
    references = [each for section in sections for each in _find(section, path)]
    is_title_page = "w:titlePg[not(@w:val='0' or @w:val='false' or @w:val='off')]"
    if (title_page := _find(first, is_title_page)) and not _find(last, is_title_page):
        # A letterhead on the template's first page belongs on the pack's.
        references = [each for each in references if each.get(f"{_W}type") != "first"]
        references += _find(first, f"({path})[@w:type='first']")
        _remove(_find(last, "w:titlePg"))
        later = _find(last, "w:textDirection | w:bidi | w:rtlGutter | w:docGrid | w:printerSettings")
        last.insert(last.index(later[0]) if later else len(last), title_page[0])
    _remove(_find(last, path))
    last[:0] = list({(each.tag, each.get(f"{_W}type")): each for each in references}.values())
    for numbering in _find(last, "w:pgNumType"):
        numbering.attrib.pop(f"{_W}start", None)
    return last


def _quoted_headings(tree: Any) -> list[Any]:
    """Find the text that a header's STYLEREF fields last copied from the body. Word fills them in again."""
    found = _find(tree, ".//w:fldSimple[contains(@w:instr, 'STYLEREF')]//w:t")
    instruction = ""
    for element in tree.iter(f"{_W}fldChar", f"{_W}instrText", f"{_W}t"):
        if element.tag == f"{_W}instrText":
            instruction += element.text or ""
        elif element.get(f"{_W}fldCharType") == "end":
            instruction = ""
        elif element.tag == f"{_W}t" and "STYLEREF" in instruction:
            found.append(element)
    return found


def _prune(links: Any, name: str, tree: Any, parts: Mapping[str, bytes]) -> list[str]:
    """Cut a part's needless and broken links, with the XML that names them. Give the parts that remain."""
    named = set() if tree is None else set(map(str, _find(tree, "//@*")))
    is_unread = tree is None and name != ""
    targets = []
    for link in list(links):
        kind = link.get("Type").rpartition("/")[2]
        is_needed = kind not in _OLD_LINKS and (is_unread or kind in _NEEDED_LINKS or link.get("Id") in named)
        if is_needed and link.get("TargetMode") == "External":
            continue
        target = posixpath.normpath(posixpath.join("/", posixpath.dirname(name), link.get("Target")))[1:]
        if is_needed and target in parts:
            targets.append(target)
        else:
            links.remove(link)
    if tree is not None:
        whole = {"", *(link.get("Id") for link in links)}
        _remove({id.getparent() for id in _find(tree, "*//@r:*") if id not in whole})
    return targets


def _renumber(trees: Iterable[Any]) -> None:
    """Give drawings, bookmarks, revisions and content controls ids that no other part has.

    A slide's shapes keep theirs, which connectors and animations name, unless it is a repeat in that part.
    """
    ids = map(str, count(_FIRST_ID))
    for tree in trees:
        seen = set()
        for shape in _find(tree, ".//p:cNvPr[not(ancestor::mc:Fallback)]"):
            if shape.get("id") in seen:
                shape.set("id", next(ids))
            seen.add(shape.get("id"))
        for drawing in _find(tree, ".//wp:docPr"):
            drawing.set("id", next(ids))
        for control in _find(tree, ".//w:sdtPr/w:id"):
            control.set(f"{_W}val", next(ids))
        started: dict[tuple[str, str], str] = {}
        for mark in _find(tree, ".//*[@w:id][not(self::w:footnote or self::w:endnote or self::w:div)]"):
            pair = (mark.tag.removesuffix("Start").removesuffix("End"), mark.get(f"{_W}id"))
            if not (mark.tag.endswith("End") and pair in started):
                started[pair] = next(ids)
            mark.set(f"{_W}id", started[pair])


def _drop_unshown_properties(trees: Iterable[Any]) -> None:
    """Keep only those of the file's custom properties that a field in a header or footer shows."""
    trees = list(trees)
    fields = "".join(text for tree in trees for text in _find(tree, ".//w:instrText/text() | .//@w:instr"))
    for tree in trees:
        if tree.tag.endswith("custom-properties}Properties"):
            _remove([each for each in tree if each.get("name") not in fields])
