"""Calls vl-convert in processes of its own, which are reused and end when idle.

In ours it would stop every other thread while it drew, and some input makes it abort the process.
"""

import atexit
import json
import math
import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from valuesets.errors import ValueSetsError
from valuesets.figures.export.renderer_process import BUSY_SECONDS
from valuesets.runtime import processes

AT_ONCE = min(2, os.cpu_count() or 1)
"""Processes for one export. Each takes most of a second to start, so more would gain little."""
_ADDRESS_SPACE = 70e9
"""The bytes that vl-convert's JavaScript engine reserves as it starts. No option lowers this."""
_NO_CHARTS_NEEDED = "The Excel and CSV files need no charts."
_NOT_STARTED = (
    "The program that draws charts could not start.",
    "Check that memory is free and that security software lets Python start other programs, or install "
    f"valuesets again. {_NO_CHARTS_NEEDED}",
)
_STOPPED = (
    "A chart could not be drawn, because the program that draws charts crashed or was stopped.",
    f"This can happen when memory runs short, so close other programs and try again. {_NO_CHARTS_NEEDED}",
)
_TOO_SLOW = (
    f"A chart could not be drawn within {BUSY_SECONDS // 60} minutes.",
    f"Try again when the computer is less busy, or with fewer value sets or groups. {_NO_CHARTS_NEEDED}",
)
_REFUSED = (
    "A chart could not be drawn, because the program that draws charts refused it.",
    f"Shorten any very long names, or leave that chart out. {_NO_CHARTS_NEEDED}",
)


class DrawingError(ValueSetsError):
    """The renderer refused a chart, stopped, or ran out of time."""


class _Process:
    """A child process that runs vl-convert."""

    def __init__(self, *flags: str, installed_fonts: bool = False) -> None:
        library = find_spec("vl_convert")
        if library is None or library.origin is None:
            raise DrawingError("Charts need vl-convert-python, which is missing.", "Install valuesets again.")
        script, packages = Path(__file__).with_name("renderer_process.py"), Path(library.origin).parents[1]
        # The renderer opens an installed font again for every letter, which makes it two thirds slower.
        hidden = {} if installed_fonts else {"FONTCONFIG_FILE": str(script.with_name("no_fonts.conf"))}
        self.era = _era
        try:
            self.child: Any = processes.start_python("-S", script, packages, *flags, **hidden)
        except OSError as error:
            raise DrawingError(*_NOT_STARTED) from error

    def accepts(self, request: bytes) -> bool:
        """Send a request, and say whether it was received: the process may have ended while idle."""
        with suppress(OSError):
            self.child.stdin.write(request)
            self.child.stdin.flush()
            return self.reply() is not None
        return False

    def reply(self) -> Any:
        try:
            return pickle.load(self.child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def end(self) -> None:
        processes.end(self.child)


_idle: dict[bool, list[_Process]] = {False: [], True: []}
"""By whether they were started for the installed fonts."""
_places = threading.Semaphore(2 * AT_ONCE)
"""Enough that one visitor's export never makes a second wait."""
_idle_lock = threading.Lock()
_era = 0
"""A process that was started in an earlier one is not used again."""


def warm_up() -> None:
    """Starts one more process, to get ready on another core while the charts are worked out."""
    if len(_idle[False]) < AT_ONCE:
        _idle[False].insert(0, _Process("--warm"))


def call(function: str, subject: object, *, installed_fonts: bool = False, **options: object) -> Any:
    """Call vl-convert's function of this name in a child process. Its own Liberation Sans is always there."""
    request = json.dumps([function, subject, options]).encode() + b"\n"
    idle = _idle[installed_fonts and sys.platform == "linux"]  # Elsewhere every process sees them.
    with _places:
        result, is_new, is_accepted = None, False, False
        while not (is_accepted or is_new):
            try:
                process = idle.pop()
            except IndexError:
                process, is_new = _Process(installed_fonts=installed_fonts), True
            began = time.monotonic()
            try:
                if is_accepted := process.accepts(request):
                    result = process.reply()
            finally:
                with _idle_lock:
                    if is_reusable := result is not None and process.era == _era:
                        idle.append(process)
                if not is_reusable:
                    process.end()
    if isinstance(result, Exception):
        raise DrawingError(*_REFUSED)
    if result is None:
        raise _why_it_ended(is_accepted, time.monotonic() - began)
    return result


def _why_it_ended(had_started: bool, seconds: float) -> DrawingError:
    """Explain a process that gave no answer. Its exit code is no guide, as Windows does not mark a kill."""
    if (limit := _address_space_limit()) < _ADDRESS_SPACE:
        return DrawingError(
            f"Charts cannot be drawn, because this computer limits each program's address space to "
            f"{limit / 1e9:,.1f} GB. The program that draws them reserves {_ADDRESS_SPACE / 1e9:.0f} GB, "
            "though it uses little memory.",
            "Start valuesets without that limit (ulimit -v), or ask whoever set it to limit memory instead "
            f"(ulimit -d). {_NO_CHARTS_NEEDED}",
        )
    if not had_started:
        return DrawingError(*_NOT_STARTED)
    return DrawingError(*(_TOO_SLOW if seconds >= BUSY_SECONDS else _STOPPED))


def _address_space_limit() -> float:
    """Give the most address space that a process of ours may ask for, in bytes."""
    if sys.platform != "win32":
        import resource

        if (hard := resource.getrlimit(resource.RLIMIT_AS)[1]) != resource.RLIM_INFINITY:
            return hard
    return math.inf


@atexit.register
def retire() -> None:
    """Ends every process, a busy one after its chart, as their memory holds traces of what they drew."""
    global _era
    with _idle_lock:
        _era += 1
        retired = []
        for idle in _idle.values():
            with suppress(IndexError):  # Another thread may take the last.
                while True:
                    retired.append(idle.pop())
    for process in retired:
        process.end()


def _start_afresh() -> None:
    """Forget the processes in a forked copy of us, which must not share their pipes or our locks."""
    global _places, _idle_lock
    _idle.update({False: [], True: []})
    _places, _idle_lock = threading.Semaphore(2 * AT_ONCE), threading.Lock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_start_afresh)
