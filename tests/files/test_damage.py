"""A damaged copy of any kind of file gives a table or a refusal. Seeded, on a simulated trial."""

import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.files.formats import WRITERS, rewritten, statistical, workbook, xlsb, zipped
from tests.patients.detecting.test_layout_invariance import every_row_is_accounted_for, simulate
from valuesets.errors import UnreadableFileError, ValueSetsError
from valuesets.files import read_table

BINARY = [name for name in WRITERS if not name.endswith((".csv", ".txt"))]
TRIAL = simulate(np.random.default_rng(3))


def harmed(data, random):
    """Cut short, or with a stretch lost, blanked or made a vast number, or with stray bytes."""
    at, length = random.integers(len(data)), random.integers(1, 65)
    scraps = [None, b"", bytes(length), b"\xff\xff\xff\x7f", b"9999", random.bytes(1), random.bytes(3)]
    if (scrap := scraps[random.integers(len(scraps))]) is None:
        return data[:at]
    return data[:at] + scrap + data[at + (len(scrap) or length) :]


def damaged_copy(data, random):
    """A zip's checksums catch nearly any damage, so most is done to a part before it is packed."""
    if not data.startswith(b"PK") or random.random() < 0.2:
        return harmed(data, random)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = random.choice(
        [name for name in parts if any(w in name for w in ("sheet", "book", "data", "content"))]
    )
    return zipped(parts | {name: harmed(parts[name], random)})


@pytest.mark.parametrize("copies", [5, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("format", BINARY)
def test_a_damaged_binary_file(format, copies):
    random, good, refused = np.random.default_rng(copies), WRITERS[format](TRIAL), 0
    for _ in range(copies):
        try:
            every_row_is_accounted_for(damaged_copy(good, random))
        except ValueSetsError:
            refused += 1
    assert refused or copies < 20
    every_row_is_accounted_for(good)


@pytest.mark.parametrize("format", BINARY)
def test_an_interrupted_copy_is_never_taken_for_the_whole(format):
    good = WRITERS[format](TRIAL)
    for lost in (1, 40, 41, 80, 163, 400, len(good) // 2):
        try:
            table = read_table(good[:-lost], format)
        except UnreadableFileError:
            continue
        warned = "file-cut-short" in [caveat.code for caveat in table.caveats]
        assert warned or table.cells.equals(read_table(good, format).cells), lost


@pytest.mark.parametrize(
    ("format", "part", "old", "new"),
    [
        ("book.xlsx", "xl/worksheets/sheet1.xml", "</c>", ""),
        ("book.xlsx", "xl/worksheets/sheet1.xml", "</v>", ""),
        ("book.xlsx", "xl/worksheets/sheet1.xml", "</sheetData>", ""),
        ("book.xlsx", "xl/worksheets/sheet1.xml", '<c r="B2"', '<d r="B2"'),
        ("book.xlsx", "xl/worksheets/sheet1.xml", 'r="B2"', 'r="B0"'),
        ("book.ods", "content.xml", "</table:table>", ""),
    ],
)
def test_a_broken_tag_loses_no_cell_in_silence(format, part, old, new):
    data = rewritten(WRITERS[format](TRIAL), part, lambda xml: xml.replace(old, new, 1))
    with pytest.raises(UnreadableFileError, match="damaged"):
        read_table(data, format)


def test_an_old_transport_file_that_ends_between_rows_is_doubted():
    data = statistical(pyreadstat.write_xport, pd.DataFrame({"MO": [1.0] * 20}), file_format_version=5)
    assert [caveat.code for caveat in read_table(data[:-8], "a").caveats] == ["file-cut-short"]
    assert read_table(data, "a").caveats == ()


def test_a_sav_on_which_the_library_crashes():
    data = bytearray(statistical(pyreadstat.write_sav, TRIAL, variable_value_labels={"MO": {1: "None"}}))
    data[180] = 223  # The first column's width.
    with pytest.raises(UnreadableFileError, match="damaged"):
        read_table(bytes(data), "a.sav")


@pytest.mark.parametrize("format", ["xlsx", "xlsb", "parquet"])
def test_a_text_that_no_longer_matches_its_checksum_is_refused(format):
    frame = pd.DataFrame({"id": [1, 2], "arm": ["Usual", "Zebra"]})
    if format == "parquet":
        good = frame.to_parquet(compression=None, write_page_checksum=True, write_statistics=False)
    else:
        book = workbook({"a": frame}, "xlsxwriter") if format == "xlsx" else xlsb([["id", "arm"], [1, "a"]])
        with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as stored:
            for name in old.namelist():
                stored.writestr(name, old.read(name))
            if format == "xlsb":  # An empty list of texts, and then bytes that the library never reaches.
                stored.writestr("xl/sharedStrings.bin", b"\x9f\x01\x08" + bytes(8) + b"\xa0\x01\x00Zebra")
        good = file.getvalue()
    assert read_table(good, "a").columns == ["id", "arm"]
    with pytest.raises(UnreadableFileError, match="damaged"):
        read_table(good.replace(b"Zebra", b"Cobra"), "a")
