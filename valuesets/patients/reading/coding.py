"""Works out how a file codes its levels: from 0 or 1, by labels or codes, from the best or the worst."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import list_some
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.reading.levels import Answer
from valuesets.patients.reading.problems import Problems
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import Instrument

Read = Sequence[Sequence[Answer]]
"""By dimension, what each distinct text says."""

_SAMPLE = 20_000
_MOST_SLIPS_SHARE = 0.2
"""Of a dimension's answers with both a code and words. If more disagree, the user is asked."""
_FEWEST_ZEROS = 5
_ROWS_PER_ZERO = 20
"""A dimension needs this many zeros, and one in this many rows, to seem to be counted from 0."""
_OPPOSED_CORRELATION = -0.25
_OPPOSED_T = 3.5
"""Two measures are opposed if Pearson's r is below that correlation and its t statistic beyond this."""
_FEWEST_PAIRS = 4
_FEWEST_TO_CHECK_DIMENSIONS = 30
_FEWEST_TO_CHECK_SEVERITY = 20
_IMPLAUSIBLE_SEVERITY = 0.6
"""The mean level, from 0 for the best to 1 for the worst, above which the levels may be reversed."""


def _rows_where(columns: Sequence[Cells], flagged: Sequence[Sequence[bool]]) -> Mask:
    """The rows in which any column holds one of its flagged texts."""
    found = np.zeros(len(columns[0].codes), bool)
    for cells, flags in zip(columns, flagged, strict=True):
        found |= np.array(flags)[cells.codes]
    return found


def trusted(
    columns: Sequence[Cells], read: Read, instrument: Instrument, layout: Layout, problems: Problems
) -> Read:
    """Keep the code or the words of answers that have both, as the user trusts. Asks if they disagree."""
    if layout.trust:
        used, other = ("words", "codes") if layout.trust == "labels" else ("codes", "words")
        problems.note(
            "labels-or-codes", f"Levels were taken from the answers' {used}, and not their {other}."
        )
        return [[_trusting(answer, layout.trust) for answer in answers] for answers in read]
    words = vocabulary.LEVEL_OF_SEVERITY.get(instrument.id, {})

    def gap(answer: Answer) -> int | None:
        level = words.get(answer.severity or "")
        return None if level is None or answer.number is None else level - answer.number

    starts = (0, 1) if layout.first_level is None else (1 - layout.first_level,)
    for cells, answers in zip(columns, read, strict=True):
        rows = Counter[int | None]()
        for answer, n in zip(answers, cells.counts, strict=True):
            rows[gap(answer)] += int(n)
        worded, start = rows.total() - rows[None], max(starts, key=lambda each: rows[each])
        odd = [[gap(answer) not in (None, start) for answer in each] for each in read]
        # One cell at odds with itself is a slip, and is reported as impossible.
        if worded - rows[start] > _MOST_SLIPS_SHARE * worded and (
            sum(map(sum, odd)) > 1 or worded - rows[start] > 2
        ):
            first = next(at for at, answer in enumerate(answers) if gap(answer) not in (None, start))
            example = quoted(cells.labelled("{code} - {label}")[first])
            raise ChoiceNeeded(
                "trust",
                f"The answers' codes and words disagree, as in {example}. Which are right?",
                {"labels": "The words", "codes": "The codes"},
                some_rows(problems.rows, _rows_where(columns, odd)),
            )
    return read


def _trusting(answer: Answer, trust: str) -> Answer:
    """The answer with only its words, or only its code."""
    if answer.number is None or not answer.severity:
        return answer
    return replace(answer, number=None) if trust == "labels" else replace(answer, severity=None)


def first_level(
    columns: Sequence[Cells], read: Read, instrument: Instrument, layout: Layout, problems: Problems
) -> int:
    """Find the code for no problems, 0 or 1. Asks if a 0 could be either that or no answer."""
    numbers = [{answer.number for answer in answers} for answers in read]
    if layout.first_level == 0:
        problems.note("levels-from-zero", "Levels are counted from 0 in this file, so 1 was added to each.")
        return 0
    if not any(0 in found for found in numbers):
        return 1
    if layout.first_level is None:
        has_top = any(top in found for top, found in zip(instrument.shape, numbers, strict=True))
        zeros = _rows_where(columns, [[answer.number == 0 for answer in answers] for answers in read])
        others = _rows_where(columns, [[bool(answer.number) for answer in answers] for answers in read])
        # Where most answered visits mix 0 with other levels, a top level may be only a slip.
        if not has_top or (zeros & others).sum() > max(others.sum() / 2, _FEWEST_ZEROS):
            lowest = "an answer" if instrument.id in FORMS else "no problems"
            raise ChoiceNeeded(
                "first_level",
                f"Some answers are 0. Does 0 mean {lowest}, or no answer?",
                {
                    0: f"{lowest.capitalize()}: the levels are counted from 0",
                    1: "No answer: the levels are counted from 1",
                },
                some_rows(problems.rows, zeros),
            )
    if layout.first_level is None:
        _check_zeros(columns, read, instrument, problems)
    problems.note("zero-is-missing", "The levels are counted from 1, so an answer of 0 was read as missing.")
    return 1


