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
import pytest

from tests.files.formats import workbook, zipped
from valuesets.files import read_table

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
    "long.ods": (repeated_rows, "limit of 5 million rows"),
    "wide.csv": (lambda: columns(5_001), "limit of 5,000 columns"),
    "one-line.csv": (lambda: b"a," * 40_000_000, "limit of 5,000 columns"),
    "far.xlsx": (far_cell, "limit of 20 million cells"),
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


def test_files_at_the_limits_are_read():
    assert len(read_table(b"state\n" + b"11111\n" * 5_000_000, "long.csv").rows) == 5_000_000
    assert len(read_table(columns(5_000), "wide.csv").columns) == 5_000
