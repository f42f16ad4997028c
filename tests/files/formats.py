"""Writes a table in each format, with other people's libraries."""

import gzip
import io
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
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
    "arrow.parquet": lambda frame: frame.to_parquet(),
    "plain.csv.gz": lambda frame: gzip.compress(_text()(frame)),
    "mac.zip": lambda frame: zipped(
        {"t/data.csv": _text()(frame), "__MACOSX/t/._data.csv": b"\0\5", "t/.DS_Store": b"\0"}
    ),
    "book.zip": lambda frame: zipped({"data.xlsx": workbook({"Data": frame}), "readme.txt": "Notes"}),
}
