"""xlsx and xlsm workbooks."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from valuesets.files.workbooks.package import Package, blocks
from valuesets.files.workbooks.sheet import Book, packaged_book
from valuesets.files.workbooks.survey import Padding
from valuesets.files.workbooks.xlsx_survey import survey_sheet


def open_xlsx(package: Package) -> Book:
    workbook = package.xml(package.workbook)
    parts = package.worksheets()
    sheets = [sheet for sheet in workbook.iter("sheet") if sheet.get("id") in parts]
    paddings = _paddings(package)
    recalculates = _is_set(workbook, "calcPr", "fullCalcOnLoad")
    return packaged_book(
        package,
        part_of={sheet.attrib["name"]: parts[sheet.attrib["id"]] for sheet in sheets},
        hidden=[sheet.attrib["name"] for sheet in sheets if sheet.get("state", "visible") != "visible"],
        from_1904=_is_set(workbook, "workbookPr", "date1904"),
        blocks=lambda part: _blocks(package, part),
        survey=lambda pieces: survey_sheet(pieces, paddings, recalculates),
    )


def _blocks(package: Package, part: str) -> Iterator[bytes]:
    """A sheet's XML in blocks that end between rows, or between the entries of a long list after them."""
    with package.archive.open(part) as stream:
        root = re.search(rb"<(\w+:)?worksheet\b", stream.read(2**12))
    prefix = root[1] if root and root[1] else b""
    return blocks(
        package.archive, part, [b"<" + prefix + tag for tag in (b"row", b"mergeCell", b"hyperlink")]
    )


def _is_set(workbook: Element, element: str, attribute: str) -> bool:
    return any(found.get(attribute) in ("1", "true") for found in workbook.iterfind(element))


def _paddings(package: Package) -> dict[int, Padding]:
    """The number formats that pad an id, by the number of the style that uses each."""
    if not (part := package.shared_part("styles")):
        return {}
    styles = package.xml(part)
    formats = {
        each.get("numFmtId"): Padding.of(each.get("formatCode", ""))
        for each in styles.iterfind("numFmts/numFmt")
    }
    used = (formats.get(style.get("numFmtId")) for style in styles.iterfind("cellXfs/xf"))
    return {style: padding for style, padding in enumerate(used) if padding}
