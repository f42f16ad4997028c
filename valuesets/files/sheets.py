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
    """Read the table asked for, or else the largest.

    A hidden one is neither read nor offered unless it is named. `words` are what messages call the file and
    its tables.
    """
    whole, part = words
    offered = tuple(name for name in names if name not in hidden or name == asked) or tuple(names)
    if asked is not None and asked not in names:
        raise UnreadableFileError(
            f"The {whole} has no {part} '{asked}', so choose one of {list_some(names)}.", setting="sheet"
        )
    if asked is not None:
        chosen = asked
    elif len(offered) > 1:
        chosen = max(offered, key=size)
    else:
        chosen = offered[0]  # Not measured, which may take as long as reading it.
    notes = []
    if asked is None and len(offered) > 1:
        text = f"The {whole} has {count(len(offered), part)}, and the largest was read."
        notes.append(note("sheet-chosen", text, f"It is '{chosen}'.", setting="sheet"))
    unseen = [name for name in names if name not in offered]
    if asked is None and unseen:
        text = f"Not read: {count(len(unseen), f'hidden {part}')}."
        notes.append(note("sheet-hidden", text, f"To use {list_some(unseen)}, unhide it.", setting="sheet"))
    try:
        grid = read(chosen)
    except TooLargeError as error:
        error.others = tuple(name for name in offered if name != chosen and asked is None)
        raise
    return replace(grid, caveats=(*notes, *grid.caveats), sheets=offered, sheet=chosen)
