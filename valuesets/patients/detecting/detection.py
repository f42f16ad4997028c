"""Works out a table's layout from its names and values. What it cannot tell is left open, to be asked."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from valuesets.caveats import ChoiceNeeded, note, warning
from valuesets.errors import UnreadableFileError, ValueSetsError, list_some
from valuesets.files import Table
from valuesets.files.limits import TooLargeError
from valuesets.flags import flag_of
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import ANSWER_FIELDS, COLUMN_FIELDS, Layout, VisitColumns
from valuesets.patients.choices.questions import Question
from valuesets.patients.detecting import roles
from valuesets.patients.detecting.answer_columns import Candidates, subject_of
from valuesets.patients.detecting.answer_values import AnswerSet, version_assumed, version_shown, words_fit
from valuesets.patients.detecting.arms import find_arm
from valuesets.patients.detecting.column_names import parse_name, says_sf6dv2, words
from valuesets.patients.detecting.cost_columns import find_costs, with_further_costs
from valuesets.patients.detecting.patient_and_time import id_and_time
from valuesets.patients.detecting.patterns import Patterns
from valuesets.patients.reading.levels import Answer
from valuesets.patients.visit_names import (
    is_visit_word,
    label_of,
    order_of,
    same_visit,
    shared_words,
    years_of,
)
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import EQ5D5L, SF6DV2, Instrument, find_instrument, versions_of

_SLIPS = 0.01
_MEASURES_BY_VISIT = ("vas", "death", "date")


def detect(table: Table, expected: Instrument | None = None, **overrides: Any) -> Layout:
    """`overrides` are fields of Layout, where None means that the file has no such column.

    `expected` is the value set's instrument. It decides only what the file does not show.
    """
    if overrides.get("instrument"):
        known = _validated({"own_instruments": overrides.get("own_instruments", ())}).questionnaires
        overrides["instrument"] = find_instrument(overrides["instrument"], known.values()).id
    overrides |= _items_used(overrides, expected)
    checked = _validated(overrides)
    chosen = {field: getattr(checked, field) for field in overrides}
    found: dict[str, Any] = {"sheet": table.sheet, "instrument_column": roles.instrument_column(table)}
    found |= {role: roles.named(table, role) for role in ("arm", "age", "sex", "country")}
    found |= _items(table, chosen) | chosen
    candidates = Candidates(table, found.get("item"), found.get("answer"), checked, expected)
    is_chosen = any(field in chosen for field in ANSWER_FIELDS)
    sets = (
        _sets_of(checked, candidates)
        if is_chosen
        else _of_one_instrument(candidates, chosen.get("instrument"))
    )

    by_answer = bool(found.get("item"))
    answers = [] if by_answer else [column for each in sets or candidates.sets for column in each.columns]
    patterns = Patterns(table, answers)
    found |= roles.death_columns(table, chosen)
    measured = (column for role in ("vas", "cost") for column in candidates.measure(role))
    taken = {*answers, *measured, *(chosen.get(field, found.get(field)) or "" for field in COLUMN_FIELDS)}
    wide = len({tuple(filter(is_visit_word, each.tag)) for each in sets}) > 1 or bool(checked.visit_columns)
    placed, guessed = id_and_time(patterns, chosen, taken, by_answer=by_answer, wide=wide)
    found |= placed
    guessed += ["sheet"] * (len(table.sheets) > 1 and not chosen.get("sheet"))
    if "arm" not in chosen and not found["arm"] and (found["id"] or not found["time"] or wide):
        spare = [column for column in table.columns if column not in {*taken, found["id"], found["time"]}]
        found["arm"] = find_arm(patterns, found["id"], spare, roles.all_named(table, "time"))
        guessed += ["arm"] * bool(found["arm"])

    dropped = frozenset[str]()
    if not is_chosen:
        several = found["id"] and found["time"] and patterns.repeats(found["id"])
        in_rows = bool(chosen.get("time") or by_answer or several)
        sets = [each for each in sets if not (in_rows and each.basis == "series")]
        if not by_answer:
            sets, found["merged"], dropped = _merge(sets, candidates, in_rows)
        found |= (named := _answers(sets, candidates, in_rows, dropped))
        guessed += {each.kind for each in sets if named and each.basis == "values"}
    if found.get("visit_columns"):
        found |= {"time": None, "visit": None, "time_unit": None}
    elif sets:
        found |= _measures(candidates, sets, dropped, by_answer)
    if found.get("merged"):
        found["merged"] |= _merged_vas(found, candidates, dropped)
    found |= {"guessed": tuple(guessed)} | chosen
    found["baseline_date"] = roles.baseline_date(table, found)
    if sets and sets[0].kind == "utility":
        chosen["instrument"] = None
    elif sets and not found["instrument_column"]:
        found["instrument"] = _instrument(sets, candidates, expected)
    if sets and (form := FORMS.get(sets[0].instrument or "")) and candidates.is_wanted(form.items):
        chosen["instrument"] = form.items.id
    layout = _validated(found | chosen)
    if not chosen.keys() & {"cost", "other_costs"} and not layout.cost:
        layout = layout.model_copy(update=find_costs(table, layout, chosen))
    return with_further_costs(layout)


def _items_used(overrides: Mapping[str, Any], expected: Instrument | None) -> dict[str, Any]:
    """Where the user names every item of a longer form, the columns of those that are scored."""
    wanted, given = overrides.get("instrument") or (expected and expected.id), _validated(overrides)
    for id, form in FORMS.items():
        sizes = {len(at.dimensions) for at in given.answer_columns}
        if wanted in (id, form.instrument.id) and sizes == {form.n_items}:
            used = [
                tuple(at.dimensions[(each.item or 0) - 1] for each in form.items.dimensions)
                for at in given.answer_columns
            ]
            visits = zip(given.visit_columns, used, strict=False)
            by_visit = tuple(at.model_copy(update={"dimensions": columns}) for at, columns in visits)
            return {"instrument": id} | ({"visit_columns": by_visit} if by_visit else {"dimensions": used[0]})
    return {}


def sheet_with_answers(read: Callable[[str | None], Table]) -> Table:
    """A workbook's largest sheet, unless only another holds answers. `read` takes a sheet's name."""
    try:
        largest = read(None)
    except TooLargeError as refusal:
        if not (table := _first_with_answers(read, refusal.others)):
            raise
        text = "The largest sheet is too large to read, so the results leave out any answers in it."
        chosen = warning("sheet-too-large", text, f"'{table.sheet}' was read. {refusal}", setting="sheet")
        return replace(table, caveats=(chosen, *table.caveats))
    if len(largest.sheets) < 2 or _has_answers(largest):
        return largest
    if not (table := _first_with_answers(read, [each for each in largest.sheets if each != largest.sheet])):
        return largest
    text = f"The workbook has {len(table.sheets)} sheets, and the one that holds answers was read."
    chosen = note("sheet-chosen", text, f"It is '{table.sheet}'.", setting="sheet")
    return replace(table, caveats=(chosen, *table.caveats))


def _first_with_answers(read: Callable[[str | None], Table], sheets: Sequence[str]) -> Table | None:
    for sheet in sheets[:20]:
        with suppress(UnreadableFileError):
            if _has_answers(table := read(sheet)):
                return table
    return None


def _has_answers(table: Table) -> bool:
    return bool(Candidates(table).sets or _items(table, {}))


def with_answers(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Merge choices. A new choice of answer columns replaces the old one, whatever its kind."""
    stale = set[str]()
    if any(field in later for field in ANSWER_FIELDS):
        stale |= set(ANSWER_FIELDS)
    if later.keys() & {"cost", "other_costs"}:
        stale.add("possible_costs")
    kept = {field: value for field, value in earlier.items() if field not in stale}
    if "guessed" in kept:
        kept["guessed"] = tuple(field for field in kept["guessed"] if field not in {*later, *stale})
    return {**kept, **later}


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
            instrument = SF6DV2.id if six else parse_name(columns[0]).instrument
            sets.append(
                AnswerSet(
                    kind, columns, known, candidates.declared_for(at.dimensions or columns) or instrument
                )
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
    if instrument in {each.id for each in versions_of(SF6DV2)}:  # Their columns are named alike.
        instrument = SF6DV2.id
    return [
        each for each, version in zip(sets, versions, strict=True) if instrument and version == instrument
    ]


def _instrument(sets: Sequence[AnswerSet], candidates: Candidates, expected: Instrument | None) -> str | None:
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
    """The value set's, or else version 2, unless more than a few slips show another."""
    if expected is SF6DV2 or any(says_sf6dv2(each.columns[0]) for each in sets):
        return SF6DV2
    likely = expected if expected and expected.family == SF6DV2.family else SF6DV2
    slips = 2 if likely is SF6DV2 else 0
    return min(
        (likely, *versions_of(SF6DV2)), key=lambda each: max(candidates.misfits(sets, each, slips), _SLIPS)
    )


def _merge(
    sets: Sequence[AnswerSet], candidates: Candidates, in_rows: bool
) -> tuple[list[AnswerSet], dict[str, tuple[str, ...]], frozenset[str]]:
    """Sets of one visit that no row fills twice, such as two languages, are one.

    Returns the sets that remain, the columns that stand in for theirs, and the words that told them apart.
    """
    by_visit = defaultdict(list)
    for each in sets:
        by_visit[() if in_rows else tuple(filter(is_visit_word, each.tag))].append(each)
    remaining, merged, dropped = [], dict[str, tuple[str, ...]](), set[str]()
    for group in by_visit.values():
        first, *others = group
        alike = all(len(each.columns) == len(first.columns) and each.basis == first.basis for each in others)
        used = in_rows or all(any(map(candidates.tally, each.columns)) for each in group)
        if others and alike and used and candidates.are_apart([each.columns for each in group]):
            merged |= dict(
                zip(first.columns, zip(*(each.columns for each in others), strict=True), strict=True)
            )
            tag = tuple(word for word in first.tag if all(word in each.tag for each in others))
            dropped |= {word for each in group for word in each.tag if word not in tag}
            group = [replace(first, tag=tag)]
        remaining += group
    return remaining, merged, frozenset(dropped)


def _merged_vas(
    found: Mapping[str, Any], candidates: Candidates, dropped: frozenset[str]
) -> dict[str, tuple[str, ...]]:
    tags = {
        c: tuple(word for word in tag if word not in dropped) for c, tag in candidates.measure("vas").items()
    }
    used = [found.get("vas"), *(at.vas for at in found.get("visit_columns", ()))]
    alike = {vas: tuple(c for c in tags if c != vas and tags[c] == tags[vas]) for vas in used if vas in tags}
    return {
        vas: rest for vas, rest in alike.items() if rest and candidates.are_apart([[c] for c in (vas, *rest)])
    }


def _answers(
    sets: Sequence[AnswerSet], candidates: Candidates, in_rows: bool, dropped: frozenset[str]
) -> dict[str, Any]:
    if len(sets) == 1:
        return _as_field(sets[0])
    doubtful = any(each.basis == "values" and each.kind == "utility" for each in sets)
    if not sets or in_rows or (doubtful and len({(each.basis, subject_of(each.tag)) for each in sets}) > 1):
        return {}
    shared = shared_words([each.tag for each in sets])
    labels = [label_of(each.tag, shared) for each in sets]
    if sets[-1].basis == "series":
        labels[0] = "First" if any(words(label)[-1] == "0" for label in labels) else "Baseline"
    visits = dict(zip(labels, map(_as_field, sets), strict=True))
    if len(visits) < len(sets):
        return {}
    for role in (
        _MEASURES_BY_VISIT if any(years_of(label) is None for label in visits) else _MEASURES_BY_VISIT[:-1]
    ):
        for column, tag in candidates.measure(role).items():
            label = label_of(tag, shared | dropped | {"by", "at"})
            if (
                (tag or role != "death")
                and (visit := same_visit(label, labels))
                and not subject_of(set(tag) - shared - dropped - set(words(visit)) - {"by"})
            ):
                visits[visit].setdefault(role, column)
    if not all("date" in columns for columns in visits.values()):
        visits = {label: {**columns, "date": None} for label, columns in visits.items()}
    in_order = sorted(visits, key=lambda label: order_of(label, years_of(label)))
    return {"visit_columns": tuple(VisitColumns(visit=label, **visits[label]) for label in in_order)}


def _as_field(found: AnswerSet) -> dict[str, Any]:
    return {found.kind: found.columns if found.kind == "dimensions" else found.columns[0]}


def _measures(
    candidates: Candidates, sets: Sequence[AnswerSet], dropped: frozenset[str], by_answer: bool
) -> dict[str, str | None]:
    """The VAS, unless its name ties it to something else, as in pain_vas; and a cost among test codes."""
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


def _which_series(sets: Sequence[AnswerSet], candidates: Candidates, table: Table) -> Question | None:
    """Where each visit has columns for two measures, such as eq5d_6m and sf6d_6m."""
    measures = defaultdict(list)
    for each in sets:
        measures[candidates.names[each.columns[0]].instrument, subject_of(each.tag)].append(each)
    answers, flags = {}, []
    for series in measures.values():
        if not (visits := _answers(series, candidates, False, frozenset()).get("visit_columns")):
            return None
        shown = list_some((column for each in series for column in each.columns), 4)
        answers[series[0].columns[0]] = shown, {"visit_columns": visits}
        named = ((at.visit, ",".join(at.dimensions) or at.state or at.utility) for at in visits)
        flags.append(" ".join(flag_of(series[0].kind, f'"{visit}={columns}"') for visit, columns in named))
    if len(answers) < 2:
        return None
    question = "The file has more than one measure at each visit. Which should be scored?"
    return Question(
        "visit_columns", question, answers, f"Give {' or '.join(flags)}.", table.rows[:3].tolist()
    )


def open_question(table: Table, layout: Layout) -> ChoiceNeeded:
    """What to ask when a layout has no answers or no instrument."""
    candidates = Candidates(table, layout.item, layout.answer, layout)
    if (both := candidates.numbered_both_ways) and not layout.answer_kind:
        return ChoiceNeeded(
            "column_numbers",
            f"In a name such as '{both[1]}', does the first number count the visit or the question?",
            {
                "visit-first": f"The visit: '{both[0]}' and '{both[1]}' are two questions at one visit",
                "question-first": f"The question: '{both[0]}' and '{both[1]}' are one question at two visits",
            },
            table.rows[:3].tolist(),
        )
    sets = candidates.sets
    versions = sorted(set(filter(None, _versions(sets, candidates) if sets else [])))
    if layout.instrument_column:
        versions = roles.instruments_in(table, layout.instrument_column)
    if len(versions) > 1 and layout.instrument not in versions:
        names = {id: layout.questionnaires[id].name for id in versions}
        return ChoiceNeeded(
            "instrument",
            f"The file holds both {' and '.join(names.values())}. Which should be scored?",
            names,
            table.rows[:3].tolist(),
        )
    if layout.answer_kind:
        names = {each.id: each.name for each in versions_of(EQ5D5L)}
        return ChoiceNeeded(
            "instrument",
            "Almost no answer is above level 3, so the file does not show its version. Which was used?",
            names,
            table.rows[:3].tolist(),
        )
    sets = _of_one_instrument(candidates, layout.instrument)
    if not layout.item and (which := _which_series(sets, candidates, table)):
        return which
    if len(sets) > 1:
        return ChoiceNeeded(
            sets[0].kind,
            "The file has more than one set of answers in each row. Which should be scored?",
            {_as_field(each)[each.kind]: ", ".join(each.columns) for each in sets},
            table.rows[:3].tolist(),
        )
    sought = ["EQ-5D", "SF-6D", *(each.name for each in layout.own_instruments)]
    return ChoiceNeeded(
        "dimensions",
        f"No {' or '.join(sought)} answers were recognised among the columns ({list_some(table.columns)}). "
        + "".join(f"{note} " for note in candidates.incomplete_sets(set())[:1])
        + "Which columns hold them?",
    )
