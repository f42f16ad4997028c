"""Surveys Excel's binary workbooks: xls and xlsb."""

import io
import struct
from collections.abc import Iterator
from functools import cache
from zipfile import ZipFile

from valuesets.files.workbooks.survey import ERROR_CODES, Padding, SheetSurvey, Survey
from valuesets.files.workbooks.xlsx import sheet_parts

# Kinds of record in an xlsb file.
_ROW, _FORMAT, _STYLE, _PROPERTIES, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 153, 156, 176, 617
_VALUES, _ERRORS = range(2, 12), (3, 11)


def survey_xls(data: bytes) -> Survey:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    formats = {key: Padding.of(each.format_str or "") for key, each in book.format_map.items()}
    paddings = {
        at: found for at, style in enumerate(book.xf_list) if (found := formats.get(style.format_key))
    }

    def survey(name: str) -> SheetSurvey:
        cells = book.sheet_by_name(name)
        sheet = SheetSurvey(cells.nrows, cells.ncols)
        for row in range(cells.nrows):
            for column, kind in enumerate(cells.row_types(row)):
                sheet.filled += kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
                if kind == xlrd.XL_CELL_ERROR:
                    sheet.errors[row, column] = ERROR_CODES.get(cells.cell_value(row, column), "#VALUE!")
                elif paddings and (padding := paddings.get(cells.cell_xf_index(row, column))):
                    sheet.paddings[row, column] = padding
        return sheet

    return Survey(cache(survey), book.datemode == 1)


def survey_xlsb(archive: ZipFile) -> Survey:
    parts, part_of, from_1904 = sheet_parts(archive, "xl/_rels/workbook.bin.rels"), {}, False
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _PROPERTIES:
            from_1904 = bool(record[0] & 1)
        elif kind == _SHEET and record[8:12] != b"\xff" * 4:
            relation, end = _text(record, 8)
            part_of[_text(record, end)[0]] = parts[relation]
    paddings = _paddings(archive.read("xl/styles.bin")) if "xl/styles.bin" in archive.namelist() else {}
    return Survey(cache(lambda name: _survey(archive.read(part_of[name]), paddings)), from_1904)


def _paddings(styles: bytes) -> dict[int, Padding]:
    formats, used = {}, list[Padding | None]()
    for kind, record in _records(styles):
        if kind == _FORMAT:
            formats[record[:2]] = Padding.of(_text(record, 2)[0])
        elif kind == _CELL_STYLES:  # Those before it are named styles, which cells do not point to.
            used = []
        elif kind == _STYLE:
            used.append(formats.get(record[2:4]))
    return {style: padding for style, padding in enumerate(used) if padding}


def _survey(part: bytes, paddings: dict[int, Padding]) -> SheetSurvey:
    sheet, row = SheetSurvey(), 0
    for kind, record in _records(part):
        if kind in _VALUES:
            column, style = struct.unpack_from("<IH", record)
            sheet.reach(row, column)
            if kind in _ERRORS:
                sheet.errors[row, column] = ERROR_CODES.get(record[8], "#VALUE!")
            elif style in paddings:
                sheet.paddings[row, column] = paddings[style]
        elif kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            sheet.merged.append(((top, left), (bottom, right)))
    return sheet


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, whose eighth says that more follow. Also where it ends."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 127) << shift
        at += 1
        if part[at - 1] < 128:
            break
    return number, at


def _text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", record, at)[0]
    return record[at + 4 : end].decode("utf-16-le"), end
