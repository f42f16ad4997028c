"""Checks each PowerPoint, Word and Excel pack that any test makes for what Office would offer to repair."""

import io
import posixpath
import zipfile
from collections import Counter
from functools import wraps

import pytest
from lxml import etree

PREFIXES = {
    "mc": "http://schemas.openxmlformats.org/markup-compatibility/2006",
    "p": "http://schemas.openxmlformats.org/presentationml/2006/main",
    "r": "http://schemas.openxmlformats.org/officeDocument/2006/relationships",
    "s": "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "w": "http://schemas.openxmlformats.org/wordprocessingml/2006/main",
    "wp": "http://schemas.openxmlformats.org/drawingml/2006/wordprocessingDrawing",
}
_TYPES = "[Content_Types].xml"


def _path(path):
    return etree.XPath(path, namespaces=PREFIXES)


_UNIQUE_IN_A_FILE = {
    "drawing id": _path("//wp:docPr/@id"),
    "bookmark id": _path("//w:bookmarkStart/@w:id"),
    "content control id": _path("//w:sdtPr/w:id/@w:val"),
    "footnote id": _path("/w:footnotes/*/@w:id"),
    "slide, master or layout id": _path(
        "/*/p:*/*[self::p:sldId or self::p:sldMasterId or self::p:sldLayoutId]/@id"
    ),
    "sheet id": _path("/*/s:sheets/*/@sheetId"),
}
_SHAPE_IDS = _path("//p:cNvPr[not(ancestor::mc:Fallback)]/@id")
_NAMED_LINKS = _path("//@r:*[. != '']")


def _repeated(what, values):
    return [f"The {what} {value} is repeated" for value, times in Counter(values).items() if times > 1]


def faults(data):
    """Repeated part names or ids, broken relationships, stray parts, and wrong content types."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    trees = {name: etree.fromstring(archive.read(name)) for name in names if name.endswith((".xml", ".rels"))}
    found = _repeated("part name", map(str.lower, names))
    for what, ids in _UNIQUE_IN_A_FILE.items():
        found += _repeated(what, (id for tree in trees.values() for id in ids(tree)))
    for name, tree in trees.items():
        found += _repeated(f"{name} shape id", _SHAPE_IDS(tree))
    return [*found, *_of_relationships(names, trees), *_of_content_types(names, trees[_TYPES])]


def _of_relationships(names, trees):
    reached = {_TYPES, "_rels/.rels"}
    for name in ["", *names]:
        folder, file = posixpath.split(name)
        reached.add(links_name := posixpath.join(folder, "_rels", f"{file}.rels"))
        links = trees.get(links_name, ())
        ids = [link.get("Id") for link in links]
        yield from _repeated(f"{name} relationship", ids)
        for id in _NAMED_LINKS(trees[name]) if name in trees else ():
            if id not in ids:
                yield f"{name} has no relationship {id}"
        for link in links:
            if link.get("TargetMode") != "External":
                reached.add(target := posixpath.normpath(posixpath.join("/", folder, link.get("Target")))[1:])
                if target not in names:
                    yield f"{target} is missing"
    yield from (f"Nothing leads to {name}" for name in names if name not in reached)


def _of_content_types(names, types):
    endings = [each.get("Extension").lower() for each in types if each.get("Extension")]
    typed = [each.get("PartName")[1:] for each in types if each.get("PartName")]
    yield from _repeated("content type of", [*endings, *typed])
    yield from (f"{name} has a content type but is missing" for name in typed if name not in names)
    for name in names:
        ending = name.rpartition(".")[2].lower()
        # Each of Office's own XML parts has a type of its own.
        if name not in (*typed, _TYPES) and (ending == "xml" or ending not in endings):
            yield f"{name} has no content type"


def _checked(render):
    @wraps(render)
    def render_and_check(*arguments):
        data = render(*arguments)
        if found := faults(data):
            pytest.fail("\n".join(found))  # Unlike an assertion, this cannot be taken for a bad template.
        return data

    return render_and_check


@pytest.fixture(scope="session", autouse=True)
def every_pack_is_checked():
    from valuesets.report.formats import excel, slides, word

    with pytest.MonkeyPatch.context() as patch:
        for writer in (excel, slides, word):
            patch.setattr(writer, "render", _checked(writer.render))
        yield
