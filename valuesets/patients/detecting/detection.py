"""Works out a table's layout from its names and values. What it cannot tell is left open, to be asked."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from valuesets.caveats import ChoiceNeeded, note
from valuesets.errors import UnreadableFileError, ValueSetsError, list_some
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.column_names import Words, parse_name
from valuesets.patients.detecting import roles
from valuesets.patients.detecting.answer_columns import (
    AnswerSet,
    Candidates,
    version_assumed,
    version_shown,
    words_fit,
)
from valuesets.patients.detecting.unused import incomplete_sets
from valuesets.patients.layout import Layout, VisitColumns
from valuesets.patients.reading.levels import Answer
from valuesets.patients.visit_names import label_of, order_of, shared_words, years_of
from valuesets.sets.instruments import INSTRUMENTS, SF6DV2, Instrument, find_instrument

ANSWER_FIELDS = ("dimensions", "state", "utility", "visit_columns")


def detect(table: Table, expected: Instrument | None = None, **overrides: Any) -> Layout:
    """`overrides` are fields of Layout, where None means that the file has no such column.

    `expected` is the value set's instrument. It decides only what the file does not show.
    """
    if overrides.get("instrument"):
        overrides["instrument"] = find_instrument(overrides["instrument"]).id
    checked = _validated(overrides)
    chosen = {field: getattr(checked, field) for field in overrides}
    found: dict[str, Any] = {"sheet": table.sheet, "instrument_column": roles.instrument_column(table)}
    found |= {role: roles.named(table, role) for role in ("arm", "age", "sex", "country")}
    found |= _items(table, chosen) | chosen
    candidates = Candidates(table, found.get("item"), found.get("answer"))
    found |= roles.id_and_time(table, chosen, by_answer=bool(found.get("item")))

    if any(field in chosen for field in ANSWER_FIELDS):
        sets = _sets_of(checked, candidates)
    else:
        sets = _of_one_instrument(candidates, chosen.get("instrument"))
        over_time = chosen.get("time") or found.get("item") or roles.has_several_rows_each(table, found)
        found |= _answers(sets, candidates, in_rows=bool(over_time))
    if found.get("visit_columns"):
        found |= {"time": None, "visit": None}
    else:
        found |= _measures(candidates, sets)
    found |= roles.death_columns(table, chosen)
    found |= chosen
    found["baseline_date"] = roles.baseline_date(table, found)
    if sets and sets[0].kind == "utility":
        chosen["instrument"] = None
    elif sets and not found["instrument_column"]:
        found["instrument"] = _instrument(sets, candidates, expected)
    return _validated(found | chosen)


def sheet_with_answers(read: Callable[[str | None], Table]) -> Table:
    """A workbook's largest sheet, unless only another holds answers. `read` takes a sheet's name."""
    largest = read(None)
    if len(largest.sheets) < 2 or _has_answers(largest):
        return largest
    for sheet in largest.sheets[:20]:
        with suppress(UnreadableFileError):
            if sheet != largest.sheet and _has_answers(table := read(sheet)):
                text = (
                    f"The workbook has {len(table.sheets)} sheets, and the one that holds answers was read."
                )
                chosen = note("sheet-chosen", text, f"It is '{sheet}'.", setting="sheet")
                return replace(table, caveats=(chosen, *table.caveats))
    return largest


def _has_answers(table: Table) -> bool:
    return bool(Candidates(table).sets or _items(table, {}))


def with_answers(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Merge choices. A new choice of answer columns replaces the old one, whatever its kind."""
    replaced = ANSWER_FIELDS if any(field in later for field in ANSWER_FIELDS) else ()
    return {**{field: value for field, value in earlier.items() if field not in replaced}, **later}


def _validated(fields: Mapping[str, Any]) -> Layout:
    try:
        return Layout(**fields)
    except ValidationError as cause:
        fault = cause.errors()[0]
        raise ValueSetsError(f"Correct the choice of {fault['loc'][0]}: {fault['msg']}.") from None


def _items(table: Table, chosen: Mapping[str, Any]) -> dict[str, str | None]:
    """The columns of test codes and of answers, if the file has a row per answer."""
    answer = chosen.get("answer") or roles.named(table, "answer")
    if "item" in chosen:
        return {"answer": answer if chosen["item"] else None}
    for item in roles.all_named(table, "item") if answer else ():
        if Candidates(table, item, answer).sets:
            return {"item": item, "answer": answer}
    return {}


def _sets_of(layout: Layout, candidates: Candidates) -> list[AnswerSet]:
    """The user's own choice of columns."""
    kind, sets = layout.answer_kind, []
    for at in layout.answer_columns:
        columns = tuple(filter(None, at.dimensions or [at.state or at.utility]))
        if kind and columns:
            six = len(at.dimensions) == 6 or (kind == "state" and candidates.code_length(columns[0]) == 6)
            known = next((each.tag for each in candidates.sets if each.columns == columns), ())
            sets.append(
                AnswerSet(kind, columns, known, SF6DV2.id if six else parse_name(columns[0]).instrument)
            )
    return sets


def _versions(sets: Sequence[AnswerSet], candidates: Candidates) -> list[str | None]:
    """Each set's instrument. Beside sets that are named as 5L, one with no name and no 4 or 5 is the 3L."""
    if sets[0].kind == "utility" or not any(each.instrument for each in sets):
        return [None] * len(sets)
    return [
        each.instrument or version_shown(answers := candidates.answers(each)) or version_assumed(answers)
        for each in sets
    ]


