"""Parses in another process, because a damaged file can crash a library, or make it loop or fill memory.

Data go through pipes. A worker serves one thread, and so one visitor, and ends with it.
"""

import errno
import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from valuesets.errors import UnreadableFileError
from valuesets.files.failures import damaged
from valuesets.files.limits import MOST_MEMORY
from valuesets.files.worker import READY, seconds_for
from valuesets.runtime.processes import end, start_python, was_stopped

_Result = TypeVar("_Result")

# Not multiprocessing, which runs the caller's script again. The two packages' own imports are skipped,
# so a worker loads only what its format needs.
_START = """
import pickle, sys, types
sys.path[:], packages = pickle.load(sys.stdin.buffer)
for name, folders in packages.items():
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = folders
from valuesets.files.worker import serve
serve()
"""
_MOST_BYTES_TO_STAY = 2**24
"""After more bytes than this a worker is ended, to give its memory back."""
_LEAST_MEMORY = 2**29
_MEMORY_PER_BYTE = 100
_SECONDS_BETWEEN_LOOKS = 0.05
_OVERLOADED = (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)

_idle = threading.local()


def run_isolated(size: int, work: Callable[..., _Result], *arguments: object) -> _Result:
    """Run `work(*arguments)` in a worker, with the time and memory that `size` bytes of input deserve."""
    worker = vars(_idle).pop("worker", None)
    if worker and worker.owner == os.getpid():
        with suppress(_CrashError):  # An earlier file may be to blame.
            return _call(worker, size, work, arguments)
    try:
        worker = _Worker()
    except OSError as cause:
        if cause.errno in _OVERLOADED:  # Parsing here instead would let one file end every visitor's work.
            raise UnreadableFileError(
                "This computer is too busy to read the file, so close other programs and load it again."
            ) from None
        return work(*arguments)  # Python is built into another program, or may start no process.
    try:
        return _call(worker, size, work, arguments)
    except _CrashError as crash:
        if crash.exit_code is not None and was_stopped(crash.exit_code):
            raise UnreadableFileError(
                "Reading was stopped from outside, as happens when memory runs out, so close other programs "
                "and load the file again."
            ) from None
        raise damaged() from None


def _call(worker: "_Worker", size: int, work: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
    """Have a worker do the work, and then keep it for this thread's next file or end it."""
    kind, value = worker.ask(size, work, arguments)
    if worker.size > _MOST_BYTES_TO_STAY or worker.refusal:
        worker.end()
    else:
        _idle.worker = worker
    if kind == "error":
        raise value
    return value


class _CrashError(Exception):
    """A worker ended without answering."""

    def __init__(self, exit_code: int | None) -> None:
        self.exit_code = exit_code


class _Worker:
    """A child process that parses files, and the pipes to it."""

    def __init__(self) -> None:
        self.owner, self.size, self.refusal = os.getpid(), 0, ""
        self._process = start_python("-c", _START, OPENBLAS_NUM_THREADS="1")
        self.end = weakref.finalize(self, _end, self._process, self.owner)
        assert self._process.stdin
        assert self._process.stdout
        self._calls, self._answers = self._process.stdin, self._process.stdout
        packages = {name: list(sys.modules[name].__path__) for name in ("valuesets", "valuesets.files")}
        self._send((_search_path(), packages))
        ready = next((line for line in self._answers if line.startswith(READY)), None)
        if not ready:
            raise ChildProcessError
        self._pid = int(ready.removeprefix(READY))  # On Windows, what was started may only be a launcher.

    def ask(self, size: int, work: Callable[..., Any], arguments: tuple[object, ...]) -> tuple[str, Any]:
        """Send work and wait for the answer: "result" and its value, or "error" and the error."""
        self.size, answered = size, threading.Event()
        watcher = threading.Thread(target=self._watch, args=(answered,), daemon=True)
        watcher.start()
        try:
            self._send((size, work, arguments))
            while (answer := pickle.load(self._answers))[0] == "size":
                self.size = answer[1]
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            crash = _CrashError(self._process.returncode)
            self.end()
            if self.refusal:
                raise UnreadableFileError(self.refusal) from None
            raise crash from None
        except BaseException:
            self.end()
            raise
        finally:
            answered.set()
            watcher.join()
        return answer

    def _send(self, message: object) -> None:
        pickle.dump(message, self._calls, pickle.HIGHEST_PROTOCOL)
        self._calls.flush()

    def _watch(self, answered: threading.Event) -> None:
        """Kill the worker if it takes more memory or processor time than its file explains."""
        if answered.wait(_SECONDS_BETWEEN_LOOKS):
            return
        import psutil

        with suppress(psutil.Error):
            process = psutil.Process(self._pid)
            began = sum(process.cpu_times()[:2])
            while not self.refusal and not answered.wait(_SECONDS_BETWEEN_LOOKS):
                if process.memory_info().rss > _memory_for(self.size):
                    self.refusal = (
                        "This file needs more memory than is allowed for its size, so it may be damaged: "
                        "save it again as CSV, without the columns that you do not need."
                    )
                elif sum(process.cpu_times()[:2]) - began > seconds_for(self.size):
                    self.refusal = (
                        "This file takes too long to read for its size, so it may be damaged: "
                        "save or export it again."
                    )
            if self.refusal:
                process.kill()


def _search_path() -> list[str]:
    """Our import path, with the working folder last: it may have changed since we imported from it."""
    folders = [folder for folder in sys.path if isinstance(folder, str)]
    found = [folder for folder in folders if os.path.isabs(folder)]
    with suppress(OSError):  # The working folder may have been removed.
        found += [os.path.abspath(folder) for folder in folders if folder not in found]
    return found


def _memory_for(size: int) -> int:
    """The bytes of memory that a worker is allowed for `size` bytes of input."""
    return min(_LEAST_MEMORY + _MEMORY_PER_BYTE * size, MOST_MEMORY)


def _end(process: subprocess.Popen[bytes], owner: int) -> None:
    if owner == os.getpid():  # A fork inherits its parent's worker, and must leave it alone.
        end(process)
