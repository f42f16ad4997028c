"""Why a file could not be read, in words that quote none of it."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

from valuesets.errors import UnreadableFileError, ValueSetsError


def cannot_open(path: str | os.PathLike[str], error: OSError) -> UnreadableFileError:
    """The refusal of a path that the system would not let us read."""
    if os.path.isdir(path):
        return UnreadableFileError(f"Cannot open '{path}': it is a folder.", "Name a file inside it.")
    remedy = (
        "If it is open in Excel or another program, close it there. Otherwise ask for permission to read it."
        if _may_be_in_use(path, error)
        else "Check the path."
    )
    return UnreadableFileError(f"Cannot open '{path}': {error.strerror}.", remedy)


def cannot_write(path: str | os.PathLike[str], error: OSError) -> ValueSetsError:
    """The refusal of a path that the system would not let us write."""
    if os.path.isdir(path):
        return ValueSetsError(f"Cannot write '{path}': it is a folder.", "Give another name.")
    if _may_be_in_use(path, error):
        remedy = "If it is open in Excel, PowerPoint or Word, close it there. Otherwise give another name."
    elif error.errno in (errno.EACCES, errno.EROFS, errno.ENOSPC):
        remedy = "Choose a folder that you can save in."
    else:
        remedy = "Check the folder and the name."
    return ValueSetsError(f"Cannot write '{path}': {error.strerror}.", remedy)


def _may_be_in_use(path: str | os.PathLike[str], error: OSError) -> bool:
    """Whether another program may hold the file. Windows reports that as it does a lack of permission."""
    return error.errno in (errno.EACCES, errno.EBUSY) and os.path.exists(path)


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
