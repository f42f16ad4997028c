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


def rewritten(data, part, change):
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        entries = {name: book.read(name) for name in book.namelist()}
    return zipped(entries | {part: change(entries[part].decode())})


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


def sas7bdat(frame):
    """No library writes these: a page that describes the columns, and then pages of rows."""
    widths = [8 if frame[name].dtype.kind in "fi" else 40 for name in frame]
    names = [name.encode().ljust(32) for name in frame]
    rows = b"".join(
        struct.pack("<d", cell) if width == 8 else ("" if pd.isna(cell) else cell).encode().ljust(width)
        for row in frame.to_numpy(object)
        for cell, width in zip(row, widths, strict=True)
    )
    page_size = 4096 * (1 + (200 * len(names) + 900) // 4096)
    step = (page_size - 24) // sum(widths) * sum(widths)
    pages = [rows[at : at + step] for at in range(0, len(rows), step)]

    def listing(signature, body):
        return (struct.pack("<iH6x", signature, len(body) + 8) + body).ljust(len(body) + 20, b"\0")

    described = [
        (b"\xf7" * 4 + struct.pack("<16xII8xI20xI", sum(widths), len(frame), len(names), 0)).ljust(
            480, b"\0"
        ),
        b"\xf6" * 4 + struct.pack("<I4x", len(names)),
        listing(-3, b" " * 24 + b"".join(names)),
        listing(
            -1,
            b"".join(
                struct.pack("<4H", 0, 32 + 32 * at, len(name.strip()), 0) for at, name in enumerate(names)
            ),
        ),
        listing(
            -4,
            b"".join(struct.pack("<II2xBx", sum(widths[:at]), w, 1 + (w > 8)) for at, w in enumerate(widths)),
        ),
        *[struct.pack("<i60x", -1026)] * len(names),
    ]
    start = page_size - sum(map(len, described))
    pointers = b"".join(
        struct.pack("<II4x", start + sum(map(len, described[:at])), len(each))
        for at, each in enumerate(described)
    )
    header = bytearray(1024)
    header[12:32] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
    header[32:40], header[70], header[216:224] = b"\x22\x22\0\x22\x22\1\2\x31", 20, b"9.0401M0"
    header[196:208] = struct.pack("<3I", len(header), page_size, 1 + len(pages))
    first = (struct.pack("<16x4H", 0, len(described), len(described), 0) + pointers).ljust(start, b"\0")
    rest = [
        (struct.pack("<16x4H", 256, len(p) // sum(widths), 0, 0) + p).ljust(page_size, b"\0") for p in pages
    ]
    return b"".join([header, first, *described, *rest])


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
    "bytecode.sav": lambda frame: statistical(pyreadstat.write_sav, frame, row_compress=True),
    "stata.dta": lambda frame: statistical(pyreadstat.write_dta, frame),
    "sas.xpt": lambda frame: statistical(pyreadstat.write_xport, frame),
    "sas.sas7bdat": sas7bdat,
    "book.xlsb": lambda frame: xlsb([list(frame.columns), *frame.to_numpy(object).tolist()]),
    "r.rds": _rds,
    "plain.rds": lambda frame: _rds(frame, compression=None),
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