def _of_one_instrument(candidates: Candidates, instrument: str | None) -> list[AnswerSet]:
    sets = candidates.sets
    versions = _versions(sets, candidates) if sets else []
    if len(set(versions)) <= 1:
        return sets
    return [
        each for each, version in zip(sets, versions, strict=True) if instrument and version == instrument
    ]


def _instrument(sets: Sequence[AnswerSet], candidates: Candidates, expected: Instrument | None) -> str | None:
    if named := {each.instrument for each in sets if each.instrument}:
        return named.pop() if len(named) == 1 else None
    answers = sum(map(candidates.answers, sets), Counter[Answer]())
    hint = expected.id if expected and expected is not SF6DV2 and words_fit(answers, expected.id) else None
    return version_shown(answers) or hint or version_assumed(answers)


def _answers(sets: Sequence[AnswerSet], candidates: Candidates, in_rows: bool) -> dict[str, Any]:
    if len(sets) == 1:
        return _as_field(sets[0])
    if not sets or in_rows:
        return {}
    shared = shared_words([each.tag for each in sets])
    visits = {label_of(each.tag, shared): _as_field(each) for each in sets}
    if len(visits) < len(sets):
        return {}
    roles_by_visit = ["vas", "cost", "death"]
    if any(years_of(label) is None for label in visits):
        roles_by_visit.append("date")
    for role in roles_by_visit:
        for column, tag in candidates.measure(role).items():
            label = label_of(tag, shared | vocabulary.CURRENCIES - {"visit"})
            # A cost counts even at a visit with no questionnaire.
            if label in visits or (role == "cost" and _is_only_a_time(tag, shared)):
                visits.setdefault(label, {}).setdefault(role, column)
    if not all("date" in columns for columns in visits.values()):
        visits = {label: {**columns, "date": None} for label, columns in visits.items()}
    in_order = sorted(visits, key=lambda label: order_of(label, years_of(label)))
    return {"visit_columns": tuple(VisitColumns(visit=label, **visits[label]) for label in in_order)}


def _is_only_a_time(tag: Words, shared: frozenset[str]) -> bool:
    rest = [word for word in tag if word not in shared | vocabulary.CURRENCIES]
    return len(rest) <= 2 and years_of(" ".join(rest)) is not None


def _as_field(found: AnswerSet) -> dict[str, Any]:
    return {found.kind: found.columns if found.kind == "dimensions" else found.columns[0]}


def _measures(candidates: Candidates, sets: Sequence[AnswerSet]) -> dict[str, str | None]:
    """The VAS and the cost, unless their names tie them to something else, as in pain_vas or drug_cost."""
    own = {word for each in sets for word in each.tag}
    taken = {column for each in sets for column in each.columns}
    vas = [
        c for c, tag in candidates.measure("vas").items() if own.issuperset(tag) or candidates.names[c].marked
    ]
    costs = [c for c, tag in candidates.measure("cost").items() if vocabulary.CURRENCIES.issuperset(tag)]
    if "e" in taken and "c" in candidates.names:  # As the R packages for trial-based evaluation name them.
        costs.append("c")
    vas.sort(key=lambda column: not candidates.names[column].marked)
    return {
        role: next((c for c in found if c not in taken), None)
        for role, found in (("vas", vas), ("cost", costs))
    }


def suggested_columns(table: Table, layout: Layout, kind: str) -> dict[str, Any]:
    """The file's one set of answers of this kind, if it has just one."""
    candidates = Candidates(table, layout.item, layout.answer)
    sets = {"state": candidates.state_sets, "utility": candidates.utility_sets}.get(
        kind, lambda: candidates.sets
    )()
    return _as_field(sets[0]) if len(sets) == 1 and sets[0].kind == kind else {}


def open_question(table: Table, layout: Layout) -> ChoiceNeeded:
    """What to ask when a layout has no answers or no instrument."""
    candidates = Candidates(table, layout.item, layout.answer)
    sets = candidates.sets
    versions = sorted(set(filter(None, _versions(sets, candidates) if sets else [])))
    if layout.instrument_column:
        versions = roles.instruments_in(table, layout.instrument_column)
    if len(versions) > 1 and layout.instrument not in versions:
        names = {id: INSTRUMENTS[id].name for id in versions}
        return ChoiceNeeded(
            "instrument",
            f"The file holds both {' and '.join(names.values())}. Which should be scored?",
            names,
        )
    if layout.answer_kind:
        names = {id: instrument.name for id, instrument in INSTRUMENTS.items() if instrument is not SF6DV2}
        return ChoiceNeeded(
            "instrument",
            "Almost no answer is above level 3, so the file does not show its version. Which was used?",
            names,
        )
    if len(sets := _of_one_instrument(candidates, layout.instrument)) > 1:
        return ChoiceNeeded(
            sets[0].kind,
            "The file has more than one set of answers in each row. Which should be scored?",
            {_as_field(each)[each.kind]: ", ".join(each.columns) for each in sets},
        )
    return ChoiceNeeded(
        "dimensions",
        f"No EQ-5D or SF-6Dv2 answers were recognised among the columns ({list_some(table.columns)}). "
        + "".join(f"{note} " for note in incomplete_sets(candidates, set())[:1])
        + "Which columns hold them?",
    )
