"""One line on a terminal that says what a command is doing, once it has run for a second."""

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


class StatusLine:
    """The line of progress. Call it with a task, and the share done if that is known."""

    def __init__(self) -> None:
        self._text, self._drawn, self._lock = "", 0, threading.Lock()

    def __call__(self, task: str, done: float | None = None) -> None:
        self._text = task if done is None else f"{task}: {done:.0%}"

    def clear(self) -> None:
        """Erase the line, before anything else is printed. It stays away until it is told of another task."""
        with self._lock:
            self._text = ""
            if self._drawn:
                print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)
                self._drawn = 0

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Show the line while the block runs.

        A thread draws it, so that the seconds go on through work that reports nothing.
        """
        began, ended = monotonic(), threading.Event()

        def keep_drawing() -> None:
            ended.wait(QUIET_SECONDS)
            while not ended.is_set():
                self._draw(monotonic() - began)
                ended.wait(_REDRAW_SECONDS)

        if sys.stderr.isatty():
            threading.Thread(target=keep_drawing, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            self.clear()

    def _draw(self, seconds: float) -> None:
        with self._lock:
            if self._text:
                # Spaces cover the last line, since not every Windows console knows the code that erases it.
                line = f"{self._text} ({seconds:.0f} s)"[: shutil.get_terminal_size().columns - 1]
                self._drawn = max(self._drawn, len(line))
                print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)


status = StatusLine()
