"""Takes in a file's contents, having first measured any that are large without holding them."""

import bz2
import gzip
import io
import lzma
import shutil
from collections.abc import Callable, Iterator
from typing import IO, Any

from valuesets.errors import UnreadableFileError
from valuesets.files.failures import explained
from valuesets.files.formats import STATISTICAL, format_of
from valuesets.files.head_and_tail import END_BYTES, HeadAndTail
from valuesets.files.isolation import run_isolated
from valuesets.files.limits import TooLargeError, check_unpacked_size
from valuesets.files.statistical.parquet import check_parquet
from valuesets.files.text.delimited import check_delimited

COMPRESSED: dict[str, Callable[[io.BytesIO], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}

_SMALL = 3 * END_BYTES
"""Contents of fewer bytes than this are taken in without being measured."""


def unpacked(open_stream: Callable[[], IO[bytes]], sheet: str | None) -> bytes:
    """Unpack a stream. A large one is first measured, and then opened again."""
    with open_stream() as stream:
        head = stream.read(_SMALL)
        if len(head) < _SMALL:
            return head
        _measure(head, stream, sheet)
    with open_stream() as stream:
        whole = io.BytesIO()
        shutil.copyfileobj(stream, whole, END_BYTES)
    return whole.getvalue()


def check_plain(data: bytes, sheet: str | None) -> None:
    """Refuse a large unpacked file that is over a limit, before reading makes copies of it."""
    if len(data) > 4 * _SMALL:
        stream = io.BytesIO(data)
        _measure(stream.read(END_BYTES), stream, sheet)


def _measure(head: bytes, stream: IO[bytes], sheet: str | None) -> None:
    """Go through a stream a block at a time, and refuse it if it is over a limit."""

    def blocks() -> Iterator[bytes]:
        while block := stream.read(END_BYTES):
            check_unpacked_size(stream.tell())
            yield block

    def check_remaining_size() -> None:
        for _ in blocks():
            pass

    kind = format_of(head)
    try:
        with explained():
            _check_shape_of(kind, head, blocks(), sheet)
    except TooLargeError:
        raise
    except UnreadableFileError:
        check_remaining_size()
        if kind == "text":  # The ends of another file may make no sense where the whole does.
            raise
    check_remaining_size()


def _check_shape_of(kind: str, head: bytes, rest: Iterator[bytes], sheet: str | None) -> None:
    """Refuse too many rows or columns, in each format that shows them without being read whole."""
    if kind == "text":
        check_delimited(head, rest)
    elif kind == "parquet":
        run_isolated(_SMALL, check_parquet, HeadAndTail(head, rest))
    elif kind == "r":
        from valuesets.files.statistical.r_data import check_r

        check_r(head, sheet)
    elif kind in STATISTICAL:
        from valuesets.files.statistical.spss_stata_sas import check_statistical

        check_statistical(head, rest, kind)
