"""Large simulated files, written as bytes, since a library would take minutes over each."""

import io
import tempfile
from collections.abc import Iterable
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pyreadstat
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

_SHEET, _TEXTS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"


def xlsx_of_csv(csv: bytes) -> bytes:
    """A CSV as Excel would save it, with shared texts and a style on every cell."""
    lines, texts = [line.split(b",") for line in csv.splitlines()], dict[bytes, int]()
    letters = [xl_col_to_name(at).encode() for at in range(len(lines[0]))]

    def cell(letter: bytes, row: int, text: bytes) -> bytes:
        if text[:1].isalpha():
            shared = texts.setdefault(text, len(texts))
            return b'<c r="%s%d" s="1" t="s"><v>%d</v></c>' % (letter, row, shared)
        return b'<c r="%s%d" s="1"%s' % (letter, row, b"><v>%s</v></c>" % text if text else b"/>")

    rows = []
    for row, line in enumerate(lines, 1):
        cells = b"".join(cell(letter, row, text) for letter, text in zip(letters, line, strict=True))
        rows.append(b'<row r="%d" spans="1:%d">%s</row>' % (row, len(letters), cells))
    return _xlsx(rows, len(rows), len(letters), texts)


def xlsx_of_ones(rows: int, columns: int) -> bytes:
    """A workbook with 1 in every cell."""
    cells = "".join(f'<c r="{xl_col_to_name(at)}#"><v>1</v></c>' for at in range(columns))
    row = f'<row r="#">{cells}</row>'.encode()
    return _xlsx((row.replace(b"#", b"%d" % (at + 1)) for at in range(rows)), rows, columns, [b"id"])


def _xlsx(rows: Iterable[bytes], height: int, width: int, texts: Iterable[bytes]) -> bytes:
    """A workbook of one sheet, named Visits, from its rows' XML. A library writes the small parts."""
    with xlsxwriter.Workbook(small := io.BytesIO(), {"in_memory": True}) as book:
        book.add_worksheet("Visits").write(0, 0, "id", book.add_format({"border": 1}))
    with (
        ZipFile(small) as parts,
        ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in parts.namelist():
            if name not in (_SHEET, _TEXTS):
                archive.writestr(name, parts.read(name))
        opening = parts.read(_TEXTS).partition(b" count=")[0]
        archive.writestr(
            _TEXTS, b"%s>%s</sst>" % (opening, b"".join(b"<si><t>%s</t></si>" % t for t in texts))
        )
        extent = f'ref="A1:{xl_col_to_name(width - 1)}{height}"'.encode()
        with io.BufferedWriter(archive.open(_SHEET, "w"), 2**20) as sheet:
            sheet.write(parts.read(_SHEET).partition(b"<row")[0].replace(b'ref="A1"', extent))
            sheet.writelines(rows)
            sheet.write(b"</sheetData></worksheet>")
    return file.getvalue()


def xpt_of_states(rows: int) -> bytes:
    """A transport file of one table, named QS, of 40 bytes a row."""
    two = pd.DataFrame(1.0, range(2), ["id", "arm", "month", "state", "vas"]).assign(state=11111.0)
    with tempfile.TemporaryDirectory() as folder:
        pyreadstat.write_xport(
            two, str(path := Path(folder, "two.xpt")), table_name="QS", file_format_version=5
        )
        data = path.read_bytes()
    padding = b" " * 40 if rows % 2 else b""  # The file ends on a whole record of 80 bytes.
    return data[:-80] + data[-40:] * rows + padding
