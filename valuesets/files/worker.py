"""The process that `run_isolated` starts. It takes calls from its input, and answers on its output."""

import faulthandler
import os
import pickle
from typing import BinaryIO

from valuesets.errors import ValueSetsError
from valuesets.files.failures import explained
from valuesets.runtime.processes import end_with_caller, private_output

READY = b"valuesets worker "

_CLOCK_PER_PROCESSOR_SECOND = 20

_answers: BinaryIO | None = None
"""The pipe to the caller; None outside a worker."""
_size = -1
"""The bytes that the present call has been allowed time and memory for."""


def serve() -> None:
    """Say that this worker is ready, and answer calls until its input closes."""
    global _answers
    _answers = private_output()
    end_with_caller()
    _answers.write(b"\n%s%d\n" % (READY, os.getpid()))
    _answers.flush()
    with open(0, "rb") as calls:
        while calls.peek(1):
            _answer_one(calls)


def _answer_one(calls: BinaryIO) -> None:
    """Do one call's work, and send back its result or its refusal."""
    global _size
    _size = -1
    try:
        with explained():
            size, work, arguments = pickle.load(calls)
            expect(size)
            result = work(*arguments)
    except ValueSetsError as error:
        _send("error", error)
    else:
        _send("result", result)
    faulthandler.cancel_dump_traceback_later()


def expect(size: int) -> None:
    """Ask for the time and memory that `size` bytes deserve, once a file shows that it holds that many."""
    global _size
    if _answers and size > _size:
        _size = size
        # The caller ends a worker that is stuck. This ends one whose caller has gone, on any system.
        faulthandler.dump_traceback_later(_CLOCK_PER_PROCESSOR_SECOND * seconds_for(size), exit=True)
        _send("size", size)


def seconds_for(size: int) -> float:
    """The processor time allowed for `size` bytes, which is several times what any format needs.

    It is not time on the clock, so a busy machine refuses nothing.
    """
    return 10 + 3 * size / 2**20


def _send(kind: str, value: object) -> None:
    assert _answers
    pickle.dump((kind, value), _answers, pickle.HIGHEST_PROTOCOL)
    _answers.flush()
