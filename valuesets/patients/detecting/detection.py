"""Works out a table's layout from its names and values. What it cannot tell is left open, to be asked."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from valuesets.caveats import note, warning
from valuesets.errors import UnreadableFileError, ValueSetsError
from valuesets.files import Table
from valuesets.files.limits import TooLargeError
from valuesets.patients.choices.layout import ANSWER_FIELDS, COLUMN_FIELDS, Layout
from valuesets.patients.detecting import roles
from valuesets.patients.detecting.answer_columns import Candidates
from valuesets.patients.detecting.answer_fields import (
    answer_fields,
    measure_fields,
    merge_sets,
    merged_vas,
)
from valuesets.patients.detecting.answer_names import SF6D_SIZE
from valuesets.patients.detecting.answer_values import AnswerSet
from valuesets.patients.detecting.answer_versions import instrument_of, of_one_instrument
from valuesets.patients.detecting.arms import find_arm
from valuesets.patients.detecting.column_names import parse_name
from valuesets.patients.detecting.cost_columns import cost_parts, find_costs, with_further_costs
from valuesets.patients.detecting.follow_up import follow_up_fields, last_alive_column
from valuesets.patients.detecting.given_qalys import (
    costs_by_period,
    find_baseline_utility,
    find_qalys,
    qaly_columns,
)
from valuesets.patients.detecting.patient_and_time import id_and_time
from valuesets.patients.detecting.patterns import Patterns, codes_in_name
from valuesets.patients.detecting.restarting_ids import restarting_ids
from valuesets.patients.resource_use import with_resource_use, without_priced_twice
from valuesets.patients.visit_names import (
    is_visit_word,
)
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import SF6DV2, Instrument, find_instrument

_MOST_SHEETS_TRIED = 20
_NO_ANSWERS: dict[str, Any] = {
    **dict.fromkeys(("state", "utility", "vas", "instrument")),
    **{"dimensions": (), "visit_columns": (), "merged": {}},
}


def detect(
    table: Table, expected: Instrument | None = None, *, prefer_answers: bool = False, **overrides: Any
) -> Layout:
    """Work out which of a table's columns holds what.

    `overrides` are the user's choices, as fields of Layout, where None means that the file has no such
    column. `expected` is the value set's instrument. It decides only what the file does not show.
    With that or `prefer_answers`, answers that only their index reveals are taken in its place.
    """
    detection = _Detection(table, expected, _in_standard_form(overrides, expected), prefer_answers)
    detection.find_id_and_time()
    detection.find_arm()
    detection.find_answers()
    detection.find_measures()
    detection.apply_choices()
    detection.find_given_qalys()
    detection.find_instrument()
    layout = with_further_costs(detection.layout_with_costs())
    if not layout.qalys and "death" not in overrides and overrides.get("died", layout.death) == layout.death:
        layout = layout.model_copy(update=follow_up_fields(table, layout))
    if "last_alive" not in overrides:
        layout = layout.model_copy(update={"last_alive": last_alive_column(table, layout)})
    return layout


class _Detection:
    """The steps of `detect`. Each adds to `found`, and relies on the steps before it."""

    def __init__(
        self, table: Table, expected: Instrument | None, overrides: Mapping[str, Any], prefer_answers: bool
    ) -> None:
        """Find the columns that have their usual names, and those that could hold the answers."""
        self.table, self.expected = table, expected
        checked = _validated(overrides)
        self.chosen = {field: getattr(checked, field) for field in overrides}
        """The fields of Layout that the user set."""
        self.found = _named_columns(table, self.chosen)
        """The fields of Layout so far."""
        self.guessed = ["sheet"] if len(table.sheets) > 1 and not self.chosen.get("sheet") else []
        """The fields that no name showed."""
        self.dropped = frozenset[str]()
        """Words that told apart sets of answers which have been merged, such as their languages."""
        self.by_answer = bool(self.found.get("item"))
        """Whether the file has a row for each answer."""
        self.candidates = Candidates(
            table,
            self.found.get("item"),
            self.found.get("answer"),
            checked,
            expected,
            prefer_answers=prefer_answers,
        )
        self.answers_are_chosen = any(field in self.chosen for field in ANSWER_FIELDS)
        if self.answers_are_chosen:
            self.sets = _chosen_sets(checked, self.candidates)
        else:
            self.sets = of_one_instrument(self.candidates, self.chosen.get("instrument"))
        visits = {tuple(filter(is_visit_word, each.tag)) for each in self.sets}
        self.wide = len(visits) > 1 or bool(checked.visit_columns)
        """Whether each visit has columns of its own."""
        answers = self._answer_columns()
        self.patterns = Patterns(table, answers)
        self.taken = {*answers, *self._other_columns_with_roles()}

    def _answer_columns(self) -> list[str]:
        if self.by_answer:
            return []
        return [column for each in self.sets or self.candidates.sets for column in each.columns]

    def _other_columns_with_roles(self) -> list[str]:
        measured = [column for role in ("vas", "cost") for column in self.candidates.measure(role)]
        return measured + [self.chosen.get(field, self.found.get(field)) or "" for field in COLUMN_FIELDS]

    def find_id_and_time(self) -> None:
        fields, guessed = id_and_time(
            self.patterns, self.chosen, self.taken, by_answer=self.by_answer, wide=self.wide
        )
        self.found |= fields
        self.guessed = guessed + self.guessed
        # A joined table is matched on the id alone, so its rows would go to the wrong patients.
        is_settled = (
            any(map(self.chosen.get, ("repeats", "arm_conflicts", "joins"))) or "id_within" in self.chosen
        )
        if not is_settled and not self.by_answer:
            changes = restarting_ids(self.patterns, self.found, self.taken, time_is_guessed="time" in guessed)
            if "arm" not in changes or "arm" not in self.chosen:
                self.found |= changes
                self.guessed += changes.keys() & {"arm_conflicts"}

    def find_arm(self) -> None:
        """Look for the arm by its values, where no column has its usual name."""
        id, time = self.found["id"], self.found["time"]
        visits_are_unlinked = time and not id and not self.wide
        if "arm" in self.chosen or self.found["arm"] or visits_are_unlinked:
            return
        taken = {*self.taken, id, time}
        spare = [column for column in self.table.columns if column not in taken]
        self.found["arm"] = find_arm(self.patterns, id, spare, roles.all_named(self.table, "time"))
        if self.found["arm"]:
            self.guessed.append("arm")

    def find_answers(self) -> None:
        """Take the sets of answers as the file's one set, or as a set for each visit."""
        if self.answers_are_chosen:
            return
        ids_repeat = self.found["id"] and self.found["time"] and self.patterns.repeats(self.found["id"])
        visits_in_rows = bool(self.chosen.get("time") or self.by_answer or ids_repeat)
        if visits_in_rows:
            self.sets = [each for each in self.sets if each.basis != "series"]
        if not self.by_answer:
            self.sets, self.found["merged"], self.dropped = merge_sets(
                self.sets, self.candidates, visits_in_rows
            )
        if fields := answer_fields(self.sets, self.candidates, visits_in_rows, self.dropped):
            self.found |= fields
            self.guessed += {each.kind for each in self.sets if each.basis == "values"}

    def find_measures(self) -> None:
        """Find the VAS, and a cost among test codes. Visits with their own columns need no time column."""
        if self.found.get("visit_columns"):
            self.found |= {"time": None, "visit": None, "time_unit": None}
        elif self.sets:
            self.found |= measure_fields(self.candidates, self.sets, self.dropped, self.by_answer)
        if self.found.get("merged"):
            self.found["merged"] |= merged_vas(self.found, self.candidates, self.dropped)

    def apply_choices(self) -> None:
        """Put the user's choices over what was found, and add the baseline date if the result needs one."""
        self.found |= {"guessed": tuple(self.guessed)} | self.chosen
        if (arm := self.found["arm"]) and "arm_names" not in self.chosen and arm in self.table.columns:
            names = codes_in_name(arm)
            if len(set(names.values())) == len(names):
                self.found["arm_names"] = {
                    c: name for c, name in names.items() if c in self.table.distinct(arm)
                }
        self.found["baseline_date"] = roles.baseline_date(self.table, self.found)

    def find_given_qalys(self) -> None:
        """Take the file's own QALYs, if they were chosen or it has nothing to work them out from."""
        qalys = self.chosen.get("qalys", ())
        if not self.answers_are_chosen and (own := qaly_columns(self.table)) and not self._gives_qalys(own):
            qalys = find_qalys(self.table)
            self.sets = []
            self.found |= _NO_ANSWERS
        if not qalys:
            self.chosen["baseline_utility"] = None
            return
        self.sets = []
        if "baseline_utility" not in self.chosen:
            self.found["baseline_utility"] = find_baseline_utility(self.table, qalys)
        self.found["guessed"] = tuple(each for each in self.found["guessed"] if each not in ANSWER_FIELDS)
        if not (self.found["id"] and self.patterns.repeats(self.found["id"])):
            self.found |= {"time": None, "visit": None, "time_unit": None}
        self.found |= _NO_ANSWERS | {"qalys": qalys, "death": None, "died": None}

    def _gives_qalys(self, own: Sequence[str]) -> bool:
        """Whether the file has answers, or utilities at several times, apart from its `own` QALYs."""
        others = [each for each in self.sets if set(each.columns).isdisjoint(own)]
        if any(each.kind != "utility" for each in others) or len(others) > 1:
            return True
        id = self.found["id"]
        return bool(
            others and id and not self.patterns.is_constant(self.patterns.codes(others[0].columns[0]), id)
        )

    def find_instrument(self) -> None:
        """Name the instrument. Whatever was chosen, utilities have none and a longer form has its own."""
        if not self.sets:
            return
        if self.sets[0].kind == "utility":
            self.chosen["instrument"] = None
        elif not self.found["instrument_column"]:
            self.found["instrument"] = instrument_of(self.sets, self.candidates, self.expected)
        form = FORMS.get(self.sets[0].instrument or "")
        if form and self.candidates.is_wanted(form.items):
            self.chosen["instrument"] = form.items.id

    def layout_with_costs(self) -> Layout:
        """Make the layout, and find its costs unless they are known already."""
        layout = _validated(self.found | self.chosen)
        earlier, layout = layout.resource_use, layout.model_copy(update={"resource_use": ()})
        are_chosen = self.chosen.keys() & {"cost", "other_costs"}
        if not layout.cost and not are_chosen:
            by_period = costs_by_period(self.table, layout) if layout.qalys else {}
            layout = layout.model_copy(update=by_period or find_costs(self.table, layout, self.chosen))
        layout = layout.model_copy(update={"cost_parts": cost_parts(self.table, layout)})
        layout = with_resource_use(self.table, layout, earlier)
        return layout if are_chosen else without_priced_twice(self.table, layout)


