"""rdata's parser, made to hold each distinct text once, and to measure what it expands."""

import struct
from functools import partial
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, parse_data
from rdata.parser._xdr import ParserXDR

from valuesets.files.limits import check_shape
from valuesets.files.worker import expect

_FLAGS_AND_LENGTH = struct.Struct(">ii")
_TEXT = 9


def parse(data: bytes) -> RObject:
    limited = {name: partial(_sequence, make) for name, make in DEFAULT_ALTREP_MAP.items() if b"seq" in name}
    constructors: Any = {**DEFAULT_ALTREP_MAP, **limited}
    start = len(b"RDX3\n") if data.startswith(b"RDX") else 0
    if not data.startswith(b"X\n", start):
        extension = ".rda" if data.startswith(b"RD") else ".rds"
        return parse_data(data, extension=extension, altrep_constructor_dict=constructors).object
    parser = _Parser(data, expand_altrep=True, altrep_constructor_dict=constructors)  # type: ignore[arg-type]
    parser.file.seek(start + 2)
    top = parser.parse_all().object
    parser.check_complete()
    return top


def _sequence(make: Any, state: RObject) -> Any:
    check_shape(rows := int(state.value[0]), 1)  # R stores 1:n in a few bytes.
    expect(8 * rows)
    return make(state)


class _Parser(ParserXDR):
    """For R's usual format. The library's own spends 400 bytes and 20 calls on each cell of text."""

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[RObject]:
        file, vector, known = self.file, [], dict[bytes | None, RObject]()
        for _ in range(self.parse_int()):
            start = file.tell()
            flags, length = _FLAGS_AND_LENGTH.unpack(file.read(8).ljust(8))
            if flags & 0xFFF != _TEXT or not known:
                file.seek(start)
                each = self.parse_R_object(reference_list, bytecode_rep_list)
                if flags & 0xFFF == _TEXT:
                    known[each.value] = plain = each
            elif (each := known.get(text := file.read(length) if length >= 0 else None)) is None:  # type: ignore[assignment]
                each = known[text] = RObject(plain.info, text, None)
            vector.append(each)
        return vector
