"""Reads a file as its contents say, never as its name alone does."""

import hashlib
import io
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path, PurePosixPath
from zipfile import ZipFile

from valuesets.caveats import note
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import limits
from valuesets.files.failures import cannot_open, explained, locked, no_table
from valuesets.files.formats import STATISTICAL, format_of
from valuesets.files.grid import Grid, build_table
from valuesets.files.isolation import run_isolated
from valuesets.files.statistical.parquet import read_parquet
from valuesets.files.table import Table
from valuesets.files.text.delimited import read_delimited
from valuesets.files.unpacking import COMPRESSED, check_plain, unpacked
from valuesets.wording import as_text

_TEXT_EXTENSIONS = ("csv", "tsv", "txt", "tab", "dat")
_BINARY_EXTENSIONS = (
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
_MOST_ENTRIES = 100_000


def read_table(data: bytes, name: str, sheet: str | None = None) -> Table:
    """Read a file's bytes. Without `sheet`, a workbook's largest sheet is read."""
    limits.check_size(len(data))
    with explained():
        check_plain(data, sheet)
        return build_table(_read(data, name, sheet, packed=False), name, hashlib.sha256(data).hexdigest())


def read_path(path: str | PathLike[str], sheet: str | None = None) -> Table:
    """Read the file at a path, as `read_table` reads bytes."""
    return read_table(file_bytes(path), as_text(Path(path).name), sheet)


def file_bytes(path: str | PathLike[str]) -> bytes:
    """The contents of a file or a pipe, unless it is over the limit of size."""
    file = Path(path)
    try:
        limits.check_size(file.stat().st_size)
        with file.open("rb") as stream:
            return stream.read() if file.is_file() else stream.read(limits.MOST_BYTES + 1)
    except OSError as cause:
        raise cannot_open(file, cause) from None


def _read(data: bytes, name: str, sheet: str | None, packed: bool) -> Grid:
    """Pass the bytes to their format's reader. `packed` says that they came out of an archive."""
    if unpack := COMPRESSED.get(format_of(data)):
        compressed = data
        data = unpacked(lambda: unpack(io.BytesIO(compressed)), sheet)
        name, packed = re.sub(r"\.(gz|bz2|xz)$", "", name), True
    if not data or data.isspace():
        raise UnreadableFileError("This file is empty, so choose the one that holds your data.")
    kind = format_of(data)
    _refuse_unreadable(data, kind)
    if kind == "zip":
        return _read_zip(data, sheet, packed)
    if kind == "xls":
        return _read_workbook(data, kind, sheet)
    if kind == "parquet":
        return run_isolated(len(data), read_parquet, data)
    if kind == "r":
        from valuesets.files.statistical.r_data import read_r

        return run_isolated(len(data), read_r, data, sheet)
    if kind in STATISTICAL:
        from valuesets.files.statistical.spss_stata_sas import read_statistical

        return run_isolated(len(data), read_statistical, data, kind, sheet)
    return _read_text(data, name)


def _refuse_unreadable(data: bytes, kind: str) -> None:
    """Refuse the formats that we recognise and cannot read."""
    if kind == "locked" or (kind == "xls" and "EncryptedPackage".encode("utf-16-le") in data):
        raise locked()
    if kind == "cport":
        raise UnreadableFileError(
            "This file is from SAS's PROC CPORT, so export it with the XPORT engine or as CSV."
        )
    if kind in ("PDF", "picture"):
        raise UnreadableFileError(f"This file is a {kind}, not a table, so export the data as CSV or Excel.")


def _read_text(data: bytes, name: str) -> Grid:
    """Read delimited text, with a note if its name says that it is something else."""
    grid = read_delimited(data)
    if (extension := _extension(name)) in _BINARY_EXTENSIONS:
        if len(grid.columns) < 2:
            raise UnreadableFileError(f"This is not really a .{extension} file, so save or export it again.")
        misnamed = note("file-misnamed", f"The file is named .{extension} but was read as text.")
        return replace(grid, caveats=(misnamed, *grid.caveats))
    return grid


def _read_workbook(data: bytes, kind: str, sheet: str | None) -> Grid:
    from valuesets.files.workbooks.reading import read_workbook

    return run_isolated(len(data), read_workbook, data, kind, sheet)


def _read_zip(data: bytes, sheet: str | None, packed: bool) -> Grid:
    """Read a zip that is a workbook, or that holds one table."""
    if data.count(b"PK\x01\x02") > _MOST_ENTRIES:  # Merely listing them would fill memory.
        raise limits.TooLargeError("This zip holds over 100,000 files, so unzip it and choose one.")
    with ZipFile(io.BytesIO(data)) as archive:
        entries, names = archive.infolist(), set(archive.namelist())
        if _is_encrypted(archive):
            raise locked()
        if kind := _kind_of_workbook(names):
            return _read_workbook(data, kind, sheet)
        limits.check_unpacked_size(sum(entry.file_size for entry in entries))
        tables = [entry for entry in entries if _is_table(entry.filename)]
        # A read-me beside the data is not a second table.
        tables = [entry for entry in tables if _extension(entry.filename) != "txt"] or tables
        if packed or not tables:
            raise no_table()
        if len(tables) > 1:
            found = list_some(entry.filename for entry in tables)
            raise UnreadableFileError(f"This zip holds several tables ({found}), so unzip it and choose one.")
        inner = unpacked(lambda: archive.open(tables[0]), sheet)
        return _read(inner, tables[0].filename, sheet, packed=True)


def _is_encrypted(archive: ZipFile) -> bool:
    """Whether a zip needs a password, or is an ods that does."""
    if any(entry.flag_bits & 1 for entry in archive.infolist()):
        return True
    if "META-INF/manifest.xml" not in archive.namelist():
        return False
    with archive.open("META-INF/manifest.xml") as manifest:
        return b"encryption-data" in manifest.read(2**22)


def _kind_of_workbook(names: set[str]) -> str | None:
    """Tell "ods" or "excel" from the names in a zip. Excel's parts may lie in any folder."""
    paths = {name.lower().replace("\\", "/") for name in names}
    if {"content.xml", "mimetype"} <= paths:
        return "ods"
    is_from_office = "_rels/.rels" in paths or any(path.startswith("xl/workbook.") for path in paths)
    is_document = any(path.startswith(("word/", "ppt/")) for path in paths)
    return "excel" if is_from_office and not is_document else None


def _is_table(path: str) -> bool:
    """Whether a zip's entry is named as a table is, and is not hidden."""
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(path).parts)
    return not hidden and _extension(path) in (*_TEXT_EXTENSIONS, *_BINARY_EXTENSIONS)


def _extension(name: str) -> str:
    return name.rpartition(".")[2].lower()
