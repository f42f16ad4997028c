"""Turns sets of answer columns into fields of Layout, with the VAS, death and date of each visit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import VisitColumns
from valuesets.patients.detecting.answer_columns import Candidates, subject_of
from valuesets.patients.detecting.answer_values import AnswerSet
from valuesets.patients.detecting.column_names import words
from valuesets.patients.visit_names import (
    is_visit_word,
    label_of,
    order_of,
    same_visit,
    shared_words,
    years_of,
)


def merge_sets(
    sets: Sequence[AnswerSet], candidates: Candidates, visits_in_rows: bool
) -> tuple[list[AnswerSet], dict[str, tuple[str, ...]], frozenset[str]]:
    """Merge the sets of one visit that no row fills twice, such as two languages.

    Returns the sets that remain, the columns that stand in for theirs, and the words that told them apart.
    """
    by_visit = defaultdict(list)
    for each in sets:
        by_visit[() if visits_in_rows else tuple(filter(is_visit_word, each.tag))].append(each)
    remaining, merged, dropped = [], dict[str, tuple[str, ...]](), set[str]()
    for group in by_visit.values():
        first, *others = group
        alike = all(len(each.columns) == len(first.columns) and each.basis == first.basis for each in others)
        used = visits_in_rows or all(any(map(candidates.tally, each.columns)) for each in group)
        if others and alike and used and candidates.are_apart([each.columns for each in group]):
            merged |= dict(
                zip(first.columns, zip(*(each.columns for each in others), strict=True), strict=True)
            )
            tag = tuple(word for word in first.tag if all(word in each.tag for each in others))
            dropped |= {word for each in group for word in each.tag if word not in tag}
            group = [replace(first, tag=tag)]
        remaining += group
    return remaining, merged, frozenset(dropped)


def merged_vas(
    found: Mapping[str, Any], candidates: Candidates, dropped: frozenset[str]
) -> dict[str, tuple[str, ...]]:
    """For each VAS column in use, those that stand in for it where the sets of answers were merged."""
    tags = {
        c: tuple(word for word in tag if word not in dropped) for c, tag in candidates.measure("vas").items()
    }
    used = [found.get("vas"), *(at.vas for at in found.get("visit_columns", ()))]
    alike = {vas: tuple(c for c in tags if c != vas and tags[c] == tags[vas]) for vas in used if vas in tags}
    return {
        vas: rest for vas, rest in alike.items() if rest and candidates.are_apart([[c] for c in (vas, *rest)])
    }


def answer_fields(
    sets: Sequence[AnswerSet], candidates: Candidates, visits_in_rows: bool, dropped: frozenset[str]
) -> dict[str, Any]:
    """The fields of Layout for the answers: one set, or a set for each visit. Empty if that is unclear."""
    if len(sets) == 1:
        return as_field(sets[0])
    if not sets or visits_in_rows or _may_be_different_measures(sets):
        return {}
    shared = shared_words([each.tag for each in sets])
    labels = [label_of(each.tag, shared) for each in sets]
    if sets[-1].basis == "series":
        labels[0] = "First" if any(words(label)[-1] == "0" for label in labels) else "Baseline"
    if len(set(labels)) < len(sets):
        return {}
    measures = _measures_by_visit(candidates, labels, shared | dropped)
    visits = {label: measures[label] | as_field(each) for label, each in zip(labels, sets, strict=True)}
    in_order = sorted(visits, key=lambda label: order_of(label, years_of(label)))
    return {"visit_columns": tuple(VisitColumns(visit=label, **visits[label]) for label in in_order)}


def _may_be_different_measures(sets: Sequence[AnswerSet]) -> bool:
    """Whether some are utilities by their values alone, and they are not all named alike."""
    some_are_guessed = any(each.basis == "values" and each.kind == "utility" for each in sets)
    return some_are_guessed and len({(each.basis, subject_of(each.tag)) for each in sets}) > 1


def _measures_by_visit(
    candidates: Candidates, labels: Sequence[str], ignored: frozenset[str]
) -> dict[str, dict[str, Any]]:
    """Each visit's columns for the VAS, a death and the date. `ignored` words do not name a visit.

    Dates are used only if some visit's name gives no time, and every visit has one.
    """
    needs_dates = any(years_of(label) is None for label in labels)
    found: dict[str, dict[str, Any]] = {label: {} for label in labels}
    for role in ("vas", "death", "date") if needs_dates else ("vas", "death"):
        for column, tag in candidates.measure(role).items():
            if role == "death" and not tag:
                continue
            visit = same_visit(label_of(tag, ignored | {"by", "at"}), labels)
            if visit and not subject_of(set(tag) - ignored - set(words(visit)) - {"by"}):
                found[visit].setdefault(role, column)
    if all("date" in columns for columns in found.values()):
        return found
    return {label: {**columns, "date": None} for label, columns in found.items()}


def as_field(found: AnswerSet) -> dict[str, Any]:
    """The one field of Layout, or of VisitColumns, that names a set's columns."""
    return {found.kind: found.columns if found.kind == "dimensions" else found.columns[0]}


def measure_fields(
    candidates: Candidates, sets: Sequence[AnswerSet], dropped: frozenset[str], by_answer: bool
) -> dict[str, str | None]:
    """Find the VAS, and a cost among test codes. A name such as pain_vas is another scale's."""
    own = dropped.union(*(each.tag for each in sets))
    taken = {column for each in sets for column in each.columns}
    vas = [
        c for c, tag in candidates.measure("vas").items() if own.issuperset(tag) or candidates.names[c].marked
    ]
    costs = [
        c
        for c, tag in candidates.measure("cost").items()
        if by_answer and vocabulary.CURRENCIES.issuperset(tag)
    ]
    vas.sort(key=lambda column: not candidates.names[column].marked)
    return {
        role: next((c for c in found if c not in taken), None)
        for role, found in (("vas", vas), ("cost", costs))
    }
