"""Turns the answers of every visit into a state or a utility, or says why they give neither."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.column_names import fold
from valuesets.patients.reading import coding, versions
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.reading.cost_caveats import check_currency, check_missing_codes, labelled_as_codes
from valuesets.patients.reading.levels import Answer, read_answer, read_code
from valuesets.patients.reading.problems import DEAD, IMPOSSIBLE, INCOMPLETE, SCORED, Problems
from valuesets.sets.instruments import Dimension, Instrument
from valuesets.wording import in_sentence

UNCONSCIOUS = "Unconscious, a state that this value set does not value."
_LOWEST_UTILITY = -2
_MISSING, _DEAD, _UNCONSCIOUS, _IMPOSSIBLE = 0, -1, -2, -3
_NO_LEVEL = {"missing": _MISSING, "dead": _DEAD, "unconscious": _UNCONSCIOUS}


@dataclass
class Answers:
    """Each visit's state, status and utility. Later steps of reading amend them."""

    state: Ints
    status: Ints
    utility: Floats
    unconscious: Mask

    def reject(self, rows: Mask, status: int = IMPOSSIBLE) -> None:
        """Take away these rows' answers, and give them this status."""
        self.state[rows], self.status[rows], self.unconscious[rows] = -1, status, False
        self.utility[rows] = 0 if status == DEAD else np.nan


def answers_in(cells: Cells) -> list[Answer]:
    """Read each distinct text. One that no row holds, such as another questionnaire's, counts as missing."""
    texts = cells.labelled("{code} - {label}")
    return [read_answer(text if rows else "") for text, rows in zip(texts, cells.counts, strict=True)]


def codes_in(cells: Cells, length: int, first_level: int = 1) -> list[tuple[Answer, ...]]:
    """Read each distinct text as a state code."""
    texts = zip(cells.texts, cells.labelled(), cells.counts, strict=True)
    return [
        read_code((label if fold(label) in vocabulary.DEAD else text) if rows else "", length, first_level)
        for text, label, rows in texts
    ]


def read_states(
    columns: Sequence[Cells], instrument: Instrument, layout: Layout, problems: Problems
) -> Answers:
    """Read each visit's health state. `columns` is one per dimension, or a single one of state codes."""
    coded = len(columns) == 1
    read: coding.Read
    if coded:
        read = list(zip(*codes_in(columns[0], len(instrument.shape), layout.first_level != 0), strict=True))
        columns = [columns[0]] * len(instrument.shape)
    else:
        read = [tuple(answers_in(cells)) for cells in columns]
    read = coding.trusted(columns, read, instrument, layout, problems)
    first_level = coding.first_level(columns, read, instrument, layout, problems)
    size = len(columns[0].codes)
    state, gaps = np.zeros(size, np.int32), np.zeros(size, np.uint16)
    dead, unconscious, impossible = np.zeros((3, size), bool)
    highest = []
    for position, (cells, answers) in enumerate(zip(columns, read, strict=True)):
        dimension = instrument.dimensions[position]
        meaning = {answer: _level(answer, instrument, dimension, first_level) for answer in set(answers)}
        if layout.level_order == "worst-first":  # Words mean what they say.
            meaning |= {
                a: dimension.levels + 1 - at for a, at in meaning.items() if at > 0 and not a.severity
            }
        of_text = np.array([meaning[answer] for answer in answers], np.int8)
        highest.append(int(of_text.max()))
        levels = of_text[cells.codes]
        state += (levels - 1).astype(np.int32) * np.int32(instrument.strides[position])
        gaps |= (levels == _MISSING).astype(np.uint16) << position
        if of_text.min() < 0:
            dead |= levels == _DEAD
            unconscious |= levels == _UNCONSCIOUS
            impossible |= levels == _IMPOSSIBLE
            reasons = [
                _why_impossible(text, answer, instrument, position, coded, first_level) if bad else ""
                for text, answer, bad in zip(cells.texts, answers, of_text == _IMPOSSIBLE, strict=True)
            ]
            problems.add_each(cells.codes, reasons)
    status = np.select([impossible, dead, unconscious, gaps > 0], [IMPOSSIBLE, DEAD, IMPOSSIBLE, INCOMPLETE])
    problems.add_each(np.where(status == INCOMPLETE, gaps, 0), _gap_problems(instrument))
    unconscious &= ~impossible & ~dead
    problems.add(unconscious, UNCONSCIOUS)
    answered = int((status == SCORED).sum())
    versions.check_eq5d_version(instrument, max(highest), columns[0].name, answered, problems)
    versions.check_sf6d_version(instrument, highest, read, columns[0].name, answered, problems)
    utility = np.where(status == DEAD, 0.0, np.nan)
    return Answers(np.where(status == SCORED, state, -1), status.astype(np.int8), utility, unconscious)


def _level(answer: Answer, instrument: Instrument, dimension: Dimension, first_level: int) -> int:
    """An answer's level, or the code below 1 that says why it has none."""
    if answer.kind != "level":
        return _NO_LEVEL.get(answer.kind, _IMPOSSIBLE)
    if answer.number == 0 and first_level == 1 and not answer.severity:
        return _MISSING
    return answer.level(instrument, dimension, first_level) or _IMPOSSIBLE