def _check_zeros(columns: Sequence[Cells], read: Read, instrument: Instrument, problems: Problems) -> None:
    """Warn if only some dimensions seem to be counted from 0.

    No answer is about as common in each dimension, so zeros in only some are that column's coding.
    """
    zeros = [
        int(cells.counts[[answer.number == 0 for answer in answers]].sum())
        for cells, answers in zip(columns, read, strict=True)
    ]
    odd = [
        dimension.name.lower()
        for dimension, answers, rows in zip(instrument.dimensions, read, zeros, strict=True)
        if rows >= max(_FEWEST_ZEROS, len(problems.rows) / _ROWS_PER_ZERO)
        and all(a.number != dimension.levels for a in answers)
    ]
    if odd and not min(zeros):
        problems.warn(
            "dimension-from-zero",
            f"The levels of {list_some(odd)} seem to start at 0, and the others at 1. "
            "If so, the utilities are wrong.",
            "Correct it in the file.",
        )


def are_opposed(first: Floats, second: Floats) -> bool:
    """Whether the correlation is negative beyond chance."""
    known = np.flatnonzero(~np.isnan(first) & ~np.isnan(second))
    known = known[:: 1 + len(known) // _SAMPLE]
    if len(known) < _FEWEST_PAIRS or not np.ptp(first[known]) or not np.ptp(second[known]):
        return False
    r = float(np.corrcoef(first[known], second[known])[0, 1])
    return r < _OPPOSED_CORRELATION and r**2 * (len(known) - 2) > _OPPOSED_T**2 * (1 - r**2)


def _check_dimensions(levels: Ints, instrument: Instrument, problems: Problems) -> None:
    """Warn if a dimension seems to be reversed.

    Problems go together, so a dimension that improves as the rest worsen is coded the other way.
    """
    total = levels.sum(axis=1).astype(float)
    odd = [
        dimension.name.lower()
        for dimension, own in zip(instrument.dimensions, levels.T, strict=True)
        if len(levels) >= _FEWEST_TO_CHECK_DIMENSIONS and are_opposed(own.astype(float), total - own)
    ]
    if odd:
        problems.warn(
            "dimension-reversed",
            f"Answers on {list_some(odd)} get better as the others get worse. If those levels are coded "
            "the other way round, the utilities are wrong.",
            "Check the column, and correct it in the file.",
        )


def check_level_order(
    state: Ints, vas: Floats, instrument: Instrument, layout: Layout, problems: Problems
) -> None:
    """Ask or warn if the highest code may mean no problems. `state` is -1 where there is none."""
    if layout.level_order == "worst-first":
        problems.note("levels-reversed", "The highest code means no problems, so the levels were reversed.")
    answered = np.flatnonzero(state >= 0)
    if layout.level_order == "best-first" or not len(answered):
        return
    answered = answered[:: 1 + len(answered) // _SAMPLE]
    levels = np.column_stack(np.unravel_index(state[answered], instrument.shape))
    severity = (levels / (np.array(instrument.shape) - 1)).mean(axis=1)
    _check_dimensions(levels, instrument, problems)
    is_backwards = are_opposed(-severity, vas[answered])
    if layout.level_order:
        if is_backwards:  # As when the choice was made for a file that has since been corrected.
            text = "With the levels reversed, utility falls as the VAS rises. They may not need reversing."
            problems.warn("reversed-against-vas", text, setting="level_order")
        return
    if is_backwards:
        raise ChoiceNeeded(
            "level_order",
            "Patients with higher levels rate their health as better on the VAS. "
            "Which code means no problems?",
            {
                "worst-first": "The highest: reverse the levels",
                "best-first": "The lowest, as on the questionnaire",
            },
            some_rows(problems.rows[answered], (severity >= np.median(severity)) & (vas[answered] >= 0)),
        )
    if (
        len(answered) >= _FEWEST_TO_CHECK_SEVERITY
        and severity.mean() > _IMPLAUSIBLE_SEVERITY
        and np.isnan(vas[answered]).all()
    ):
        problems.warn(
            "levels-may-be-reversed",
            "Most answers are at the worse levels. "
            "If the highest code means no problems, the utilities are wrong.",
            setting="level_order",
        )


def check_utilities(utility: Floats, vas: Floats, problems: Problems) -> None:
    """Warn if the utilities fall as the VAS rises."""
    if are_opposed(utility, vas):
        problems.warn(
            "utility-against-vas",
            "The utilities fall as the VAS rises, "
            "so the column may hold losses of utility or another measure.",
            setting="utility",
        )
