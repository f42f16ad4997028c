"""Surveys an xlsx or xlsm workbook. Sheets are searched, not parsed, which is many times quicker."""

import posixpath
import re
import string
from collections.abc import Iterator
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

from valuesets.files.table import UNCALCULATED
from valuesets.files.workbooks.survey import Padding, Place, SheetSurvey, Survey

_PREFIX = re.compile(rb"<(\w+:)(?:worksheet|row)\b")
_REFERENCE = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)""")
_CELL_WITH_VALUE = re.compile(rb"""<c\s[^>]*?\br=["']([A-Za-z]+\d+)["'][^>]*+(?<!/)>""")
_ERROR = re.compile(rb"""t=["']e["'][^<>]*(?<!/)>\s*(?:<f[^>]*>(?:[^<]*</f>)?\s*)?(?:<v>([^<]*))?""")
_FORMULA = re.compile(rb"<f[\s>/]")
_NO_RESULT = re.compile(rb"<f(?:\s[^>]*)?(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v></v>|(<v>0</v>))?\s*</c>")
_DIGITS, _LETTERS = string.digits.encode(), string.ascii_letters.encode()
_BLOCK = 2**22


def survey_xlsx(archive: ZipFile) -> Survey:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = sheet_parts(archive, "xl/_rels/workbook.xml.rels")
    part_of = {
        sheet.get("name"): parts.get(value, "")
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }
    paddings = _paddings(archive)
    stale = _is_set(book, "calcPr", "fullCalcOnLoad")
    return Survey(
        cache(lambda name: _survey(_blocks(archive, part_of[name]), paddings, stale)),
        _is_set(book, "workbookPr", "date1904"),
    )


def sheet_parts(archive: ZipFile, relations: str) -> dict[str, str]:
    """Each relation's file in the archive."""
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    parts = {}
    for relation in ElementTree.fromstring(archive.read(names[relations])):
        target = relation.get("Target", "").lower()
        path = target if target.startswith("xl/") else posixpath.join("xl", target).lstrip("/")
        parts[relation.get("Id", "")] = names.get(posixpath.normpath(path), "")
    return parts


def _is_set(book: ElementTree.Element, element: str, attribute: str) -> bool:
    return any(found.get(attribute) in ("1", "true") for found in book.iterfind(f"{{*}}{element}"))


def _paddings(archive: ZipFile) -> dict[int, Padding]:
    """By style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {
        each.get("numFmtId"): Padding.of(each.get("formatCode", ""))
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (formats.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {style: padding for style, padding in enumerate(used) if padding}


def _blocks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """Whole rows, with no namespace before their tags."""
    rest = b""
    with archive.open(part) as stream:
        while (more := stream.read(_BLOCK)) or rest:
            block = rest + more
            end = (block.rfind(b"row>") + 1 or block.rfind(b">") + 1 or len(block)) if more else len(block)
            block, rest = block[:end], block[end:]
            if prefix := _PREFIX.search(block, 0, 4096):
                block = block.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
            yield block


def _survey(blocks: Iterator[bytes], paddings: dict[int, Padding], stale: bool) -> SheetSurvey:
    sheet, zeros, formulas = SheetSurvey(), list[Place](), 0
    padded = re.compile(rb"""s=["'](%s)["'][^<>]*(?<!/)>""" % b"|".join(b"%d" % each for each in paddings))
    for block in blocks:
        if cells := _CELL_WITH_VALUE.findall(block):
            references = b" ".join(cells)
            letters, numbers = (set(references.translate(None, each).split()) for each in (_DIGITS, _LETTERS))
            last_row = max(int(number[:12]) for number in numbers) - 1
            sheet.reach(last_row, max(map(_column, letters)), len(cells))
        else:  # Cells need not say where they are.
            sheet.filled += block.count(b"</c>")
        for place, found, _ in _cells(_ERROR, block):
            sheet.errors[place] = (found[1] or b"#VALUE!").decode()
        for place, found, tag in _cells(_NO_RESULT, block):
            if found[1]:
                zeros.append(place)
            elif not re.search(rb"""t=["']str""", tag):  # That is a result: the empty text.
                sheet.errors[place] = UNCALCULATED
        if stale:
            formulas += len(_FORMULA.findall(block))
        if paddings:
            sheet.paddings |= {place: paddings[int(found[1])] for place, found, _ in _cells(padded, block)}
    # Some programs store 0 for every formula, and ask Excel to work them out when it opens the file.
    if stale and len(zeros) == formulas:
        sheet.errors |= dict.fromkeys(zeros, UNCALCULATED)
    return sheet


def _cells(pattern: re.Pattern[bytes], block: bytes) -> Iterator[tuple[Place, re.Match[bytes], bytes]]:
    """Each match that lies in a cell, with that cell's place and opening tag."""
    for found in pattern.finditer(block):
        start = block.rfind(b"<", 0, found.start())
        tag = block[start : block.find(b">", start)]
        if tag[:3].rstrip() == b"<c" and (at := _REFERENCE.search(tag)):
            yield (int(at[2][:12]) - 1, _column(at[1])), found, tag


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8].upper()))) - 1
