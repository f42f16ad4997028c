"""The zip that holds a workbook's parts."""

import io
import posixpath
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree
from zipfile import ZipFile, ZipInfo

from valuesets.files.failures import damaged
from valuesets.files.limits import check_unpacked_size

_BLOCK = 2**20
_LONGEST_ROW = 2**26


def worksheet_parts(archive: ZipFile, relations: str) -> dict[str, str]:
    """Each relation's file in the archive, leaving out charts, macros and dialogs."""
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    parts = {}
    for relation in ElementTree.fromstring(archive.read(names[relations])):
        target = relation.get("Target", "").lower()
        path = target if target.startswith("xl/") else posixpath.join("xl", target).lstrip("/")
        if relation.get("Type", "").endswith("/worksheet") or "worksheets/" in path:
            parts[relation.get("Id", "")] = names.get(posixpath.normpath(path), "")
    return parts


def shared_size(archive: ZipFile) -> int:
    """Of the parts that every sheet needs, such as styles and texts."""
    return sum(
        entry.file_size
        for entry in archive.infolist()
        if any(word in entry.filename.lower() for word in ("workbook.", "styles.", "sharedstrings"))
    )


def checked_size(archive: ZipFile, name: str, part: str) -> int:
    """The bytes that reading one sheet unpacks."""
    size = shared_size(archive) + archive.getinfo(part).file_size
    check_unpacked_size(size, f"The sheet '{name}'")
    return size


def check_texts(archive: ZipFile) -> None:
    """python-calamine stops short of their checksum, so damage could change ids and arms unseen."""
    for entry in archive.infolist():
        if "sharedstrings" in entry.filename.lower():
            with archive.open(entry) as stream:
                while stream.read(_BLOCK):
                    pass


def with_part(data: bytes, name: str, contents: Iterable[bytes]) -> io.BytesIO:
    """The workbook with one part replaced, and no other unpacked."""
    with ZipFile(file := io.BytesIO(data), "a") as archive:
        archive.filelist.remove(archive.NameToInfo.pop(name))
        with archive.open(ZipInfo(name), "w") as part:
            part.writelines(contents)
    file.seek(0)
    return file


def blocks(archive: ZipFile, part: str, marks: Collection[bytes]) -> Iterator[bytes]:
    """A part in pieces that each start at one of `marks`. The next is unpacked while one is used."""
    with archive.open(part) as stream, ThreadPoolExecutor(1) as ahead:
        rest, coming = b"", ahead.submit(stream.read, _BLOCK)
        while more := coming.result():
            coming = ahead.submit(stream.read, max(_BLOCK, len(rest)))
            rest += more
            if end := next((at for mark in marks if (at := rest.rfind(mark)) > 0), 0):
                block, rest = rest[:end], rest[end:]
                yield block
            elif len(rest) > _LONGEST_ROW:
                raise damaged()
        yield rest


def first_and_last(pieces: Iterator[bytes]) -> list[bytes]:
    """A large sheet's width nearly always shows at its start, and its height at its end."""
    return [next(pieces), *deque(pieces, 2)]
