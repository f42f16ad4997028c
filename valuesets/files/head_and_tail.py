"""The two ends of a large file, which are where each format says how much it holds."""

import io
from collections.abc import Iterable
from typing import Any

END_BYTES = 2**22


class Ends(io.RawIOBase):
    """Reads as the file would, with zeros for the middle."""

    def __init__(self, head: bytes, rest: Iterable[bytes]) -> None:
        self.head, self.size, self._at = head, len(head), 0
        last_two = (b"", b"")
        for block in rest:
            self.size += len(block)
            last_two = (last_two[1], block)
        self.tail = b"".join(last_two)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        start, tail_start = self._at, self.size - len(self.tail)
        self._at = end = max(start, self.size if size < 0 else min(start + size, self.size))
        tail = self.tail[max(start - tail_start, 0) : max(end - tail_start, 0)]
        return self.head[start:end].ljust(end - start - len(tail), b"\0") + tail
