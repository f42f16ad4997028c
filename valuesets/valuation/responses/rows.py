"""Turns the cells of one response file into numbers, and says what is wrong with each row that fails."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from valuesets.arrays import Flags, Floats, Ints
from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError
from valuesets.sets.instruments import Instrument
from valuesets.valuation.responses.columns import FILE_NAMES, Layout
from valuesets.valuation.responses.study import DEAD, NOT_ASKED, A, B, Choices, TradeOffs

FULL_YEARS = 10
# Half a year is the smallest step, so the lowest traditional value, -9.5 / 0.5, becomes -1.
TRADITIONAL_DIVISOR = 19
LONGEST_LIFE = 1e5
MOST_OFF_SCALE = 0.02

_YES_NO = dict.fromkeys(("1", "yes", "y", "true", "t", "oui"), 1) | dict.fromkeys(
    ("0", "no", "n", "false", "f", "non"), 0
)
_METHODS = {"ctto": 0, "composite": 0, "ttto": 1, "traditional": 1}
_OPTIONS = {"a": A, "b": B, "c": DEAD, "dead": DEAD, "death": DEAD}
_NUMBERED_OPTIONS = {"1": A, "2": B, "3": DEAD}
_BLANKS = ("", "na", "n/a", ".", "nan")


class Rows:
    """A file being read. A row keeps the first problem found in it."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.table = layout, layout.table
        self.problem = np.full(len(self.table.cells), "", dtype=object)
        self.caveats: list[Caveat] = []
        self.reject(self.is_blank("respondent"), "respondent", "is missing")

    @property
    def usable(self) -> Flags:
        return np.asarray(self.problem == "")

    def text(self, role: str) -> pd.Series:
        first, *others = (self.table.cells[column].astype(str) for column in self.layout.columns[role])
        whole = [part.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True) for part in (first, *others)]
        return first if role == "respondent" else sum(whole[1:], whole[0])

    def is_blank(self, role: str) -> Flags:
        return self.text(role).str.lower().isin(_BLANKS).to_numpy()

    def reject(self, faulty: Flags, role: str, reason: str) -> None:
        if (new := faulty & self.usable).any():
            found = [f" ('{text[:30]}')" if text else "" for text in self.text(role)[new]]
            self.problem[new] = [f"{role}{shown} {reason}" for shown in found]

    def numbers(self, role: str) -> Floats:
        numbers = self.table.numbers(self.layout[role])
        self.reject(self.is_blank(role), role, "is missing")
        self.reject(~np.isfinite(numbers), role, "is not a number")
        return numbers

    def coded(self, role: str, codes: Mapping[str, int], expected: str, blank: int | None = None) -> Ints:
        """`blank` is the code of an empty cell or an absent column, where those are allowed."""
        if role not in self.layout:
            return np.full(len(self.problem), blank)
        found, is_blank = self.text(role).str.lower().map(codes), self.is_blank(role)
        self.reject(is_blank & (blank is None), role, "is missing")
        self.reject(found.isna().to_numpy() & ~is_blank, role, f"is not {expected}")
        return found.fillna(blank or 0).to_numpy(int)

    def states(self, role: str, instrument: Instrument) -> Ints:
        index = self.text(role).map(instrument.index_of_code)
        self.reject(self.is_blank(role), role, "is missing")
        self.reject(index.isna().to_numpy(), role, f"is not a state of {instrument.name}")
        return index.fillna(0).to_numpy(int)

    def is_simulated(self) -> bool:
        return bool(self.coded("simulated", _YES_NO, "yes or no", blank=0).any())

    def problems(self) -> pd.DataFrame:
        faulty = ~self.usable
        columns = {"row": self.table.rows[faulty], "problem": self.problem[faulty].astype(str)}
        return pd.DataFrame({"file": self.table.name, **columns})

    def require_usable(self) -> None:
        if 2 * self.usable.sum() > len(self.problem):
            return
        name = FILE_NAMES[self.layout.kind]
        if not len(self.problem):
            raise UnreadableFileError(f"The {name} has no rows. Choose the file that holds the responses.")
        first = self.problems().iloc[0]
        raise UnreadableFileError(
            f"Only {self.usable.sum():,} of the {len(self.problem):,} rows of the {name} can be used. "
            f"In row {first['row']}, {first['problem']}. Check the columns and the instrument."
        )


