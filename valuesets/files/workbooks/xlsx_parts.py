"""What libraries parse of an xlsx. This runs apart, and imports little so that it starts at once."""

import io
from dataclasses import dataclass
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from valuesets.files.failures import damaged
from valuesets.files.workbooks.package import with_part, worksheet_parts
from valuesets.files.workbooks.survey import Padding

_ROW_CELLS = 1_000


@dataclass(frozen=True)
class WorkbookParts:
    part_of: dict[str, str]
    """Each worksheet's file in the archive."""
    hidden: list[str]
    paddings: dict[int, Padding]
    """By style."""
    stale: bool
    """Whether Excel is asked to work out every formula when it opens the file."""
    from_1904: bool


def read_contents(data: bytes) -> WorkbookParts:
    archive = ZipFile(io.BytesIO(data))
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = worksheet_parts(archive, "xl/_rels/workbook.xml.rels")
    sheets = {
        sheet: parts[value]
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.rpartition("}")[2] == "id" and value in parts
    }
    return WorkbookParts(
        {sheet.attrib["name"]: part for sheet, part in sheets.items()},
        [sheet.attrib["name"] for sheet in sheets if sheet.get("state", "visible") != "visible"],
        _paddings(archive),
        _is_set(book, "calcPr", "fullCalcOnLoad"),
        _is_set(book, "workbookPr", "date1904"),
    )


def read_values(data: bytes, name: str, part: str, declaration: bytes, cells: list[bytes]) -> list[object]:
    """The value of each cell, given from after its reference to before its closing tag.

    They are read as a sheet in place of their own, so that its workbook's texts, styles and dates apply.
    """
    rows = [cells[at : at + _ROW_CELLS] for at in range(0, len(cells), _ROW_CELLS)]
    # A last cell in each row shows that none before it was swallowed by a tag left open.
    xml = (b'<row><c%s</c><c t="b"><v>1</v></c></row>' % b"</c><c".join(row) for row in rows)
    file = with_part(data, part, [declaration, b"<worksheet><sheetData>", *xml, b"</sheetData></worksheet>"])
    read = CalamineWorkbook.from_filelike(file).get_sheet_by_name(name).to_python(skip_empty_area=False)
    values: list[object] = []
    for row, found in zip(rows, read, strict=True):
        if found[len(row)] is not True:
            raise damaged()
        values += found[: len(row)]
    return values


def _is_set(book: ElementTree.Element, element: str, attribute: str) -> bool:
    return any(found.get(attribute) in ("1", "true") for found in book.iterfind(f"{{*}}{element}"))


def _paddings(archive: ZipFile) -> dict[int, Padding]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {
        each.get("numFmtId"): Padding.of(each.get("formatCode", ""))
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (formats.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {style: padding for style, padding in enumerate(used) if padding}
