"""Reads the rows of a choice file, whether a row is a choice or one of its options."""

from dataclasses import replace

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import note, warning
from valuesets.errors import UnreadableFileError
from valuesets.flags import flag_of
from valuesets.patients.detecting.column_names import natural
from valuesets.sets.instruments import Instrument
from valuesets.valuation.responses.direction import READ_AS_OPTION_A, Leaning
from valuesets.valuation.responses.rows import YES_NO, Rows
from valuesets.valuation.responses.study import DEAD, NOT_ASKED, A, B, Choices

LONGEST_LIFE = 1e5

_PAIRS = [("A", "B"), ("1", "2"), ("left", "right"), ("L", "R")]
_PAIRS += [(f"{word} A", f"{word} B") for word in ("option", "state", "life")]
_DEATH = ("dead", "death", "immediate death")
_OPTIONS = {code.lower(): option for pair in _PAIRS for option, code in enumerate(pair)}
_OPTIONS |= dict.fromkeys(("c", "3", *_DEATH), DEAD)

_Codes = tuple[str, str]
"""The two codes that are read as options A and B."""


def read_choices(rows: Rows, instrument: Instrument, option_a: str | None = None) -> Choices:
    """Read every row as a choice, usable or not, with its position in place of its respondent."""
    if option_a is not None and (is_coded := rows.text("choice") == option_a).any():
        option_a = rows.worded("choice", _OPTIONS)[is_coded].iloc[0]
    read = _by_option if "state" in rows.layout else _by_choice
    choices, codes = read(rows, instrument)
    if "seconds" in rows.layout:
        choices = replace(choices, seconds=_seconds_per_choice(rows))
    return _oriented(rows, _without_equal_durations(rows, choices), instrument, codes, option_a)


def _by_choice(rows: Rows, instrument: Instrument) -> tuple[Choices, _Codes]:
    """Read a file that has a row for each choice."""
    states = np.column_stack([rows.states(role, instrument) for role in ("state_a", "state_b")])
    answers, expected = rows.worded("choice", _OPTIONS), "A, B or dead"
    is_a, is_b = ((answers == rows.text(role)).to_numpy() for role in ("state_a", "state_b"))
    if "worst" not in rows.layout and (is_a | is_b).mean() > 0.5:
        rows.reject(is_a == is_b, "choice", "is not one of two different states")
        best, worst, codes = np.where(is_a, A, B), np.full(len(states), NOT_ASKED), _PAIRS[0]
    else:
        codes, options = _codes(answers[~rows.is_blank("choice")]), _OPTIONS
        if codes not in _PAIRS:
            options = {codes[0].lower(): A, codes[1].lower(): B} | dict.fromkeys(_DEATH, DEAD)
            expected = " or ".join(codes)
        elif answers.isin(("1", "2", "3")).any():
            read = (
                "1, 2 and 3 were read as A, B and death"
                if "worst" in rows.layout
                else "1 and 2 were read as A and B"
            )
            rows.caveats.append(note("numbered-choices", f"Choices numbered {read}."))
        best, worst = (
            rows.coded("choice", options, expected),
            rows.coded("worst", options, expected, NOT_ASKED),
        )
    rows.reject(best == worst, "choice", "is also the worst option")
    rows.reject(
        (best == DEAD) & (worst == NOT_ASKED), "choice", "is death, so the worst option is needed too"
    )
    years = None
    if "years_a" in rows.layout:
        years = np.column_stack([_lengths(rows, "years_a"), _lengths(rows, "years_b")])
    return Choices(np.arange(len(best)), states, best, worst, years), codes


def _codes(answers: pd.Series) -> _Codes:
    """The codes for A and B: one of _PAIRS, or the two commonest if they name neither, as 0 and 1 do not."""
    answers = answers[~answers.str.lower().isin(_DEATH)]
    commonest = list(answers.groupby(answers.str.lower()).agg(["first", "size"]).nlargest(2, "size")["first"])
    known = [code.lower() for code in commonest if code.lower() in _OPTIONS]
    if len(commonest) == 2 and (not known or set(commonest) in ({"0", "1"}, {"-1", "1"})):
        first, second = sorted(commonest, reverse=True)
        return first, second
    return next((pair for pair in _PAIRS if {code.lower() for code in pair} & set(known)), _PAIRS[0])


