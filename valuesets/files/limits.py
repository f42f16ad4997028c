"""Which files are refused. Each limit is checked before the memory is spent."""

from valuesets.errors import UnreadableFileError

MOST_BYTES = 200 * 2**20
MOST_UNPACKED_BYTES = 2**30
MOST_ROWS = 5_000_000
MOST_COLUMNS = 5_000
# A few bytes can describe a vast grid, so cells are limited too.
MOST_CELLS = 200_000_000
MOST_SPREADSHEET_CELLS = 20_000_000
MOST_MEMORY = 4 * 2**30
"""The bytes that the process which parses a file may use."""


class TooLargeError(UnreadableFileError):
    """A file, or one of its tables, that is over a limit."""

    others: tuple[str, ...] = ()
    """The file's other tables, if this one was tried only because it is the largest."""


def check_size(size: int) -> None:
    """Refuse a file of too many bytes."""
    if size > MOST_BYTES:
        raise TooLargeError(
            "This file is over the limit of 200 MB, so remove the columns that you do not need, or zip it."
        )


def check_unpacked_size(size: int, what: str = "This file") -> None:
    """Refuse what unpacks to too many bytes."""
    if size > MOST_UNPACKED_BYTES:
        raise TooLargeError(
            f"{what} unpacks to more than the limit of 1 GB, so remove the columns that you do not need."
        )


def sheet_fits(rows: int, columns: int) -> bool:
    """Whether a sheet that reaches so far from A1 is within the limits."""
    return rows <= MOST_ROWS and columns <= MOST_COLUMNS and rows * columns <= MOST_SPREADSHEET_CELLS


def check_sheet(name: str, rows: int, columns: int) -> None:
    """Refuse a workbook's sheet that reaches too far from A1."""
    check_shape(rows, columns, f"The sheet '{name}'", MOST_SPREADSHEET_CELLS)


def check_table(name: str | None, rows: int, columns: int) -> None:
    """Refuse a statistical file's table that has too many rows, columns or cells."""
    check_shape(rows, columns, f"The table '{name}'" if name else "This file")


def check_shape(rows: int, columns: int, what: str = "This file", most_cells: int = MOST_CELLS) -> None:
    """Refuse too many rows, columns or cells.

    Counting may stop at the limit, so `rows` and `columns` may be fewer than there are.
    """
    if rows > MOST_ROWS:
        raise TooLargeError(f"{what} is over the limit of 5 million rows, so split it into parts.")
    if columns > MOST_COLUMNS:
        raise TooLargeError(
            f"{what} is over the limit of 5,000 columns, so remove those that you do not need."
        )
    if rows * columns > most_cells:
        raise TooLargeError(
            f"{what} reaches {rows:,} rows by {columns:,} columns, which is over the limit of "
            f"{most_cells // 10**6} million cells, so remove stray cells and columns that you do not need."
        )