def _why_impossible(
    text: str, answer: Answer, instrument: Instrument, position: int, coded: bool, first_level: int
) -> str:
    """The sentence that says why an answer cannot be right."""
    dimension = instrument.dimensions[position]
    if coded and answer.kind == "unknown":
        return "" if position else f"{quoted(text)} is not a state code of {len(instrument.shape)} digits."
    if answer.severity and answer.number is not None:
        return f"{dimension.name}: {quoted(text)} does not fit the levels of {instrument.name}."
    found = str(answer.number) if coded else quoted(text)
    return (
        f"{dimension.name} has levels {first_level:d} to {dimension.levels - 1 + first_level}, not {found}."
    )


def _gap_problems(instrument: Instrument) -> list[str]:
    """The sentence for each set of unanswered dimensions, indexed by a bit for each dimension."""
    names = [in_sentence(dimension.name) for dimension in instrument.dimensions]
    some = (
        f"No answer for {', '.join(name for i, name in enumerate(names) if gaps >> i & 1)}."
        for gaps in range(1, 2 ** len(names) - 1)
    )
    return ["", *some, "No answers."]


def read_utilities(cells: Cells, layout: Layout, problems: Problems) -> Answers:
    """Read a column of utilities that are already scored."""
    values = cells.numbers(layout.decimal)
    status = np.where((values >= _LOWEST_UTILITY) & (values <= 1 + 1e-6), SCORED, IMPOSSIBLE)
    status[cells.missing | np.isin(values, list(vocabulary.MISSING_CODES))] = INCOMPLETE
    if _minus_one_is_missing(cells, values, layout, problems):
        status[values == -1] = INCOMPLETE
    reasons = ["No utility." if code == INCOMPLETE else "" for code in status]
    for position in np.flatnonzero(status == IMPOSSIBLE):
        if fold(text := cells.texts[position]) in vocabulary.DEAD:
            status[position] = DEAD
        else:
            reasons[position] = f"A utility is a number from {_LOWEST_UTILITY} to 1, not {quoted(text)}."
    problems.add_each(cells.codes, reasons)
    utility = np.select([status == SCORED, status == DEAD], [values, 0], np.nan)
    size = len(cells.codes)
    return Answers(
        np.full(size, -1, np.int32),
        status.astype(np.int8)[cells.codes],
        utility[cells.codes],
        np.zeros(size, bool),
    )


def _minus_one_is_missing(cells: Cells, values: Floats, layout: Layout, problems: Problems) -> bool:
    """Whether -1 is a code for no answer. Asks if it lies far below the other utilities."""
    held = values[cells.counts > 0]
    if -1 not in held:
        return False
    # Among other values that low, it is a utility like any other.
    if layout.minus_one is None and not ((held < -0.8) & (held > _LOWEST_UTILITY) & (held != -1)).any():
        raise ChoiceNeeded(
            "minus_one",
            "Some utilities are exactly -1, far below the rest. Is -1 a code for no answer?",
            {"missing": "Yes: it is missing", "utility": "No: it is a utility"},
            some_rows(problems.rows, (values == -1)[cells.codes]),
        )
    if layout.minus_one == "missing":
        problems.note("minus-one-is-missing", "A utility of -1 was read as missing.")
    return layout.minus_one == "missing"


def read_vas(cells: Cells, layout: Layout, problems: Problems) -> Floats:
    """Read each visit's EQ VAS, which is NaN unless from 0 to 100."""
    values = cells.numbers(layout.decimal)
    valid = (values >= 0) & (values <= 100)
    absent = cells.missing | np.isin(values, list(vocabulary.MISSING_CODES))
    _report(cells, ~valid & ~absent, "The EQ VAS runs from 0 to 100, so {} was left out.", "EQ VAS", problems)
    return np.where(valid, values, np.nan)[cells.codes]


def read_costs(cells: Cells, layout: Layout, problems: Problems) -> Floats:
    """Read each visit's amount, which is NaN if it is missing, negative or a code."""
    values = cells.numbers(layout.decimal)
    _report(cells, np.isnan(values) & ~cells.missing, "The cost {} is not a number.", "cost", problems)
    # Surveys mark a missing amount with a negative code, which would pass for a saving.
    _report(cells, values < 0, "The cost {} is negative, and was read as missing.", "cost", problems)
    coded = labelled_as_codes(cells, values)
    _report(cells, coded, "The cost {} has a label, so is a code and was read as missing.", "cost", problems)
    amounts = np.where((values >= 0) & ~coded, values, np.nan)
    check_missing_codes(cells, amounts, problems)
    check_currency(cells, problems)
    return amounts[cells.codes]


def _report(cells: Cells, bad: Mask, problem: str, what: str, problems: Problems) -> None:
    """Give a problem to the rows that hold a `bad` text, and count them in a caveat."""
    reasons = [""] * len(bad)
    rows = 0
    for position in np.flatnonzero(bad & (cells.counts > 0)):
        if fold(text := cells.texts[position]) not in vocabulary.DEAD:
            reasons[position] = problem.format(quoted(text))
            rows += int(cells.counts[position])
    if rows:
        problems.add_each(cells.codes, reasons)
        text = (
            f"The {what} in '{cells.name}' could not be used in {headcount(rows, 'row')}, "
            "and counts as missing."
        )
        if what == "cost":
            problems.warn("cost-unusable", text, costs_only=True)
        else:
            problems.note("vas-unusable", text)
