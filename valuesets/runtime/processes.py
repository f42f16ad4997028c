"""What the processes that parse files and draw charts have in common. It loads without our package."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_SET_DEATH_SIGNAL, _SET_DUMPABLE = 1, 4  # Options of Linux's prctl.
_WINDOWS_ABORT = 3
_WINDOWS_EXCEPTIONS = range(0x8000_0000, 0xFFFF_FFFF)
_WINDOWS_NO_MEMORY, _WINDOWS_CONTROL_C = 0xC000_0017, 0xC000_013A


def start_python(*arguments: str | Path, **variables: str) -> subprocess.Popen[bytes]:
    """Start another Python, with pipes in and out. Raises OSError if it cannot be started."""
    if not sys.executable or getattr(sys, "frozen", False):
        raise ChildProcessError
    process = subprocess.Popen(
        [sys.executable, "-BP" if sys.dont_write_bytecode else "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # Complaints quote cells and labels, which belong in no log.
        env=os.environ | variables,
        # Not the user's folder: it may hold a random.py, and Windows could not then remove it.
        cwd=Path(sys.executable).parent,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    if sys.platform == "win32":
        from valuesets.runtime.windows_job import end_with_us

        end_with_us(process.pid)
    return process


def was_stopped(exit_code: int) -> bool:
    """Whether a process with this exit code was ended from outside, rather than by a crash of its own."""
    if sys.platform == "win32":
        # Whoever ends a process there chooses its exit code, so only those of crashes are known.
        has_crashed = exit_code == _WINDOWS_ABORT or exit_code in _WINDOWS_EXCEPTIONS
        return not has_crashed or exit_code in (_WINDOWS_NO_MEMORY, _WINDOWS_CONTROL_C)
    return -exit_code in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


def end(process: subprocess.Popen[bytes]) -> None:
    """Kill a process, and release its pipes."""
    process.kill()
    with suppress(OSError), process:  # Leaving this closes its pipes and waits for it.
        pass


def private_output() -> BinaryIO:
    """In a new process, give the pipe for answers, to which no library can then print.

    Also turns crash dumps off.
    """
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Crashes are expected, and a dump of one would put patients on disk.
    if sys.platform == "win32":
        import msvcrt

        msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOGPFAULTERRORBOX)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        _on_linux(_SET_DUMPABLE, 0)  # That limit is ignored where dumps are piped to a crash reporter.
    return answers


def end_with_caller() -> None:
    """In a new process, have Linux kill it when the thread that started it has gone."""
    if sys.platform == "linux":
        _on_linux(_SET_DEATH_SIGNAL, signal.SIGKILL)


def _on_linux(option: int, value: int) -> None:
    """Set an option of this process, where there is a prctl to do so."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(option, ctypes.c_ulong(value))
