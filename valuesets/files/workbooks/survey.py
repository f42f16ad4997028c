"""What a workbook holds besides its values, whatever its format."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field

Place = tuple[int, int]
"""A row and a column, from 0."""

ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""Each error by the code under which the binary formats store it."""

_PADDED = re.compile(r'((?:"[^"]*"|\\.)*)(00+|0+(?:\\?-0+)+)(?:;.*)?')


@dataclass
class SheetSurvey:
    """How many cells are filled, how far they reach from A1, and which need more than their value."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    marked: "defaultdict[str | Padding, array[int]]" = field(
        default_factory=lambda: defaultdict(lambda: array("q"))
    )
    """Where each error and each padding is: a row, a column, a row and so on."""
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    """The corners of each merged range, for formats in which python-calamine does not list them."""

    def reach(self, row: int, column: int, cells: int = 1) -> None:
        """Count filled cells, of which the furthest is at this row and column."""
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        self.filled += cells


@dataclass(frozen=True)
class Padding:
    """A number format that makes an id of a number, such as 0000, 00-000 or "P"000."""

    prefix: str
    groups: tuple[int, ...]

    @classmethod
    def of(cls, number_format: str) -> "Padding | None":
        """The padding that a number format applies, if it is of that kind."""
        if not (found := _PADDED.fullmatch(number_format)):
            return None
        return cls(re.sub(r'["\\]', "", found[1]), tuple(map(len, re.findall("0+", found[2]))))

    def shown(self, value: object) -> object:
        """A value as the format shows it.

        Anything but a whole number is left alone: a format never rounds what we read.
        """
        if isinstance(value, bool) or not isinstance(value, int | float) or value < 0 or value % 1:
            return value
        digits, parts = str(int(value)).zfill(sum(self.groups)), list[str]()
        for size in reversed(self.groups[1:]):
            digits, parts = digits[:-size], [digits[-size:], *parts]
        return self.prefix + "-".join([digits, *parts])
