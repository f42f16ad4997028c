"""Surveys an OpenDocument workbook."""

import html
import re
from collections import defaultdict
from itertools import product
from zipfile import ZipFile

from valuesets.files.limits import check_sheet
from valuesets.files.table import SPREADSHEET_ERRORS, UNCALCULATED
from valuesets.files.workbooks.survey import Padding, SheetSurvey, Survey

_PART = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/>][^<]*)(?:<text:p>([^<]*))?")
_SHOWN_PADDED = re.compile(rb"([A-Za-z]+[ -]?(?=\d\d)|(?=0\d))(\d+)")


def survey_ods(archive: ZipFile) -> Survey:
    """Every sheet is checked at once, since all are loaded: "this row, a million times" is a few bytes."""
    content, sheets = archive.read("content.xml"), defaultdict[str, SheetSurvey](SheetSurvey)
    name, sheet, row, column, down = "", SheetSurvey(), 0, 0, 0
    for kind, attributes, shown in _PART.findall(content):
        repeats = _count(b"-repeated", attributes)
        if kind == b"table":
            named = re.search(rb'table:name="([^"]*)', attributes)
            name = html.unescape(named[1].decode()) if named else ""
            sheet, row, down = sheets[name], 0, 0
        elif kind == b"table-row":
            row, column, down = row + down, 0, repeats
        else:
            if b"value" in attributes or b"formula" in attributes:
                sheet.reach(row + down - 1, column + repeats - 1, down * repeats)
                check_sheet(name, sheet.rows, sheet.columns)
                _look_at(attributes, shown, range(row, row + down), range(column, column + repeats), sheet)
            column += repeats
    return Survey(sheets.__getitem__, bool(re.search(rb'<table:null-date[^>]*"1904-', content)))


def _look_at(attributes: bytes, shown: bytes, rows: range, columns: range, sheet: SheetSurvey) -> None:
    if b'value-type="error"' in attributes:
        error = shown.decode() if shown.decode() in SPREADSHEET_ERRORS else "#VALUE!"
        sheet.errors |= dict.fromkeys(product(rows, columns), error)
    elif b"value-type" not in attributes and b"formula" in attributes and not shown:
        if attributes.rstrip().endswith(b"/>"):  # One whose result is the empty text has a paragraph.
            sheet.errors |= dict.fromkeys(product(rows, columns), UNCALCULATED)
    elif b'"float"' in attributes and (found := _SHOWN_PADDED.fullmatch(shown)):
        sheet.paddings |= dict.fromkeys(product(rows, columns), Padding(found[1].decode(), (len(found[2]),)))
    if b"-spanned" in attributes:
        bottom = rows[0] + _count(b"rows-spanned", attributes) - 1
        right = columns[0] + _count(b"columns-spanned", attributes) - 1
        sheet.merged.append(((rows[0], columns[0]), (bottom, right)))


def _count(name: bytes, attributes: bytes) -> int:
    found = re.search(name + rb'="(\d{1,12})', attributes) if name in attributes else None
    return int(found[1]) if found else 1
