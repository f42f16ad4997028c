"""Which files are refused. Each limit is checked before the memory is spent."""

from valuesets.errors import UnreadableFileError

MOST_BYTES = 200 * 2**20
MOST_UNPACKED_BYTES = 2**30
MOST_ROWS = 5_000_000
MOST_COLUMNS = 5_000
# A few bytes can describe a vast grid, so cells are limited too: to about 1 GB once in memory.
MOST_CELLS = 200_000_000
MOST_SPREADSHEET_CELLS = 20_000_000


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise UnreadableFileError(
            "This file is over the limit of 200 MB, so remove the columns that you do not need, or zip it."
        )


def check_unpacked_size(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise UnreadableFileError(
            "This file unpacks to more than the limit of 1 GB, so remove the columns that you do not need."
        )


def check_sheet(name: str, rows: int, columns: int) -> None:
    check_shape(rows, columns, MOST_SPREADSHEET_CELLS, f"The sheet '{name}'")


def check_shape(rows: int, columns: int, most_cells: int = MOST_CELLS, what: str = "This file") -> None:
    if rows > MOST_ROWS:
        raise UnreadableFileError(f"{what} is over the limit of 5 million rows, so split it into parts.")
    if columns > MOST_COLUMNS:
        raise UnreadableFileError(
            f"{what} is over the limit of 5,000 columns, so remove those that you do not need."
        )
    if rows * columns > most_cells:
        raise UnreadableFileError(
            f"{what} has {rows:,} rows by {columns:,} columns, which is over the limit of "
            f"{most_cells // 10**6} million cells, so remove stray cells and columns that you do not need."
        )


def locked() -> UnreadableFileError:
    return UnreadableFileError("This file is protected by a password, so save a copy without one.")
