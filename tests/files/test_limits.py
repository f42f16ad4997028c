"""Each limit is refused by a real process that may not take much memory or time."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from tests.files.formats import WRITERS, rewritten, statistical, workbook, zipped
from tests.patients.reading import CANADA
from valuesets.files import limits, read_table, unpacking
from valuesets.files.limits import TooLargeError
from valuesets.files.statistical import spss_stata_sas as statistical_files
from valuesets.files.workbooks import package, sheet, xlsb

CAPPED = """
import sys
if sys.platform != "win32":
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000, 1_500_000_000))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from valuesets.cli import main
main()
"""


def large(path):
    with path.open("wb") as file:
        file.truncate(200 * 2**20 + 1)


def zip_bomb():
    output = io.BytesIO()
    with (
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("data.csv", "w") as entry,
    ):
        entry.writelines([b"1" * 2**20] * 1025)
    return output.getvalue()


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(output := io.BytesIO())
    return output.getvalue()


def repeated_rows():
    with zipfile.ZipFile(io.BytesIO(workbook({"a": pd.DataFrame({"a": [1]})}, "odf"))) as book:
        entries = {name: book.read(name) for name in book.namelist()}
    repeated = b'<table:table-row table:number-rows-repeated="900000000">'
    return zipped(entries | {"content.xml": entries["content.xml"].replace(b"<table:table-row>", repeated)})


def columns(n):
    return (",".join(f"c{i}" for i in range(n)) + "\n" + ",".join("1" * n) + "\n").encode()


FILES = {
    "bomb.zip": (zip_bomb, "limit of 1 GB"),
    "bomb.csv.gz": (lambda: gzip.compress(b"1" * 2**24) * 65, "limit of 1 GB"),
    "bomb.rds": (lambda: lzma.compress(b"1" * 2**24, preset=0) * 65, "limit of 1 GB"),
    "long.csv": (lambda: b"state\n" + b"11111\n" * 5_000_001, "limit of 5 million rows"),
    "long.parquet": (lambda: pd.DataFrame({"a": np.ones(5_000_001, "i1")}).to_parquet(), "5 million rows"),
    "long.ods": (repeated_rows, "The sheet 'a' is over the limit of 5 million rows"),
    "wide.csv": (lambda: columns(5_001), "limit of 5,000 columns"),
    "one-line.csv": (lambda: b"a," * 40_000_000, "limit of 5,000 columns"),
    "long-line.csv.gz": (
        lambda: gzip.compress(columns(3) * 150) + gzip.compress(b"1" * 2**24) * 60,
        "over 64 MB",
    ),
    "far.xlsx": (
        far_cell,
        "'Sheet' reaches 1,000,000 rows by 702 columns, which is over the limit of 20 million",
    ),
}


def refusal(path):
    arguments = [sys.executable, "-c", CAPPED, "score", path, "--value-set", "eq5d5l-ca-2016"]
    result = subprocess.run(arguments, capture_output=True, text=True, timeout=120, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1), result.stderr
    return result.stderr


def test_too_many_bytes(tmp_path):
    large(tmp_path / "large.csv")
    assert "limit of 200 MB" in refusal(tmp_path / "large.csv")


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_too_much_once_read(tmp_path, name):
    make, limit = FILES[name]
    (tmp_path / name).write_bytes(make())
    assert limit in refusal(tmp_path / name)


LONG = pd.DataFrame({"id": [f"P{n:04}" for n in range(3000)], "MO": np.random.default_rng(1).random(3000)})
PACKERS = {
    "plain": lambda data: data,
    "zip": lambda data: zipped({"a.dat": data}),
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
}
MEASURED = (
    "plain.csv mac.csv unicode.txt spss.sav spss.zsav stata.dta sas.xpt sas.sas7bdat plain.rds arrow.parquet"
)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("format", MEASURED.split())
def test_a_large_file_is_refused_before_it_is_unpacked_or_parsed(monkeypatch, format):
    data = WRITERS[format](LONG)
    monkeypatch.setattr(unpacking, "END_BYTES", 2**13)
    monkeypatch.setattr(unpacking, "_SMALL", 6000)
    monkeypatch.setattr(limits, "MOST_ROWS", 3000)
    assert len(read_table(gzip.compress(data), "a").rows) == 3000

    monkeypatch.setattr(limits, "MOST_ROWS", 2999)
    monkeypatch.setattr(unpacking.shutil, "copyfileobj", None)
    for pack in PACKERS.values():
        with pytest.raises(TooLargeError, match="million rows") as refused:
            read_table(pack(data), "a")
        assert "_measure" in [entry.name for entry in refused.traceback]


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_is_measured_before_its_rows_are_read(monkeypatch, version):
    data = statistical(pyreadstat.write_xport, LONG, file_format_version=version, table_name="QS")
    parse, asked = pyreadstat.read_xport, []
    monkeypatch.setattr(pyreadstat, "read_xport", lambda file, **how: asked.append(how) or parse(file, **how))
    monkeypatch.setattr(limits, "MOST_ROWS", 2999)
    with pytest.raises(TooLargeError, match="The table 'QS' is over the limit"):
        read_table(data, "a.xpt")
    assert [how.get("metadataonly") for how in asked] == [True]


@pytest.mark.usefixtures("in_process")
def test_a_large_statistical_file_is_read_some_columns_at_a_time(monkeypatch):
    frame = pd.DataFrame({"id": ["a", "b"], "MO": [1, 9], "SC": [2, 1]})
    about = {"missing_ranges": {"MO": [9]}, "variable_value_labels": {"SC": {1: "None"}}}
    data = statistical(pyreadstat.write_sav, frame, column_labels=[None, "Mobility", "Self-care"], **about)
    monkeypatch.setattr(statistical_files, "_CELLS_AT_ONCE", 2)
    table = read_table(data, "a")
    assert table.cells.to_dict("list") == {"id": ["a", "b"], "MO": ["1", ""], "SC": ["2", "1"]}
    assert (table.labels, table.descriptions) == (
        {"SC": {"1": "None"}},
        {"MO": "Mobility", "SC": "Self-care"},
    )


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("format", ["book.xlsx", "book.xlsb"])
def test_a_large_sheet_is_refused_from_its_ends(monkeypatch, format):
    data, looked_at = WRITERS[format](LONG), []
    monkeypatch.setattr(package, "_BLOCK", 2**10)
    monkeypatch.setattr(xlsb, "_BLOCK", 2**10)
    monkeypatch.setattr(sheet, "_ENDS_FIRST_BYTES", 2**10)
    monkeypatch.setattr(limits, "MOST_SPREADSHEET_CELLS", 6002)
    assert read_table(data, "a").cells["id"].tolist() == LONG["id"].tolist()

    reach = sheet.SheetSurvey.reach
    monkeypatch.setattr(sheet.SheetSurvey, "reach", lambda *place: looked_at.append(1) or reach(*place))
    monkeypatch.setattr(limits, "MOST_SPREADSHEET_CELLS", 6001)
    with pytest.raises(TooLargeError, match="'Data' reaches 3,001 rows by 2 columns"):
        read_table(data, "a")
    assert len(looked_at) < 150


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "part", "end", "stray"),
    [
        ("openpyxl", "xl/worksheets/sheet1.xml", "</sheetData>", '<row><c r="ZZ900000"><v>1</v></c></row>'),
        (
            "odf",
            "content.xml",
            "</table:table>",
            '<table:table-row table:number-rows-repeated="900000"><table:table-cell office:value="1" '
            'office:value-type="float" table:number-columns-repeated="702"/></table:table-row>',
        ),
    ],
)
def test_patients_beside_a_sheet_that_is_over_the_limit(run, tmp_path, uploads, engine, part, end, stray):
    def qaly(other, *flags):
        book = workbook({"Log": pd.DataFrame({"a": range(300)}), "Other": other}, engine)
        (tmp_path / "a").write_bytes(rewritten(book, part, lambda xml: xml.replace(end, stray + end, 1)))
        return run("qaly", tmp_path / "a", "--value-set", CANADA, *flags)

    patients = pd.read_csv(uploads / "trial-long.csv")
    found, expected = qaly(patients), pd.read_csv(uploads / "trial-expected.csv")
    np.testing.assert_allclose(found.table["qaly"], expected["qaly"], atol=1e-6)
    assert "Warning: The largest sheet is too large to read" in found.notes
    assert "too large" not in qaly(patients, "--sheet", "Other").notes
    for refused in (qaly(patients, "--sheet", "Log"), qaly(pd.DataFrame({"Notes": ["None"]}))):
        assert (refused.code, "The sheet 'Log' reaches 900," in refused.notes) == (2, True)


@pytest.mark.usefixtures("in_process")
def test_only_the_sheet_that_is_read_counts_as_unpacked(monkeypatch):
    data = workbook({"Long": LONG, "Short": LONG[:2]}, "xlsxwriter")
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 2**17)
    with pytest.raises(TooLargeError, match="The sheet 'Long' unpacks to more"):
        read_table(data, "a")
    assert len(read_table(data, "a", "Short").rows) == 2


@pytest.mark.slow
def test_files_at_the_limits_are_read():
    assert len(read_table(b"state\n" + b"11111\n" * 5_000_000, "long.csv").rows) == 5_000_000
    assert len(read_table(columns(5_000), "wide.csv").columns) == 5_000