def _by_option(rows: Rows, instrument: Instrument) -> tuple[Choices, _Codes]:
    """Read a file that has a row for each option.

    Each row gets its task's whole choice, and the first of them stands for it.
    """
    layout = rows.layout
    is_death = rows.text("state").str.lower().isin(_DEATH).to_numpy()
    state = rows.states("state", instrument, exempt=is_death)
    task, place = _tasks(rows, is_death)
    is_best, is_worst = (_is_picked(rows, role, task) for role in ("choice", "worst"))
    years = _lengths(rows, "years", exempt=is_death) if "years" in layout else None

    def per_task(marked: Mask) -> Ints:
        return np.asarray(np.bincount(task, marked).astype(int)[task])

    role, n_deaths = "task" if "task" in layout else "option", per_task(is_death)
    rows.reject((per_task(~is_death) != 2) | (n_deaths > 1), role, "does not have two states, a row for each")
    rows.reject(per_task(is_best) != 1, role, "does not have exactly one option marked as chosen")
    rows.reject(
        (n_deaths > 0) & (per_task(is_worst & ~is_best) != 1),
        role,
        "offers death, but has no one worst option",
    )
    rows.reject(per_task(~rows.usable) > 0, role, "has another row that cannot be used")
    rows.leads = place == A
    row_of = np.zeros((task.max(initial=0) + 1, 3), int)
    row_of[task, np.minimum(place, DEAD)] = np.arange(len(task))
    lives = row_of[task, :DEAD]
    best, worst = (
        np.bincount(task, np.where(marked, place, 0)).astype(int)[task] for marked in (is_best, is_worst)
    )
    worst = np.where(n_deaths > 0, worst, NOT_ASKED)
    if years is None and is_death.any():
        raise UnreadableFileError(
            f"The {layout.name} offers death, so it needs a column for years.", "Name one."
        )
    if years is None and (columns := _possible_years(rows, lives[rows.usable & rows.leads])):
        text = (
            f"No durations were used. If {' or '.join(map(repr, columns[:3]))} holds them, name it as years."
        )
        rows.caveats.append(warning("durations-not-recognised", text, setting="dce_column"))
    lengths = None if years is None else years[lives]
    return Choices(np.arange(len(task)), state[lives], best, worst, lengths), _PAIRS[0]


def _is_picked(rows: Rows, role: str, task: Ints) -> Mask:
    """Whether each row's option was picked as `role`, the best or the worst.

    The rows are marked, or else every row of a task names the option or state that was picked.
    """
    for names in ("option", "state"):
        if role in rows.layout and names in rows.layout:
            answers = rows.text(role).str.lower()
            is_agreed = answers.groupby(task).transform("nunique") == 1
            is_named = (is_agreed & (answers == rows.text(names).str.lower())).to_numpy()
            if 2 * is_named.sum() > len(np.unique(task[~rows.is_blank(role)])):
                return is_named
    return np.asarray(rows.coded(role, YES_NO, "1 or 0", blank=0) == 1)


def _possible_years(rows: Rows, lives: Ints) -> list[str]:
    """Unused columns of numbers that differ between a task's options, and not as a row number would."""
    found = []
    for column in rows.layout.other_columns:
        gaps = np.abs(np.diff(rows.table.numbers(column, "point")[lives]))
        if len(np.unique(gaps[np.isfinite(gaps)])) > 1 and rows.layout.may_be_years(column, "state"):
            found.append(column)
    return found


def _tasks(rows: Rows, is_death: Mask) -> tuple[Ints, Ints]:
    """Each row's task, and its place there: in the order of the options' names, else of the rows."""
    keys = pd.DataFrame({role: rows.text(role) for role in ("respondent", "task") if role in rows.layout})
    rank = pd.Series(0, keys.index)
    if "option" in rows.layout:
        option = rows.text("option")
        rank = option.map({name: at for at, name in enumerate(sorted(option.unique(), key=natural))})
        # A pair may be shown twice under one number.
        keys["showing"] = keys.assign(option=option).groupby([*keys, "option"]).cumcount()
    task = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    place = rank.mask(is_death, len(rank)).groupby(task).rank(method="first").to_numpy(int) - 1
    return task, place


