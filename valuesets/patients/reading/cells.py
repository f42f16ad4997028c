"""A column's cells, held as distinct texts and a code per row so that each text is read only once."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.files import AmbiguousNumberError, Table
from valuesets.files.numerals import DecimalMark
from valuesets.patients.detecting.column_names import natural
from valuesets.patients.visit_names import split_event
from valuesets.patients.vocabulary import MISSING
from valuesets.wording import UNPRINTABLE

_GAPS = rf"[\p{{Zs}}{UNPRINTABLE}]+"
# Built once, as pandas would convert the words anew for each column.
_MISSING = pa.array(sorted(MISSING), pa.large_string())
_MOST_EVENTS = 1000
_BLANK = pd.Index([""], dtype="str")


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of one or more columns: their distinct texts, and for each row the position of its text."""

    table: Table
    columns: tuple[str, ...]
    """Their distinct texts are joined end to end, and followed by a blank, which the code -1 picks."""
    codes: Ints
    meanings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By column, what to read in place of some texts, which `code_key` spells."""

    @classmethod
    def of(cls, table: Table, column: str) -> "Cells":
        return cls(table, (column,), table.codes(column))

    @classmethod
    def pooled(cls, parts: Sequence["Cells"]) -> list["Cells"]:
        """The same cells, coded into one list of texts."""
        columns = tuple(column for part in parts for column in part.columns)
        meanings = {column: meaning for part in parts for column, meaning in part.meanings.items()}
        found, offset = [], 0
        for part in parts:
            codes = np.where(part.codes < 0, -1, part.codes.astype(np.int32) + offset)
            found.append(cls(part.table, columns, codes, meanings))
            offset += sum(len(part.table.distinct(column)) for column in part.columns)
        return found

    def meaning(self, meanings: Mapping[str, str]) -> "Cells":
        """The same cells, with some texts read as others."""
        if not meanings:
            return self
        keyed = {code_key(text): meaning for text, meaning in meanings.items()}
        return replace(self, meanings={c: {**keyed, **self.meanings.get(c, {})} for c in self.columns})

    def take(self, positions: Ints) -> "Cells":
        """The cells at these positions, where -1 gives a blank."""
        return replace(self, codes=np.where(positions < 0, -1, self.codes[positions]))

    @property
    def name(self) -> str:
        return self.columns[0] if self.columns else ""

    @cached_property
    def written(self) -> pd.Index:
        """The distinct texts as the file has them, and a final blank."""
        first, *others = *map(self.table.distinct, self.columns), _BLANK
        return first.append(others)

    @cached_property
    def texts(self) -> pd.Index:
        """The distinct texts, with any meanings in their place."""
        return self._spelled(None) if self.meanings else self.written

    def _spelled(self, pattern: str | None) -> pd.Index:
        """The texts with their meanings, and with value labels set into `pattern` if it is given."""
        texts = []
        for column in self.columns:
            labels, meanings = self.table.labels.get(column, {}), self.meanings.get(column)
            for code in self.table.distinct(column):
                text = pattern.format(code=code, label=labels[code]) if pattern and code in labels else code
                texts.append(meanings.get(code_key(code), text) if meanings else text)
        return pd.Index([*texts, ""], dtype="str")

    @cached_property
    def counts(self) -> Ints:
        """How many rows hold each text."""
        return np.roll(np.bincount(self.codes.astype(np.intp) + 1, minlength=len(self.texts)), -1)

    @cached_property
    def missing(self) -> Mask:
        """Whether each text is a blank or a word for one."""
        return np.asarray(pc.is_in(pa.array(self.texts.str.lower(), pa.large_string()), _MISSING))

    def labelled(self, pattern: str = "{label}") -> pd.Index:
        """The texts, with SPSS or Stata value labels in place of their codes."""
        if not any(column in self.table.labels for column in self.columns):
            return self.texts
        return self._spelled(pattern)

    def numbers(self, decimal: DecimalMark | None) -> Floats:
        """Each text as a number, or NaN. Asks if the decimal mark is in doubt."""
        try:
            parts = [self.table.distinct_numbers(column, decimal) for column in self.columns]
        except AmbiguousNumberError as cause:
            raise ChoiceNeeded(
                "decimal",
                f"{cause.cause} Which is the file's decimal mark?",
                {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"},
                [cause.row],
            ) from None
        numbers = np.concatenate([*parts, [np.nan]])
        return np.where(self.texts == self.written, numbers, np.nan) if self.meanings else numbers

    def as_written(self) -> pd.Categorical:
        """Each row's text as the file has it."""
        codes, distinct = pd.factorize(self.written)
        return pd.Categorical.from_codes(codes[self.codes], distinct, validate=False)

    def as_labels(self) -> pd.Categorical:
        """Each row's patient or group, in natural order; NaN if missing.

        Case and a final ".0" do not count.
        """
        return self._grouped(self.labelled())

    def as_arms(self) -> pd.Categorical:
        """Each row's arm: its label, or the arm that ends a REDCap event."""
        in_events = self.as_arms_of_events()
        return self.as_labels() if in_events is None else in_events

    def as_arms_of_events(self) -> pd.Categorical | None:
        """The arms, if these are REDCap's events."""
        if len(self.texts) > _MOST_EVENTS or not self.labelled().str.contains("arm", case=False).any():
            return None
        events = self.as_labels()
        arm_of_event = [split_event(name)[1] or "" for name in events.categories]
        if not arm_of_event or not all(arm_of_event):
            return None
        arms = sorted(set(arm_of_event), key=natural)
        return pd.Categorical.from_codes(
            np.array([*map(arms.index, arm_of_event), -1])[events.codes], pd.Index(arms)
        )

    def as_times(self, decimal: DecimalMark | None) -> pd.Categorical:
        """Each row's label, with every number spelled one way: 1,095 days are not 1.095."""
        labels, numbers = self.labelled(), self.numbers(decimal)
        plain = [np.format_float_positional(number + 0.0, trim="-") for number in numbers]
        return self._grouped(labels.where(np.isnan(numbers) | (labels != self.texts), plain))

    def _grouped(self, labels: pd.Index) -> pd.Categorical:
        """Group the rows whose labels differ only in case, spacing or a final ".0"."""
        texts = pa.array(labels, pa.large_string())
        texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
        if _any_contains(texts, ".0", ",0"):
            texts = pc.replace_substring_regex(texts, r"^(-?\d+)[.,]0{1,2}$", r"\1")
        if pc.any(pc.match_substring_regex(texts, "[^!-~ ]|  ")).as_py():
            texts = pc.utf8_trim(pc.replace_substring_regex(texts, _GAPS, " "), " ")
        lower = pc.utf8_lower(texts)
        missing = pc.is_in(lower, pa.array(MISSING, pa.large_string())).to_numpy(zero_copy_only=False)
        used = np.flatnonzero(~missing & (self.counts > 0))
        # Of several spellings the commonest comes first, and names the group.
        keys = pa.table({"lower": lower, "rows": -self.counts, "text": texts}).take(used)
        keys = keys.add_column(0, "natural", _natural_key(keys["lower"].combine_chunks()))
        order = used[pc.sort_indices(keys, [(name, "ascending") for name in keys.column_names]).to_numpy()]
        in_order, starts = lower.take(order), np.ones(len(order), bool)
        starts[1:] = pc.not_equal(in_order[1:], in_order[:-1]).to_numpy(zero_copy_only=False)
        group = np.full(len(texts), -1, np.int32)
        group[order] = np.cumsum(starts) - 1
        names = pd.Index(texts.take(order[starts]).to_pandas(), dtype="str")
        return pd.Categorical.from_codes(group[self.codes], names, validate=False)


def code_key(text: str) -> str:
    """Spells a code one way: "-1.0" and "−1" are "-1"."""
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text.strip().casefold().replace("−", "-"))


def _any_contains(texts: pa.Array, *parts: str) -> bool:
    return any(pc.any(pc.match_substring(texts, part)).as_py() for part in parts)


def _natural_key(texts: pa.Array) -> pa.Array:
    """A key that sorts P2 before P10."""
    stems = pc.unique(pc.ascii_rtrim(texts, "0123456789"))
    if len(stems) == 1:  # As most ids are: one prefix, then a number.
        digits = pc.utf8_slice_codeunits(texts, len(stems[0].as_py()))
        if pc.max(pc.binary_length(digits)).as_py() <= 18:
            return pc.ascii_lpad(digits, 1, "0").cast(pa.int64())
    padded = pc.replace_substring_regex(texts, r"\d+", "0" * 12 + r"\0")
    return pc.replace_substring_regex(padded, r"0+(\d{12})", r"\1")


def quoted(text: str) -> str:
    """Put a text in quotes for a message, shortened if it is long."""
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"
