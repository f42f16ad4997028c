"""CSV, TSV and their relatives."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files.grid import Grid, text_column
from valuesets.files.headers import HEAD_ROWS, Header, find_header
from valuesets.files.limits import MOST_COLUMNS, TooLargeError, check_shape
from valuesets.files.text.decoding import as_utf8, wide_encoding

if TYPE_CHECKING:
    from _csv import Reader

_SEPARATORS = ("\t", ";", ",", "|")
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?[\t;,]*\r?\n', re.IGNORECASE)
_MARKUP = re.compile(rb"\s*(<(\?xml|!doctype|html|table)|[\[{]\s*[\[{]|\{\s*\"|\{\\rtf)", re.IGNORECASE)
_SAMPLE_BYTES = 2**19
_LONGEST_LINE = 2**26
_CELLS_AT_ONCE = 500_000
_NO_SEPARATOR = "\x1f"
"""For a file of one column: a character that no text holds."""


@dataclass(frozen=True)
class _Preamble:
    """What a file's first lines show: its separator and its header."""

    separator: str
    header: Header
    names: list[str]
    lines: int
    """How many lines lie above the data."""


def read_delimited(data: bytes) -> Grid:
    """Read text in any usual encoding, with any usual separator."""
    data, notes = _plain_lines(data)
    preamble = _read_preamble(data)
    separator, header, names = preamble.separator, preamble.header, preamble.names
    check_shape(data.count(b"\n") - preamble.lines, len(names))
    body = memoryview(data)[_offset_of_line(data, preamble.lines) :]
    quoted = b'"' in data
    spaced = separator == " " or f'{separator} "'.encode() in data[:_SAMPLE_BYTES]
    columns = None if spaced else _read_regular(body, separator, len(names), quoted)
    if columns is None:
        columns, ragged = _read_ragged(bytes(body), separator, len(names), header.end + 1)
        notes += ragged
    if quoted:
        _check_quotes(columns, separator, header.end + 1)
    return Grid(names, columns, header.end + 1, notes + header.caveats, descriptions=header.descriptions)


def check_delimited(head: bytes, rest: Iterator[bytes]) -> None:
    """Refuse a file that is over a limit, holding only a block of it at a time."""
    if wide := wide_encoding(head):
        decoder = codecs.getincrementaldecoder(wide)("replace")
        head, rest = decoder.decode(head).encode(), (decoder.decode(block).encode() for block in rest)
    preamble = _read_preamble(_plain_lines(head[: _SAMPLE_BYTES * 8].rpartition(b"\n")[0] or head)[0])
    line_end = b"\n" if b"\n" in head else b"\r"
    breaks = unbroken = 0
    for block in chain([head], rest):
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block.rstrip(b"\0"))
        if unbroken > _LONGEST_LINE:
            raise TooLargeError("This file has a row of over 64 MB, so it is damaged: export it again.")
        breaks += block.count(line_end)
        if filled := len(block.rstrip(b"\r\n\0\x1a")):  # Blank lines at the end are no rows.
            check_shape(breaks - block.count(line_end, filled) + 1 - preamble.lines, len(preamble.names))


def _plain_lines(data: bytes) -> tuple[bytes, tuple[Caveat, ...]]:
    """The text in UTF-8, with one line feed at the end of each line."""
    data, notes = as_utf8(data)
    if _MARKUP.match(data[:1000]):
        raise UnreadableFileError("This file is a web page, XML or JSON, so save its table as CSV or Excel.")
    if b"\r" in data[:_SAMPLE_BYTES]:
        for ending in (b"\r\r\n", b"\r\n", b"\r"):
            data = data.replace(ending, b"\n")
    if not data.endswith(b"\n") or data.endswith(b"\n\n"):
        data = data.rstrip(b"\n")
        data += b"\n"
    return data, notes


def _read_preamble(data: bytes) -> _Preamble:
    """Find the separator and the header."""
    if declared := _DECLARED.match(data):
        data = b"\n" + data[declared.end() :]
    separator = declared[1].decode() if declared else _find_separator(data[:_SAMPLE_BYTES])
    reader = _records(data, separator)
    head, line_after = [], [0]
    try:
        for record in islice(reader, HEAD_ROWS):
            check_shape(0, len(record))
            head.append(record)
            line_after.append(reader.line_num)
    except csv.Error:
        raise _unclosed_quote(len(head) + 1) from None
    header = find_header(head)
    names, widths = header.names, {len(record) for record in head[header.end :] if any(record)}
    if widths == {len(names) + 1} and _starts_with_row_names(head[header.end :]):
        names = ["", *names]
    return _Preamble(separator, header, names, line_after[header.end])


