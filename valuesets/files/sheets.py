"""Which table to read from a file that holds several: sheets, SAS members or R's data frames."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from valuesets.caveats import note
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files.grid import Grid
from valuesets.files.limits import TooLargeError
from valuesets.wording import count


def read_one(
    names: Sequence[str],
    asked: str | None,
    size: Callable[[str], int],
    read: Callable[[str], Grid],
    hidden: Sequence[str] = (),
    words: tuple[str, str] = ("file", "table"),
) -> Grid:
    """The one asked for, or else the largest. A hidden one is neither read nor offered unless it is named."""
    whole, part = words
    offered = tuple(name for name in names if name not in hidden or name == asked) or tuple(names)
    if asked is not None and asked not in names:
        raise UnreadableFileError(
            f"The {whole} has no {part} '{asked}', so choose one of {list_some(names)}."
        )
    chosen = asked if asked is not None else max(offered, key=size) if len(offered) > 1 else offered[0]
    notes = []
    if asked is None and len(offered) > 1:
        text = f"The {whole} has {len(offered)} {part}s, and the largest was read."
        notes.append(note("sheet-chosen", text, f"It is '{chosen}'.", setting="sheet"))
    if asked is None and (unseen := [name for name in names if name not in offered]):
        text = f"Not read: {count(len(unseen), f'hidden {part}')}."
        notes.append(note("sheet-hidden", text, f"To use {list_some(unseen)}, unhide it.", setting="sheet"))
    try:
        grid = read(chosen)
    except TooLargeError as error:
        error.others = tuple(name for name in offered if name != chosen and asked is None)
        raise
    return replace(grid, caveats=(*notes, *grid.caveats), sheets=offered, sheet=chosen)
