"""Has Windows end our workers when we end, even if we are killed or our window is closed.

They belong to a job object, whose one handle Windows closes with our process. We stay outside the job,
or a browser that we opened would end with it.
"""

import ctypes
import sys
from ctypes import wintypes
from functools import cache

assert sys.platform == "win32"

_EXTENDED_LIMITS = 9
_KILL_ON_JOB_CLOSE = 0x2000
_MAY_SET_QUOTA_AND_TERMINATE = 0x0101

_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE


class _Limits(ctypes.Structure):
    """The 144 bytes of JOBOBJECT_EXTENDED_LIMIT_INFORMATION on 64-bit Windows. We set only its flags."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", wintypes.DWORD), ("rest", ctypes.c_byte * 124))


def end_with_us(pid: int) -> None:
    """Add a process to the job. If Windows refuses, it still ends when its input closes, or by its timer."""
    process = wintypes.HANDLE(_kernel.OpenProcess(_MAY_SET_QUOTA_AND_TERMINATE, False, pid))
    _kernel.AssignProcessToJobObject(_job(), process)
    _kernel.CloseHandle(process)


@cache
def _job() -> wintypes.HANDLE:
    job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
    limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
    _kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits))
    return job
