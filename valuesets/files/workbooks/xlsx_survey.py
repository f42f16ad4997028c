"""Surveys an xlsx sheet for what python-calamine does not report: its extent, errors and padded numbers."""

import codecs
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from xml.parsers import expat

from valuesets.files.failures import damaged
from valuesets.files.table import UNCALCULATED
from valuesets.files.workbooks.package import local_name
from valuesets.files.workbooks.survey import Padding, Place, SheetSurvey

_ORDINARY_CELL = rb"""
    <c\ r="[A-Z]+[1-9]\d*" (?:\ s="\d+")? (?:\ t="(?:s|n|b|e|str|inlineStr)")?
    (?: ><v>[^<]+</v></c>                            # A value
      | \ ?/> | ></c>                                # Nothing but a format
      | ><f[^<]*(?:</f>|/>)<v>[^<]+</v></c>          # A formula with its result
      | ><is><t[^<]*</t></is></c>                    # A text of its own
    )
"""
_ORDINARY_ROWS = re.compile(rb'(?:<row\ r="\d+"[^<>/]*(?:/>|>(?:%s)*+</row>))++' % _ORDINARY_CELL, re.VERBOSE)
_FILLED_COLUMN = re.compile(rb'<c r="([A-Z]+)[^>]*><[vfi]')
_FILLED_ROW = re.compile(rb'<c r="[A-Z]+(\d+)[^>]*><[vfi]')
_ERROR = re.compile(rb'<c r="(\w+)"[^>]* t="e">(?:<f[^<]*(?:</f>)?)?<v>([^<]+)')
_ROW_NUMBER = re.compile(rb'<row r="(\d+)')
_REFERENCE = re.compile(r"([A-Za-z]+)0*([1-9]\d*)")

# Some programs leave these in a cell's text, which XML forbids and python-calamine allows.
_FORBIDDEN = bytes(range(32)) + b"&"
_AS_SPACES = bytes.maketrans(_FORBIDDEN, b" " * len(_FORBIDDEN))


def survey_sheet(blocks: Iterable[bytes], paddings: Mapping[int, Padding], recalculates: bool) -> SheetSurvey:
    """Survey a sheet's XML, given in blocks that end between rows.

    `paddings` is by style. `recalculates` says that the workbook asks Excel to work out every formula anew.
    Parsing is several times slower than reading the values, so a block of ordinary rows is only searched.
    """
    parser = _SheetParser(paddings, recalculates)
    for block in blocks:
        may_be_uncalculated = recalculates and b"<f" in block
        if may_be_uncalculated or not _ORDINARY_ROWS.fullmatch(block):
            parser.feed(block)
        else:
            _search(block, paddings, parser.survey)
            parser.row = int(_ROW_NUMBER.findall(block)[-1]) - 1
    return parser.finish()


def _search(rows: bytes, paddings: Mapping[int, Padding], survey: SheetSurvey) -> None:
    """Add some ordinary rows to the survey: their extent, their errors and their padded cells."""
    if columns := _FILLED_COLUMN.findall(rows):
        last_column = max(_column_number(letters.decode()) for letters in set(columns))
        last_row = max(map(int, set(_FILLED_ROW.findall(rows)))) - 1
        survey.reach(last_row, last_column, len(columns))
    if b't="e"' in rows:
        for reference, error in _ERROR.findall(rows):
            survey.marked[error.decode("latin-1")].extend(_place_of(reference.decode()))
    for style, padding in paddings.items():
        if b' s="%d"' % style in rows:
            for reference in re.findall(rb'<c r="(\w+)" s="%d"[^>]*><[vf]' % style, rows):
                survey.marked[padding].extend(_place_of(reference.decode()))


@dataclass
class _Cell:
    """What has been seen of one <c> element."""

    kind: str = ""
    style: int = 0
    value: str = ""
    has_formula: bool = False
    has_text: bool = False
    """Whether it stores a text, if only the empty one."""


class _SheetParser:
    """Follows a sheet cell by cell with the standard XML parser, which also finds any broken tag."""

    def __init__(self, paddings: Mapping[int, Padding], recalculates: bool) -> None:
        self.survey = SheetSurvey()
        self.row = self._column = -1
        self._paddings, self._recalculates = paddings, recalculates
        self._cell = _Cell()
        self._place: Place = (0, 0)
        self._formulas = 0
        self._formulas_of_zero: list[Place] = []
        self._started = self._ended = False
        self._xml = expat.ParserCreate("iso-8859-1")  # No text is kept, so any byte may pass as a letter.
        self._xml.StartElementHandler = self._open
        self._xml.EndElementHandler = self._close

    def feed(self, block: bytes) -> None:
        if not self._started:
            block, self._started = block.removeprefix(codecs.BOM_UTF8).lstrip(), True
        try:
            self._xml.Parse(block.translate(_AS_SPACES))
        except expat.ExpatError:
            if not self._ended:  # A fault after the last cell loses nothing.
                raise damaged() from None

    def finish(self) -> SheetSurvey:
        if not self._ended:
            raise damaged()
        # Some programs store 0 for every formula, and ask Excel to work them out when it opens the file.
        if self._recalculates and len(self._formulas_of_zero) == self._formulas:
            for place in self._formulas_of_zero:
                self.survey.marked[UNCALCULATED].extend(place)
        return self.survey

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        # A row or a cell need not say where it is. It then follows the one before.
        match local_name(name):
            case "c":
                self._cell = _Cell(attributes.get("t", ""), int(attributes.get("s") or 0))
                reference = attributes.get("r")
                self._place = _place_of(reference) if reference else (self.row, self._column + 1)
                self._column = self._place[1]
            case "v":
                self._cell.has_text = self._cell.kind in ("str", "d")
                self._xml.CharacterDataHandler = self._add_to_value
            case "is":
                self._cell.has_text = True
            case "f":
                self._cell.has_formula = True
            case "row":
                self.row = int(attributes["r"]) - 1 if "r" in attributes else self.row + 1
                self._column = -1

    def _add_to_value(self, text: str) -> None:
        self._cell.value += text

    def _close(self, name: str) -> None:
        match local_name(name):
            case "v":
                self._xml.CharacterDataHandler = None
            case "c" if not self._ended:
                self._record(self._cell, self._place)
            case "sheetData":
                self._ended = True

    def _record(self, cell: _Cell, place: Place) -> None:
        has_result = bool(cell.value) or cell.has_text
        if not (has_result or cell.has_formula or cell.kind == "e"):
            return
        if place[0] < 0:
            raise damaged()
        self.survey.reach(*place)
        if cell.has_formula:
            self._formulas += 1
            if self._recalculates and cell.value == "0":
                self._formulas_of_zero.append(place)
        if cell.has_formula and not has_result and cell.kind != "str":  # The empty text is a result.
            self.survey.marked[UNCALCULATED].extend(place)
        elif cell.kind == "e":
            self.survey.marked[cell.value or "#VALUE!"].extend(place)
        elif cell.style in self._paddings:
            self.survey.marked[self._paddings[cell.style]].extend(place)


def _place_of(reference: str) -> Place:
    """The row and column of a reference such as B7."""
    if not (found := _REFERENCE.fullmatch(reference)):
        raise damaged()
    return int(found[2]) - 1, _column_number(found[1])


def _column_number(letters: str) -> int:
    """The position of a column such as AB, counting A as 0."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
