"""Writes a table in each format, with other people's libraries."""

import gzip
import io
import struct
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import rdata
import xlwt


def zipped(entries):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return output.getvalue()


def workbook(sheets, engine="openpyxl", **options):
    output = io.BytesIO()
    with pd.ExcelWriter(output, engine=engine) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False, **options)
    return output.getvalue()


def statistical(write, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        write(frame, str(path), **options)
        return path.read_bytes()


def _xls(frame):
    book, output = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, values in enumerate([list(frame.columns), *frame.to_numpy(object).tolist()]):
        for column, value in enumerate(values):
            if not pd.isna(value):
                sheet.write(row, column, value)
    book.save(output)
    return output.getvalue()


def sheet(rows, change=None):
    """An xlsx from rows of cells. `change` may then format or merge them."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book.active)
    book.save(output := io.BytesIO())
    return output.getvalue()


def _record(kind, body=b""):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    return number(kind) + number(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(rows, merged=(), from_1904=False):
    """No library writes these. Bytes are an error's code, and a number in a tuple is shown as 0000."""
    cells = b""
    for r, row in enumerate(rows):
        cells += _record(0, struct.pack("<I", r) + bytes(13))
        for c, value in enumerate(row):
            at = struct.pack("<II", c, isinstance(value, tuple))
            if isinstance(value, str):
                cells += _record(6, at + _wide(value))
            elif isinstance(value, bytes):
                cells += _record(3, at + value)
            elif not pd.isna(value):
                cells += _record(5, at + struct.pack("<d", *(value if isinstance(value, tuple) else [value])))
    extent = _record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    spans = b"".join(_record(176, struct.pack("<4I", *span)) for span in merged)
    styles = [_record(47, struct.pack("<HH", 0, number_format) + bytes(12)) for number_format in (0, 164)]
    return zipped(
        {
            "_rels/.rels": _relation("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": _relation("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": _record(131)
            + _record(153, struct.pack("<II", from_1904, 0) + _wide(""))
            + _record(143)
            + _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("Data"))
            + _record(144)
            + _record(132),
            "xl/styles.bin": _record(615, struct.pack("<I", 1))
            + _record(44, struct.pack("<H", 164) + _wide("0000"))
            + _record(617, struct.pack("<I", 2))
            + b"".join(styles),
            "xl/worksheets/sheet1.bin": _record(129)
            + extent
            + _record(145)
            + cells
            + _record(146)
            + spans
            + _record(130),
        }
    )


def _relation(kind, target):
    site = "http://schemas.openxmlformats.org"
    return (
        f'<Relationships xmlns="{site}/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{site}/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>'
    )


def _rds(frame, **options):
    plain = frame.astype({name: object for name in frame if frame[name].dtype == "str"})
    return statistical(lambda table, path: rdata.write_rds(path, table, **options), plain)


def _text(encoding="utf-8", **options):
    return lambda frame: frame.to_csv(index=False, **options).encode(encoding)


WRITERS = {
    "plain.csv": _text(),
    "marked.csv": _text("utf-8-sig", lineterminator="\r\n"),
    "continental.csv": _text("cp1252", sep=";", decimal=","),
    "mac.csv": _text("mac-roman", lineterminator="\r"),
    "unicode.txt": _text("utf-16", sep="\t"),
    "pipes.txt": _text(sep="|", na_rep="NA"),
    "from-r.csv": lambda frame: frame.set_axis(range(1, len(frame) + 1)).to_csv(quoting=2).encode(),
    "book.xlsx": lambda frame: workbook({"Data": frame}),
    "book.xls": _xls,
    "book.ods": lambda frame: workbook({"Data": frame}, "odf"),
    "spss.sav": lambda frame: statistical(pyreadstat.write_sav, frame),
    "spss.zsav": lambda frame: statistical(pyreadstat.write_sav, frame, compress=True),
    "stata.dta": lambda frame: statistical(pyreadstat.write_dta, frame),
    "sas.xpt": lambda frame: statistical(pyreadstat.write_xport, frame),
    "book.xlsb": lambda frame: xlsb([list(frame.columns), *frame.to_numpy(object).tolist()]),
    "r.rds": _rds,
    "xz.rds": lambda frame: _rds(frame, compression="xz", format_version=2),
    "bzip2.rds": lambda frame: _rds(frame, compression="bzip2", file_format="ascii"),
    "r.zip": lambda frame: zipped({"data.rds": _rds(frame)}),
    "arrow.parquet": lambda frame: frame.to_parquet(),
    "plain.csv.gz": lambda frame: gzip.compress(_text()(frame)),
    "mac.zip": lambda frame: zipped(
        {"t/data.csv": _text()(frame), "__MACOSX/t/._data.csv": b"\0\5", "t/.DS_Store": b"\0"}
    ),
    "book.zip": lambda frame: zipped({"data.xlsx": workbook({"Data": frame}), "readme.txt": "Notes"}),
}
