"""Tells a file's format from its first bytes, never from its name alone, and reads it."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

from valuesets.caveats import note
from valuesets.errors import UnreadableFileError, ValueSetsError, list_some
from valuesets.files import limits
from valuesets.files.delimited import read_delimited
from valuesets.files.grid import Grid, build_table
from valuesets.files.limits import locked
from valuesets.files.parquet import read_parquet
from valuesets.files.table import Table

_TEXT = ("csv", "tsv", "txt", "tab", "dat")
_BINARY = (
    "xlsx",
    "xlsm",
    "xlsb",
    "xls",
    "ods",
    "sav",
    "zsav",
    "dta",
    "sas7bdat",
    "xpt",
    "parquet",
    "rds",
    "rda",
    "rdata",
)

_STATISTICAL = {
    "sav": re.compile(rb"\$FL[23]"),
    "dta": re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    "sas7bdat": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_R = re.compile(rb"(RD[ABX][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_NOT_TABLES = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture", b"GIF8": "a picture"}


def read_table(data: bytes, name: str, sheet: str | None = None) -> Table:
    """Read a file's bytes. Without `sheet`, a workbook's largest sheet is read."""
    limits.check_size(len(data))
    try:
        grid = _read(data, name, sheet, packed=False)
    except ValueSetsError:
        raise
    except MemoryError:
        raise UnreadableFileError("This file does not fit in memory, so split it into parts.") from None
    except BaseException as cause:
        # Each library has its own errors, Rust's panics are no Exception, and any may quote patient data.
        if not isinstance(cause, Exception) and type(cause).__name__ != "PanicException":
            raise
        raise UnreadableFileError("This file is damaged or cut short, so save or export it again.") from None
    return build_table(grid, name, hashlib.sha256(data).hexdigest())


def read_path(path: str | PathLike[str], sheet: str | None = None) -> Table:
    return read_table(file_bytes(path), Path(path).name, sheet)


def file_bytes(path: str | PathLike[str]) -> bytes:
    file = Path(path)
    try:
        limits.check_size(file.stat().st_size)
        with file.open("rb") as stream:
            return stream.read() if file.is_file() else stream.read(limits.MOST_BYTES + 1)
    except OSError as cause:
        raise UnreadableFileError(
            f"'{file}' cannot be opened ({cause.strerror}), so check its path."
        ) from None


def _read(data: bytes, name: str, sheet: str | None, packed: bool) -> Grid:
    if unpack := next((unpack for start, unpack in _COMPRESSED.items() if re.match(start, data)), None):
        data, name, packed = _unpacked(data, unpack), re.sub(r"\.(gz|bz2|xz)$", "", name), True
    if not data or data.isspace():
        raise UnreadableFileError("This file is empty, so choose the one that holds your data.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(data, sheet, packed)
    if _R.match(data):
        from valuesets.files.r_data import read_r

        return read_r(data, sheet)
    if data.startswith(b"**COMPRESSED** "):
        raise UnreadableFileError(
            "This file is from SAS's PROC CPORT, so export it with the XPORT engine or as CSV."
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise locked()
        from valuesets.files.workbooks.reading import read_workbook

        return read_workbook(data, sheet)
    if data.startswith(b"PAR1"):
        return read_parquet(data)
    if data.startswith(b"PARE\x15") or data[8:17] == b"ENCRYPTED":
        raise locked()
    for kind, start in _STATISTICAL.items():
        if start.match(data):
            from valuesets.files.statistical import read_statistical

            return read_statistical(data, kind, sheet)
    for mark, kind in _NOT_TABLES.items():
        if data.startswith(mark):
            raise UnreadableFileError(
                f"This file is {kind}, not a table, so export the data as CSV or Excel."
            )
    grid = read_delimited(data)
    if (extension := _extension(name)) in _BINARY:
        if len(grid.columns) < 2:
            raise UnreadableFileError(f"This is not really a .{extension} file, so save or export it again.")
        misnamed = note("file-misnamed", f"The file is named .{extension} but was read as text.")
        return replace(grid, caveats=(misnamed, *grid.caveats))
    return grid


def _unpacked(data: bytes, unpack: Callable[[io.BytesIO], io.BufferedIOBase]) -> bytes:
    size = 0
    with unpack(io.BytesIO(data)) as stream:  # Measured first, since these do not declare their size.
        while block := stream.read(2**24):
            size += len(block)
            limits.check_unpacked_size(size)
    return unpack(io.BytesIO(data)).read()


def _read_zip(data: bytes, sheet: str | None, packed: bool) -> Grid:
    with ZipFile(io.BytesIO(data)) as archive:
        entries, names = archive.infolist(), set(archive.namelist())
        limits.check_unpacked_size(sum(entry.file_size for entry in entries))
        if any(entry.flag_bits & 1 for entry in entries):
            raise locked()
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise locked()
        if names & {"xl/workbook.xml", "xl/workbook.bin"} or {"content.xml", "mimetype"} <= names:
            from valuesets.files.workbooks.reading import read_workbook

            return read_workbook(data, sheet, archive)
        tables = [entry for entry in entries if _is_table(entry.filename)]
        # A read-me beside the data is not a second table.
        tables = [entry for entry in tables if _extension(entry.filename) != "txt"] or tables
        if packed or not tables:
            raise UnreadableFileError(
                "This file holds no table that can be read, so save it as CSV or Excel."
            )
        if len(tables) > 1:
            found = list_some(entry.filename for entry in tables)
            raise UnreadableFileError(f"This zip holds several tables ({found}), so unzip it and choose one.")
        with archive.open(tables[0]) as stream:  # Never more than the declared size, which may be false.
            inner = stream.read(tables[0].file_size)
        return _read(inner, tables[0].filename, sheet, packed=True)


def _is_table(path: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(path).parts)
    return not hidden and _extension(path) in (*_TEXT, *_BINARY)


def _extension(name: str) -> str:
    return name.rpartition(".")[2].lower()
