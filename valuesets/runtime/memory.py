"""Refuses work that the computer has no room for, since running out would end every visitor's work."""

from contextlib import suppress
from pathlib import Path

from valuesets.errors import AnalysisError

OUT_OF_MEMORY = (
    "This computer ran out of memory for that step. Use fewer patients, imputations or value sets, or a "
    "computer with more memory."
)
_TOO_LITTLE_TO_ASK = 100_000_000
_USABLE_SHARE = 0.8
_CONTAINER = Path("/sys/fs/cgroup")


def require_memory(needed: float, work: str, remedy: str) -> None:
    """Refuse work that needs more bytes than are free.

    `needed` is an estimate, so some room is left beyond it.
    """
    if needed <= _TOO_LITTLE_TO_ASK:
        return
    room = _USABLE_SHARE * free_bytes()
    if needed > room:
        raise AnalysisError(
            f"{work} would take about {needed / 1e9:,.1f} GB of memory, and this computer can spare "
            f"{room / 1e9:,.1f} GB.",
            remedy,
        )


def free_bytes() -> int:
    """The memory that is free on this computer, or in this container if that is less."""
    import psutil

    free: int = psutil.virtual_memory().available
    # In a container, psutil reports the whole machine's. One with no limit has "max" here.
    with suppress(OSError, ValueError, KeyError):
        used = dict(line.split() for line in (_CONTAINER / "memory.stat").read_text().splitlines())
        free = min(free, int((_CONTAINER / "memory.max").read_text()) - int(used["anon"]))
    return max(free, 0)
