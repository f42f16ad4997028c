"""Parses in another process, because a damaged file can crash a library, or make it loop or fill memory.

Data go through pipes. A worker serves one thread, and so one visitor, and ends with it.
"""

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
_MOST_TO_STAY = 2**24
"""After more bytes than this a worker is ended, to give its memory back."""
_SECONDS_BETWEEN_LOOKS = 0.05

_idle = threading.local()


def apart(size: int, work: Callable[..., _Result], *arguments: object) -> _Result:
    """`work(*arguments)`, with the time and memory that `size` bytes of input deserve."""
    worker = vars(_idle).pop("worker", None)
    if worker and worker.owner == os.getpid():
        with suppress(_CrashError):  # An earlier file may be to blame.
            return _call(worker, size, work, arguments)
    try:
        worker = _Worker()
    except OSError:  # Python is built into another program, or may start no process.
        return work(*arguments)
    try:
        return _call(worker, size, work, arguments)
    except _CrashError:
        raise damaged() from None


def _call(worker: "_Worker", size: int, work: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
    kind, value = worker.ask(size, work, arguments)
    if worker.size > _MOST_TO_STAY or worker.refusal:
        worker.end()
    else:
        _idle.worker = worker
    if kind == "error":
        raise value
    return value


class _CrashError(Exception):
    pass


class _Worker:
    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise ChildProcessError
        self.owner, self.size, self.refusal = os.getpid(), 0, ""
        self._process = subprocess.Popen(
            [sys.executable, "-BP" if sys.dont_write_bytecode else "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.end = weakref.finalize(self, _end, self._process, self.owner)
        assert self._process.stdin
        assert self._process.stdout
        self._calls, self._answers = self._process.stdin, self._process.stdout
        packages = {name: list(sys.modules[name].__path__) for name in ("valuesets", "valuesets.files")}
        self._send((sys.path, packages))
        if not (ready := next((line for line in self._answers if line.startswith(READY)), None)):
            raise ChildProcessError
        self._pid = int(ready.removeprefix(READY))  # On Windows, what was started may only be a launcher.

    def ask(self, size: int, work: Callable[..., Any], arguments: tuple[object, ...]) -> tuple[str, Any]:
        self.size, answered = size, threading.Event()
        watcher = threading.Thread(target=self._watch, args=(answered,), daemon=True)
        watcher.start()
        try:
            self._send((size, work, arguments))
            while (answer := pickle.load(self._answers))[0] == "size":
                self.size = answer[1]
        except BaseException as cause:
            self.end()
            if not isinstance(cause, OSError | EOFError | pickle.UnpicklingError):
                raise
            raise UnreadableFileError(self.refusal) if self.refusal else _CrashError from None
        finally:
            answered.set()
            watcher.join()
        return answer

    def _send(self, message: object) -> None:
        pickle.dump(message, self._calls, pickle.HIGHEST_PROTOCOL)
        self._calls.flush()

    def _watch(self, answered: threading.Event) -> None:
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


def _memory_for(size: int) -> int:
    return min(2**29 + 100 * size, MOST_MEMORY)


def _end(process: subprocess.Popen[bytes], owner: int) -> None:
    if owner == os.getpid():  # A fork inherits its parent's worker, and must leave it alone.
        process.kill()
        with suppress(OSError), process:
            pass
