"""Each limit is refused by a real process that may not take much memory or time."""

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

from tests.files.formats import workbook, zipped
from valuesets import ValueSetsError
from valuesets.files import limits, read_table

CAPPED = """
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
    "far.xlsx": (
        far_cell,
        "'Sheet' has 1,000,000 rows by 702 columns, which is over the limit of 20 million",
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


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_is_measured_before_its_rows_are_read(tmp_path, monkeypatch, version):
    frame = pd.DataFrame({"id": [f"P{n:04}" for n in range(1000)], "MO": 1.0})
    pyreadstat.write_xport(frame, str(tmp_path / "a.xpt"), file_format_version=version)
    data = (tmp_path / "a.xpt").read_bytes()
    monkeypatch.setattr(limits, "MOST_ROWS", 1000)
    assert len(read_table(data, "a.xpt").rows) == 1000

    read, asked = pyreadstat.read_xport, []
    monkeypatch.setattr(pyreadstat, "read_xport", lambda file, **how: asked.append(how) or read(file, **how))
    monkeypatch.setattr(limits, "MOST_ROWS", 990)
    with pytest.raises(ValueSetsError, match="over the limit"):
        read_table(data, "a.xpt")
    assert asked == [{"metadataonly": True}]


def test_files_at_the_limits_are_read():
    assert len(read_table(b"state\n" + b"11111\n" * 5_000_000, "long.csv").rows) == 5_000_000
    assert len(read_table(columns(5_000), "wide.csv").columns) == 5_000