def _lengths(rows: Rows, role: str, exempt: Mask | bool = False) -> Floats:
    """The years of life in one column. Rows with an impossible length are rejected."""
    years = np.where(exempt, 0.0, rows.numbers(role, exempt))
    rows.reject((years < 0) | (years > LONGEST_LIFE), role, "is not a length of life")
    return years


def _without_equal_durations(rows: Rows, choices: Choices) -> Choices:
    """Drop durations that never differ, and point out unused columns that may hold durations."""
    if columns := rows.layout.possible_durations:
        first, second = columns
        text = (
            "No durations were used. "
            f"If '{first}' and '{second}' hold them, name them as years_a and years_b."
        )
        rows.caveats.append(warning("durations-not-recognised", text, setting="dce_column"))
    usable = choices.where(rows.usable)
    if usable.years is None or usable.is_triplet.any() or len(usable) < 2 or np.ptp(usable.years):
        return choices
    text = "Every option lasts equally long, so the choices were read as having no durations."
    rows.caveats.append(note("equal-durations", text))
    return replace(choices, years=None)


def _oriented(
    rows: Rows, choices: Choices, instrument: Instrument, codes: _Codes, option_a: str | None
) -> Choices:
    """The choices with A and B the way round that was declared or is evident.

    It asks if the choices contradict that.
    """
    column = rows.layout["choice"]

    def leaning(choices: Choices) -> Leaning:
        usable = choices.where(rows.usable & rows.leads)
        return Leaning(instrument, usable.states, usable.years, usable.prefers_a)

    rows.require_usable()
    if option_a is None and codes not in _PAIRS:
        is_swapped, caveats = leaning(choices).infer_option_a(column, codes)
        rows.caveats += caveats
        return _swapped(choices) if is_swapped else choices
    if option_a is not None and option_a.lower() != codes[0].lower():
        if option_a.lower() != codes[1].lower():
            raise UnreadableFileError(
                f"{flag_of('option_a')} cannot be '{option_a}': "
                f"the choices are read as {codes[0]} and {codes[1]}.",
                "Give one of those, or leave it out.",
                setting="option_a",
            )
        choices, codes = _swapped(choices), (codes[1], codes[0])
    if codes not in _PAIRS:
        rows.caveats.append(note(READ_AS_OPTION_A, f"In '{column}', {codes[0][:12]} was read as option A."))
    rows.caveats += leaning(choices).check(column, codes, is_declared=option_a is not None)
    return choices


def _swapped(choices: Choices) -> Choices:
    """The same choices with the answers A and B exchanged."""
    other = np.array([B, A, DEAD, NOT_ASKED])  # NOT_ASKED is -1: the last.
    return replace(
        choices, best=other[np.minimum(choices.best, DEAD)], worst=other[np.minimum(choices.worst, DEAD)]
    )


def _seconds_per_choice(rows: Rows) -> Floats:
    """The time that each choice took. A respondent's total time is shared among their choices."""
    seconds = pd.Series(rows.table.numbers(rows.layout["seconds"]))
    seconds = seconds.where(seconds >= 0)
    if untimed := seconds[rows.leads].isna().sum():
        text = f"Rows with no time in seconds: {untimed:,}. Their respondents are never speeders."
        rows.caveats.append(note("untimed-choices", text))
    respondents = rows.text("respondent").to_numpy()
    tasks = pd.Series(rows.leads).groupby(respondents).transform("sum")
    if seconds.groupby(respondents).nunique().max() == 1 and tasks.max() > 1:
        text = "'seconds' never varies within a respondent, so it was read as their total time."
        rows.caveats.append(note("total-seconds", text))
        seconds /= tasks
    return seconds.to_numpy(float)
