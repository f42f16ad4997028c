"""The two ends of a large file, which are where each format says how much it holds."""

import io
from collections.abc import Iterable
from typing import Any

END_BYTES = 2**22


class HeadAndTail(io.RawIOBase):
    """A file of which only the head and tail are held. It reads as zeros between them."""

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
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self.size}
        self._at = origins[whence] + offset
        return self._at

    def read(self, size: int = -1) -> bytes:
        start, tail_start = self._at, self.size - len(self.tail)
        wanted_end = self.size if size < 0 else min(start + size, self.size)
        self._at = end = max(start, wanted_end)
        tail = self.tail[max(start - tail_start, 0) : max(end - tail_start, 0)]
        return self.head[start:end].ljust(end - start - len(tail), b"\0") + tail
