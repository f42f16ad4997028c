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
    """Parse an unpacked .rds or .rda file into its top object."""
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
    """Expand a sequence such as 1:n, which R stores in a few bytes, if it is within the limits."""
    rows = int(state.value[0])
    check_shape(rows, 1)
    expect(8 * rows)
    return make(state)


class _Parser(ParserXDR):
    """A parser of R's usual format that shares like texts.

    The library's own spends 400 bytes and 20 calls on each cell of text.
    """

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
            else:
                text = file.read(length) if length >= 0 else None
                if text not in known:
                    known[text] = RObject(plain.info, text, None)
                each = known[text]
            vector.append(each)
        return vector