def _in_standard_form(overrides: Mapping[str, Any], expected: Instrument | None) -> dict[str, Any]:
    """Give the user's choices with the instrument as its id, and a longer form cut to its scored items."""
    choices = dict(overrides)
    if choices.get("instrument"):
        known = _validated({"own_instruments": choices.get("own_instruments", ())}).questionnaires
        choices["instrument"] = find_instrument(choices["instrument"], known.values()).id
    return choices | _items_used(choices, expected)


def _named_columns(table: Table, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Give the fields of Layout that the user chose, or whose columns have their usual names."""
    found: dict[str, Any] = {"sheet": table.sheet, "instrument_column": roles.instrument_column(table)}
    found |= {role: roles.named(table, role) for role in ("arm", "age", "sex", "country")}
    found |= _item_and_answer(table, chosen)
    return {**found, **chosen, **roles.death_columns(table, chosen)}


def _items_used(overrides: Mapping[str, Any], expected: Instrument | None) -> dict[str, Any]:
    """Keep only the columns of the scored items, where the user names every item of a longer form."""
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
    """Read a workbook's largest sheet, unless only another holds answers. `read` takes a sheet's name."""
    try:
        largest = read(None)
    except TooLargeError as refusal:
        if not (table := _first_with_answers(read, refusal.others)):
            raise
        text = "The largest sheet is too large to read, so the results leave out any answers in it."
        caveat = warning("sheet-too-large", text, f"'{table.sheet}' was read. {refusal}", setting="sheet")
        return replace(table, caveats=(caveat, *table.caveats))
    if len(largest.sheets) < 2 or _has_answers(largest):
        return largest
    if not (table := _first_with_answers(read, [each for each in largest.sheets if each != largest.sheet])):
        return largest
    text = f"The workbook has {len(table.sheets)} sheets, and the one that holds answers was read."
    caveat = note("sheet-chosen", text, f"It is '{table.sheet}'.", setting="sheet")
    return replace(table, caveats=(caveat, *table.caveats))


def _first_with_answers(read: Callable[[str | None], Table], sheets: Sequence[str]) -> Table | None:
    for sheet in sheets[:_MOST_SHEETS_TRIED]:
        with suppress(UnreadableFileError):
            if _has_answers(table := read(sheet)):
                return table
    return None


def _has_answers(table: Table) -> bool:
    return bool(Candidates(table).sets or _item_and_answer(table, {}) or qaly_columns(table))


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
        raise ValueSetsError(
            f"Correct the choice of {fault['loc'][0]}: {fault['msg']}.", setting=str(fault["loc"][0])
        ) from None


def _item_and_answer(table: Table, chosen: Mapping[str, Any]) -> dict[str, str | None]:
    """The columns of test codes and of answers, if the file has a row per answer."""
    answer = chosen.get("answer") or roles.named(table, "answer")
    if "item" in chosen:
        return {"answer": answer if chosen["item"] else None}
    for item in roles.all_named(table, "item") if answer else ():
        if Candidates(table, item, answer).sets:
            return {"item": item, "answer": answer}
    return {}


def _chosen_sets(layout: Layout, candidates: Candidates) -> list[AnswerSet]:
    """The sets of answers that the user chose, with what their names and values say of them."""
    kind, sets = layout.answer_kind, []
    for at in layout.answer_columns:
        columns = tuple(filter(None, at.dimensions or [at.state or at.utility]))
        if not kind or not columns:
            continue
        size = candidates.code_length(columns[0]) if kind == "state" else None
        is_sf6d = SF6D_SIZE in (len(at.dimensions), size)
        instrument = SF6DV2.id if is_sf6d else parse_name(columns[0]).instrument
        declared = candidates.declared_for(at.dimensions or columns)
        tag = next((each.tag for each in candidates.sets if each.columns == columns), ())
        sets.append(AnswerSet(kind, columns, tag, declared or instrument))
    return sets
