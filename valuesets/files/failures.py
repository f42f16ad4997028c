"""Why a file could not be read, in words that quote none of it."""

from collections.abc import Iterator
from contextlib import contextmanager

from valuesets.errors import UnreadableFileError, ValueSetsError


def locked() -> UnreadableFileError:
    """The refusal of a file that needs a password."""
    return UnreadableFileError("This file is protected by a password, so save a copy without one.")


def damaged() -> UnreadableFileError:
    """The refusal of a file that cannot be parsed."""
    return UnreadableFileError("This file is damaged or cut short, so save or export it again.")


def no_table() -> UnreadableFileError:
    """The refusal of an archive that holds no table."""
    return UnreadableFileError("This file holds no table that can be read, so save it as CSV or Excel.")


@contextmanager
def explained() -> Iterator[None]:
    """Turn any failure within into a refusal that quotes nothing.

    Each library has its own errors, Rust's panics are no Exception, and any may quote patient data.
    """
    try:
        yield
    except ValueSetsError:
        raise
    except MemoryError:
        raise UnreadableFileError("This file does not fit in memory, so split it into parts.") from None
    except ImportError as cause:
        raise UnreadableFileError(
            f"A library that reads this kind of file ({cause.name or 'unnamed'}) cannot be loaded, so "
            "install valuesets again, or save the file as CSV."
        ) from None
    except BaseException as cause:
        if not isinstance(cause, Exception) and type(cause).__name__ != "PanicException":
            raise
        raise damaged() from None
