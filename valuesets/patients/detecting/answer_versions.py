"""Tells which instrument, and which version of it, the sets of answers are for."""

from collections import Counter
from collections.abc import Sequence

from valuesets.patients.detecting.answer_columns import Candidates
from valuesets.patients.detecting.answer_values import AnswerSet, version_assumed, version_shown, words_fit
from valuesets.patients.detecting.column_names import says_sf6dv2
from valuesets.patients.reading.levels import Answer
from valuesets.sets.instruments import EQ5D5L, SF6DV2, Instrument, versions_of

_TOLERATED_MISFIT = 0.01
"""The share of visits with a level that a version lacks, up to which those levels are taken for slips."""
_STRAY_ANSWERS = 2
"""Further slips that are allowed before SF-6Dv2 is doubted, however small the file."""


def versions_of_sets(sets: Sequence[AnswerSet], candidates: Candidates) -> list[str | None]:
    """Each set's instrument. Beside sets that are named as 5L, one with no name and no 4 or 5 is the 3L."""
    if sets[0].kind == "utility" or not any(each.instrument for each in sets):
        return [None] * len(sets)
    return [
        each.instrument or version_shown(answers := candidates.answers(each)) or version_assumed(answers)
        for each in sets
    ]


def of_one_instrument(candidates: Candidates, instrument: str | None) -> list[AnswerSet]:
    """The file's sets of answers. If they are of several instruments, only those of the chosen one."""
    sets = candidates.sets
    versions = versions_of_sets(sets, candidates) if sets else []
    if len(set(versions)) <= 1:
        return sets
    if instrument in {each.id for each in versions_of(SF6DV2)}:  # Their columns are named alike.
        instrument = SF6DV2.id
    return [
        each for each, version in zip(sets, versions, strict=True) if instrument and version == instrument
    ]


def instrument_of(
    sets: Sequence[AnswerSet], candidates: Candidates, expected: Instrument | None
) -> str | None:
    """The id of the instrument that the sets answer, or None if it must be asked.

    Their names count first, then what their answers prove, then the value set's instrument.
    """
    if named := {each.instrument for each in sets if each.instrument}:
        if named == {SF6DV2.id}:
            return _sf6d_version(sets, candidates, expected).id
        return named.pop() if len(named) == 1 else None
    answers = sum(map(candidates.answers, sets), Counter[Answer]())
    hint = (
        expected.id
        if expected and expected.family == EQ5D5L.family and words_fit(answers, expected.id)
        else None
    )
    return version_shown(answers) or hint or version_assumed(answers)


def _sf6d_version(
    sets: Sequence[AnswerSet], candidates: Candidates, expected: Instrument | None
) -> Instrument:
    """The version of SF-6D: the value set's, or else version 2, unless more than a few slips show another."""
    if expected is SF6DV2 or any(says_sf6dv2(each.columns[0]) for each in sets):
        return SF6DV2
    likely = expected if expected and expected.family == SF6DV2.family else SF6DV2
    slips = _STRAY_ANSWERS if likely is SF6DV2 else 0
    return min(
        (likely, *versions_of(SF6DV2)),
        key=lambda each: max(candidates.misfits(sets, each, slips), _TOLERATED_MISFIT),
    )