def trade_off_value(years: Floats, worse_than_dead: Flags, traditional: Flags) -> Floats:
    """The utility implied by the years in full health at which a respondent is indifferent."""
    with np.errstate(all="ignore"):
        traditional_value = -years / (FULL_YEARS - years) / TRADITIONAL_DIVISOR
    below_dead = np.where(traditional, traditional_value, (years - FULL_YEARS) / FULL_YEARS)
    return np.where(worse_than_dead, below_dead, years / FULL_YEARS)


def read_trade_offs(rows: Rows, instrument: Instrument) -> TradeOffs:
    """Every row, usable or not, with its position in the file in place of its respondent."""
    state = rows.states("state", instrument)
    blank_method = None if "method" in rows.layout else 0
    traditional = rows.coded("method", _METHODS, "cTTO or tTTO", blank_method) == 1
    flagged = rows.coded("flagged", _YES_NO, "yes or no", blank=0) == 1
    if "value" in rows.layout:
        value = rows.numbers("value")
        # A simulated study's normal errors reach beyond the task's own limits.
        off_scale = np.abs(value) > (10 if rows.is_simulated() else 1 + 1e-9)
        if off_scale.sum() > max(1, MOST_OFF_SCALE * len(value)):
            raise UnreadableFileError(
                f"{off_scale.sum():,} values in '{rows.layout['value']}' lie outside −1 to 1, the first in "
                f"row {rows.table.rows[off_scale.argmax()]}. Give utilities, not disutilities or "
                "percentages, or the columns 'years' and 'worse_than_dead'."
            )
        rows.reject(off_scale, "value", "is outside −1 to 1")
    else:
        years, below_dead = rows.numbers("years"), rows.coded("worse_than_dead", _YES_NO, "yes or no") == 1
        value = trade_off_value(years, below_dead, traditional)
        rows.reject((years < 0) | (years > FULL_YEARS), "years", f"is outside 0 to {FULL_YEARS}")
        rows.reject(value < -1 - 1e-9, "years", "is above 9.5, the most a traditional task allows")
    return TradeOffs(np.arange(len(state)), state, value, traditional, flagged)


def read_choices(rows: Rows, instrument: Instrument) -> Choices:
    """As `read_trade_offs`."""
    layout = rows.layout
    states = np.column_stack([rows.states(role, instrument) for role in ("state_a", "state_b")])
    answers = rows.text("choice")
    if (answers == "0").any() and not (answers == "2").any() and (answers == "1").any():
        raise UnreadableFileError(
            f"'{layout['choice']}' holds 0 and 1, and either could mean option A. "
            "Write the preferred option as A or B."
        )
    if answers.isin(_NUMBERED_OPTIONS).any():
        rows.caveats.append(
            note("numbered-choices", "Choices numbered 1, 2 and 3 were read as A, B and death.")
        )
    options, expected = _OPTIONS | _NUMBERED_OPTIONS, "A, B or dead"
    best, worst = rows.coded("choice", options, expected), rows.coded("worst", options, expected, NOT_ASKED)
    rows.reject(best == worst, "choice", "is also the worst option")
    rows.reject(
        (best == DEAD) & (worst == NOT_ASKED), "choice", "is death, so the worst option is needed too"
    )
    years = seconds = None
    if "years_a" in layout:
        years = np.column_stack([rows.numbers("years_a"), rows.numbers("years_b")])
        for role, column in zip(("years_a", "years_b"), years.T, strict=True):
            rows.reject((column < 0) | (column > LONGEST_LIFE), role, "is not a length of life")
    if "seconds" in layout:
        seconds = _seconds_per_choice(rows)
    return Choices(np.arange(len(best)), states, best, worst, years, seconds)


def _seconds_per_choice(rows: Rows) -> Floats:
    seconds = pd.Series(rows.table.numbers(rows.layout["seconds"]))
    seconds = seconds.where(seconds >= 0)
    if untimed := seconds.isna().sum():
        text = f"Rows with no time in seconds: {untimed:,}. Their respondents are never speeders."
        rows.caveats.append(note("untimed-choices", text))
    by_respondent = seconds.groupby(rows.text("respondent").to_numpy())
    if by_respondent.nunique().max() == 1 and by_respondent.size().max() > 1:
        text = "'seconds' never varies within a respondent, so it was read as their total time."
        rows.caveats.append(note("total-seconds", text))
        seconds /= by_respondent.transform("size")
    return seconds.to_numpy(float)
