"""Numbers as people write them, with either decimal mark."""

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuesets.arrays import Floats, Mask
from valuesets.errors import UnreadableFileError

DecimalMark = Literal["point", "comma"]

_CURRENCY = r"(?:(?:US|CA|AU|NZ|[CAS])?\p{Sc}|GBP|EUR|USD|CAD|SGD|CHF)"
_SPACED_THOUSANDS = r"^[+-]?\d{1,3}([\p{Zs}'’]\d{3})+([.,]\d*)?$"
_GRAMMAR = r"^[+-]?((\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)({mark}\d*)?|{mark}\d+)([eE][+-]?\d{{1,3}})?$"
_WITH_POINT = _GRAMMAR.format(mark=r"\.", group=",")
_WITH_COMMA = _GRAMMAR.format(mark=",", group=r"\.")


class AmbiguousNumberError(UnreadableFileError):
    """A number such as 1,234 in a file that does not show which mark is its decimal one."""

    def __init__(self, column: str, text: str, row: int) -> None:
        digits = text.replace(",", "").replace(".", "")
        self.row = row
        cause = f"'{text}' in row {row} of column '{column}' could mean {digits} or a decimal fraction."
        super().__init__(cause, "Save the file without thousands marks, or as an Excel workbook.")


class Numerals:
    """Some texts, each read once with a decimal point and once with a decimal comma."""

    def __init__(self, texts: pa.Array) -> None:
        if matches(texts, r"^(-?\d{1,15})?$").all():
            self._point = self._comma = _floats(texts, matches(texts, r"\d"))
            return
        texts = _bare_numbers(texts)
        self._point = _floats(pc.replace_substring(texts, ",", ""), matches(texts, _WITH_POINT))
        with_comma = matches(texts, _WITH_COMMA)
        if with_comma.any():
            texts = pc.replace_substring(pc.replace_substring(texts, ".", ""), ",", ".")
        self._comma = _floats(texts, with_comma)

    @property
    def ambiguous(self) -> Mask:
        """Which texts give a different number under each mark, as 1,234 does."""
        return ~np.isnan(self._point) & ~np.isnan(self._comma) & (self._point != self._comma)

    @property
    def marks(self) -> set[DecimalMark]:
        """The decimal marks shown by numbers that can be read only one way."""
        no_point, no_comma = np.isnan(self._point), np.isnan(self._comma)
        shown: dict[DecimalMark, Mask] = {"point": no_comma & ~no_point, "comma": no_point & ~no_comma}
        return {mark for mark, showing in shown.items() if showing.any()}

    def values(self, mark: DecimalMark = "point") -> Floats:
        """Each text's number, or NaN. `mark` decides the ambiguous ones only."""
        first, second = (self._point, self._comma) if mark == "point" else (self._comma, self._point)
        return np.where(np.isnan(first), second, first)


def _bare_numbers(texts: pa.Array) -> pa.Array:
    """Remove currencies and the spaces between thousands, and make dashes minus signs."""
    if not matches(texts, r"[^\d.,eE+-]").any():
        return texts
    texts = pc.replace_substring_regex(texts, "[−–]", "-")
    texts = pc.replace_substring_regex(texts, rf"^(-?){_CURRENCY}\p{{Zs}}?|\p{{Zs}}?{_CURRENCY}$", r"\1")
    joined = pc.replace_substring_regex(texts, r"[\p{Zs}'’]", "")
    return pc.if_else(pc.match_substring_regex(texts, _SPACED_THOUSANDS), joined, texts)


def matches(texts: pa.Array, pattern: str) -> Mask:
    """Which texts contain the pattern."""
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _floats(texts: pa.Array, valid: Mask) -> Floats:
    """The valid texts as finite numbers, and the rest as NaN."""
    values = np.full(len(texts), np.nan)
    values[valid] = texts.filter(pa.array(valid)).cast(pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    return values
