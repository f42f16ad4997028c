"""The zip that holds a workbook's parts."""

import codecs
import io
import posixpath
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zipfile import ZipFile, ZipInfo

from valuesets.files.failures import damaged, no_table
from valuesets.files.limits import check_unpacked_size
from valuesets.files.worker import expect

_BLOCK = 2**20
_LONGEST_ROW = 2**26


class Package:
    """The parts of an xlsx or xlsb, found through its relations, whatever their folder, case or slashes."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.archive = ZipFile(io.BytesIO(data))
        self._names = {_plain_path(name): name for name in self.archive.namelist()}
        declared = [part for _, kind, part in self._relations("") if kind == "officeDocument"]
        candidates = [*declared, self._names.get("xl/workbook.xml"), self._names.get("xl/workbook.bin")]
        if not any(candidates):
            raise damaged() if declared else no_table()
        self.workbook = next(filter(None, candidates))
        """The name of the part that lists the sheets."""
        self._related = self._relations(self.workbook)
        shared = (self.workbook, self.shared_part("styles"), self.shared_part("sharedStrings"))
        self.shared_size = sum(self.size(part) for part in shared if part)
        """The unpacked bytes of the parts that every sheet needs."""
        check_unpacked_size(self.shared_size)
        expect(self.shared_size)

    @property
    def is_binary(self) -> bool:
        return self.workbook.lower().endswith(".bin")

    def size(self, part: str) -> int:
        return self.archive.getinfo(part).file_size

    def worksheets(self) -> dict[str, str]:
        """Each worksheet's part by its relation's id, leaving out charts, macros and dialogs."""
        return {
            relation: part
            for relation, kind, part in self._related
            if kind == "worksheet" or "worksheets/" in _plain_path(part)
        }

    def shared_part(self, kind: str) -> str | None:
        """The name of the part that holds the "styles" or the "sharedStrings", if there is one."""
        folder, extension = posixpath.dirname(_plain_path(self.workbook)), self.workbook.rpartition(".")[2]
        usual = self._names.get(_plain_path(f"{folder}/{kind}.{extension}"))
        return usual or next((part for _, each, part in self._related if each == kind and part), None)

    def xml(self, part: str) -> Element:
        """Parse a small part. Namespaces are dropped, since programs differ in them."""
        check_unpacked_size(self.size(part))
        tree, parser = TreeBuilder(), expat.ParserCreate()
        parser.StartElementHandler = lambda name, attributes: tree.start(
            local_name(name), {local_name(key): value for key, value in attributes.items()}
        )
        parser.EndElementHandler = lambda name: tree.end(local_name(name))
        parser.Parse(self.archive.read(part).removeprefix(codecs.BOM_UTF8).lstrip(), True)
        return tree.close()

    def check_texts(self) -> None:
        """Test the shared texts' checksum. python-calamine does not, so damage could change ids unseen."""
        if part := self.shared_part("sharedStrings"):
            with self.archive.open(part) as stream:
                while stream.read(_BLOCK):
                    pass

    def _relations(self, source: str) -> list[tuple[str, str, str]]:
        """The id, kind and part of each of a part's relations. The part is "" if it is missing."""
        folder, name = posixpath.split(_plain_path(source))
        listing = self._names.get(_plain_path(f"{folder}/_rels/{name}.rels"))
        if not listing:
            return []
        relations = []
        for relation in self.xml(listing):
            target = relation.get("Target", "")
            # Some programs give a path from the root without the slash that says so.
            paths = [target] if target.startswith("/") else [f"{folder}/{target}", target]
            part = next((self._names[path] for path in map(_plain_path, paths) if path in self._names), "")
            relations.append((relation.get("Id", ""), relation.get("Type", "").rpartition("/")[2], part))
        return relations


def local_name(name: str) -> str:
    """An XML name without its namespace's prefix."""
    return name.rpartition(":")[2]


def _plain_path(name: str) -> str:
    return posixpath.normpath(name.lower().replace("\\", "/").lstrip("/")) if name else ""


def with_part(data: bytes, name: str, contents: Iterable[bytes]) -> io.BytesIO:
    """Copy a workbook with one part replaced, and no other unpacked."""
    with ZipFile(file := io.BytesIO(data), "a") as archive:
        archive.filelist.remove(archive.NameToInfo.pop(name))
        with archive.open(ZipInfo(name), "w") as part:
            part.writelines(contents)
    file.seek(0)
    return file


def blocks(archive: ZipFile, part: str, marks: Collection[bytes]) -> Iterator[bytes]:
    """Unpack a part in pieces that each start at one of `marks`. The next is unpacked while one is used."""
    with archive.open(part) as stream, ThreadPoolExecutor(1) as ahead:
        rest, coming = b"", ahead.submit(stream.read, _BLOCK)
        while more := coming.result():
            coming = ahead.submit(stream.read, max(_BLOCK, len(rest)))
            rest += more
            places = (rest.rfind(mark) for mark in marks)
            if end := next((place for place in places if place > 0), 0):
                block, rest = rest[:end], rest[end:]
                yield block
            elif len(rest) > _LONGEST_ROW:
                raise damaged()
        yield rest


def first_and_last(pieces: Iterator[bytes]) -> list[bytes]:
    """The ends of a large sheet, which nearly always show its width and its height."""
    return [next(pieces), *deque(pieces, 2)]
