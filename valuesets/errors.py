"""Errors whose message is written for the user: each names the cause and the remedy."""

from collections.abc import Iterable


class ValueSetsError(ValueError):
    """Base of every error that bad input can cause."""


class ImpossibleStateError(ValueSetsError):
    """A health state that the instrument does not have."""


class UnknownValueSetError(ValueSetsError):
    """An id that names no value set."""


class ValueSetFileError(ValueSetsError):
    """A value set file that cannot be used as it stands."""


class UnreadableFileError(ValueSetsError):
    """A file that is empty, corrupt, locked, too large or of the wrong kind."""


class AnalysisError(ValueSetsError):
    """Data that were read but cannot support the analysis asked for."""


def list_some(items: Iterable[object], most: int = 8) -> str:
    """Name the first few items and count the rest, so that a message stays one sentence."""
    names = [str(item) for item in items]
    shown = ", ".join(name if len(name) <= 60 else name[:57] + "..." for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