def _records(data: bytes, separator: str) -> "Reader":
    """Split text into rows of cells, with Python's own reader."""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", errors="replace", newline="\n")
    return csv.reader(_of_sane_length(lines), delimiter=separator, skipinitialspace=True)


def _of_sane_length(lines: Iterator[str]) -> Iterator[str]:
    """Pass lines on, refusing one that has far too many cells."""
    for line in lines:
        if len(line) > MOST_COLUMNS:  # Counted first, as splitting a vast line would exhaust memory.
            outside_quotes = re.sub(r'"[^"]*"', "", line[: 2**22])
            check_shape(0, max(map(outside_quotes.count, _SEPARATORS)) // 2)
        yield line.replace("\r", "")


def _find_separator(sample: bytes) -> str:
    """Find the separator that splits the most rows evenly. A decimal comma does not split the header."""
    scores: dict[str, int] = {}
    for separator in (*_SEPARATORS, " "):
        records: list[list[str]] = []
        try:
            records.extend(filter(None, islice(_records(sample, separator), HEAD_ROWS)))
        except csv.Error:
            continue
        widths = Counter(len(record) for record in records if len(record) > 1)
        if not widths:
            continue
        width, count = widths.most_common(1)[0]
        first = next(record for record in records if len(record) > 1)
        if separator == "," and all(re.fullmatch(r"-?\d+,\d+|[^,]*", ",".join(row)) for row in records):
            if first is not records[0]:
                continue
        elif separator == " " and (scores or width < 3 or count < len(records) - 1):
            continue
        # Other separators are rare inside cells, so they win even if some rows stop short.
        evenly = count if separator == "," else widths.total()
        if widths.total() > 1 or len(records) <= 2:
            scores[separator] = evenly
    if not scores:
        return _NO_SEPARATOR
    return max(scores, key=scores.__getitem__)


def _starts_with_row_names(records: list[list[str]]) -> bool:
    """Whether the rows start with their numbers, to which R's write.table gives no heading."""
    filled = [record for record in records if any(record)]
    first = [record[0] for record in filled]
    return len(set(first)) == len(first) and all(map(str.isdigit, first)) and any(r[-1] for r in filled)


def _offset_of_line(data: bytes, line: int) -> int:
    offset = 0
    for _ in range(line):
        offset = data.index(b"\n", offset) + 1
    return offset


def _read_regular(body: memoryview, separator: str, width: int, quoted: bool) -> list[pd.Categorical] | None:
    """Read the columns quickly with Arrow, or give None if the rows differ in length."""
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string())), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    return [text_column(column) for column in table.columns]


def _read_ragged(
    body: bytes, separator: str, width: int, first_row: int
) -> tuple[list[pd.Categorical], tuple[Caveat, ...]]:
    """Read rows of differing lengths. A short row is padded, with a note, and a long one is refused."""
    chunks: list[list[pa.Array]] = [[pa.array([], pa.string()).dictionary_encode()] for _ in range(width)]
    reader, row, short = _records(body, separator), first_row, []
    while True:
        records = []
        try:
            for record in islice(reader, _CELLS_AT_ONCE // width + 1):
                if len(record) > width and "".join(record[width:]).strip():
                    raise UnreadableFileError(
                        f"Row {row:,} has {len(record):,} cells and the header has {width:,}, so put quotes "
                        "round any cell that contains the separator, or save the file as an Excel workbook."
                    )
                if 1 < len(record) < width:
                    short.append(row)
                records.append(record[:width] + [""] * (width - len(record)))
                row += 1
        except csv.Error:
            raise _unclosed_quote(row) from None
        if not records:
            break
        for chunk, texts in zip(chunks, zip(*records, strict=True), strict=True):
            chunk.append(pa.array(texts, pa.string()).dictionary_encode())
    text = f"Row {list_some(short)} has fewer cells than the header; the last ones were read as blank."
    notes = (note("short-rows", text),) if short else ()
    return [text_column(pa.chunked_array(chunk)) for chunk in chunks], notes


def _check_quotes(columns: list[pd.Categorical], separator: str, first_row: int) -> None:
    """Refuse a stray quotation mark.

    It swallows the rows after it, which then show as lines inside one cell.
    """
    escaped, separators = re.escape(separator), min(len(columns) - 1, 50)
    whole_row = rf"\n(?:[^\n{escaped}]*{escaped}){{{separators}}}"
    for column in columns:
        if column.categories.str.contains("\n", regex=False).any():
            swallowed = column.categories.str.contains(whole_row)[column.codes]
            if swallowed.any():
                raise _unclosed_quote(first_row + int(swallowed.argmax()))


def _unclosed_quote(row: int) -> UnreadableFileError:
    return UnreadableFileError(
        f"Row {row:,} has a quotation mark that is never closed, or a cell of vast length, so correct it."
    )
