"""Turns the cells of one response file into numbers, and says what is wrong with each row that fails."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat
from valuesets.errors import UnreadableFileError, list_some
from valuesets.sets.instruments import Instrument
from valuesets.valuation.responses.columns import ResponseColumns

_YES = ("1", "yes", "y", "true", "t", "oui", "flagged", "chosen", "worse than dead")
_NO = ("0", "no", "n", "false", "f", "non", "not flagged", "not chosen", "better than dead")
YES_NO = dict.fromkeys(_YES, 1) | dict.fromkeys(_NO, 0)
BLANKS = ("", "na", "n/a", ".", "nan")


class Rows:
    """A file being read. A row keeps the first problem found in it."""

    def __init__(self, layout: ResponseColumns) -> None:
        self.layout, self.table = layout, layout.table
        self.problem = np.full(len(self.table.cells), "", dtype=object)
        self.caveats: list[Caveat] = []
        self.leads = np.ones(len(self.problem), bool)
        """Whether each row stands for a response. Where one takes several rows, only its first does."""
        self.reject(self.is_blank("respondent"), "respondent", "is missing")

    @property
    def usable(self) -> Mask:
        """Whether each row is free of problems so far."""
        return np.asarray(self.problem == "")

    def text(self, role: str) -> pd.Series:
        """Each row's text for a role, with 2.0 as 2, and a state's columns joined into its digits."""
        first, *others = (self.table.cells[column].astype(str) for column in self.layout.columns[role])
        whole = [part.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True) for part in (first, *others)]
        return first if role == "respondent" else sum(whole[1:], whole[0])

    def worded(self, role: str, known: Collection[str]) -> pd.Series:
        """Each row's text, with SPSS's or Stata's value labels in place of codes if they are known words.

        The codes alone do not tell: 1 may stand for no, and 2 for yes.
        """
        labels = self.table.labels.get(self.layout[role], {})
        words = {code: label.strip() for code, label in labels.items() if label.strip().lower() in known}
        return self.text(role).replace(words) if len(words) > 1 else self.text(role)

    def is_blank(self, role: str) -> Mask:
        return self.text(role).str.lower().isin(BLANKS).to_numpy()

    def reject(self, faulty: Mask, role: str, reason: str) -> None:
        """Record a problem for each faulty row that has none yet, quoting its cell."""
        if (new := faulty & self.usable).any():
            found = [f" ('{text[:30]}')" if text else "" for text in self.text(role)[new]]
            self.problem[new] = [f"{role}{shown} {reason}" for shown in found]

    def numbers(self, role: str, exempt: Mask | bool = False) -> Floats:
        """Each row's number. A row that has none is rejected, unless it is `exempt`."""
        numbers, needed = self.table.numbers(self.layout[role]), np.logical_not(exempt)
        self.reject(self.is_blank(role) & needed, role, "is missing")
        self.reject(~np.isfinite(numbers) & needed, role, "is not a number")
        return numbers

    def coded(self, role: str, codes: Mapping[str, int], expected: str, blank: int | None = None) -> Ints:
        """Each row's code, looked up by its text. A row with any other text is rejected.

        `blank` is the code of an empty cell or an absent column, where those are allowed.
        """
        if role not in self.layout:
            return np.full(len(self.problem), blank)
        texts, is_blank = self.worded(role, codes).str.lower(), self.is_blank(role)
        if codes is YES_NO and set(texts[~is_blank]) == {"1", "2"} and (texts == "2").sum() > 1:
            raise UnreadableFileError(
                f"In the {self.layout.name}, '{self.layout[role]}' holds 1 and 2, and either may mean yes.",
                "Write yes and no, or 1 and 0.",
            )
        found = texts.map(codes)
        self.reject(is_blank & (blank is None), role, "is missing")
        self.reject(found.isna().to_numpy() & ~is_blank, role, f"is not {expected}")
        return found.fillna(blank or 0).to_numpy(int)

    def states(self, role: str, instrument: Instrument, exempt: Mask | bool = False) -> Ints:
        """Each row's state index. A row that has no state of the instrument is rejected, unless `exempt`."""
        columns = self.layout.columns[role]
        levels = [set(pd.to_numeric(self.table.distinct(column), errors="coerce")) for column in columns]
        if len(levels) > 1 and all(0 in each and max(instrument.shape) not in each for each in levels):
            raise UnreadableFileError(
                f"In the {self.layout.name}, the levels of {list_some(columns)} start at 0.",
                "Number them from 1, for no problems.",
            )
        index = (
            self.text(role).map(instrument.index_of_code).mask(np.broadcast_to(exempt, len(self.problem)), 0)
        )
        self.reject(self.is_blank(role), role, "is missing")
        self.reject(index.isna().to_numpy(), role, f"is not a state of {instrument.name}")
        return index.fillna(0).to_numpy(int)

    def is_simulated(self) -> bool:
        return bool(self.coded("simulated", YES_NO, "yes or no", blank=0).any())

    def problems(self) -> pd.DataFrame:
        """A row for each one that was rejected: file, row, problem."""
        faulty = ~self.usable
        columns = {"row": self.table.rows[faulty], "problem": self.problem[faulty].astype(str)}
        return pd.DataFrame({"file": self.table.name, **columns})

    def require_usable(self) -> None:
        """Refuse the file unless over half of its rows can be used."""
        if 2 * self.usable.sum() > len(self.problem):
            return
        name = self.layout.name
        if not len(self.problem):
            raise UnreadableFileError(f"The {name} has no rows.", "Choose the file that holds the responses.")
        first = self.problems().iloc[0]
        raise UnreadableFileError(
            f"Only {self.usable.sum():,} of the {len(self.problem):,} rows of the {name} can be used. In "
            f"row {first['row']}, {first['problem']}.",
            "Check the columns and the instrument.",
        )
