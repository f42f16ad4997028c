"""The flags that say how to read a patient file, and the fields of Layout that they set."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Source, Table
from valuesets.flags import Flag, as_typed, flag_of, pairs, several
from valuesets.patients.choices.dependencies import choices_to_reset
from valuesets.patients.choices.layout import (
    ANSWER_FIELDS,
    COLUMN_FIELDS,
    COST_FIELDS,
    AgeBandRule,
    CostColumn,
    CostKind,
    DateOrder,
    Join,
    Layout,
    TimeUnit,
)
from valuesets.patients.choices.questions import Question
from valuesets.patients.detecting.cost_columns import categories
from valuesets.patients.detecting.detection import detect, with_answers
from valuesets.patients.resource_use import columns_of, price_choices
from valuesets.patients.trial import TrialReader
from valuesets.patients.visit_names import same_visit
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import INSTRUMENTS


def _column(help: str) -> Flag:
    return Flag(help, "COLUMN")


@dataclass(frozen=True)
class ReadingFlags:
    """How to read a patient file.

    Each field is a flag and an argument of `valuesets.analyse`. They are public: add, never rename.
    """

    sheet: Annotated[str | None, Flag("The workbook's sheet.", "NAME")] = None
    join: Annotated[
        list[Path] | None, Flag("A further table to join on the patient; repeat for several.", "FILE")
    ] = None
    join_sheet: Annotated[list[str] | None, Flag("A further sheet to join; repeat for several.", "NAME")] = (
        None
    )
    join_id: Annotated[list[str] | None, _column("The patient id in a joined table.")] = None
    join_visit: Annotated[list[str] | None, _column("The visit in a joined table, or 'none'.")] = None
    join_repeats: Annotated[
        Literal["sum", "first"] | None,
        Flag("What to do if a joined table has several rows for one patient and visit."),
    ] = None
    instrument: Annotated[
        str | None,
        Flag(f"The questionnaire: {', '.join([*INSTRUMENTS, *FORMS])}, or your own set's.", "NAME"),
    ] = None
    id: Annotated[str | None, _column("Patient id. For any column, 'none' undoes what was detected.")] = None
    arm: Annotated[str | None, _column("Trial arm or group; 'none' confirms that there is one group.")] = None
    time: Annotated[str | None, _column("Times, dates or visit names.")] = None
    visit: Annotated[str | None, _column("The visits' names, where --time differs between patients.")] = None
    dimensions: Annotated[
        list[str] | None,
        Flag(
            "The answers, in the instrument's order. For a row per patient, repeat as VISIT=A,B,...",
            "A,B,...",
        ),
    ] = None
    state: Annotated[list[str] | None, _column("State codes such as 21345. Also as VISIT=COLUMN.")] = None
    utility: Annotated[
        list[str] | None, _column("Utilities that are already scored. Also as VISIT=COLUMN.")
    ] = None
    qaly: Annotated[
        list[str] | None, _column("QALYs already worked out: a total, or repeat for each year in order.")
    ] = None
    baseline_utility: Annotated[str | None, _column("The baseline utility that goes with --qaly.")] = None
    merge: Annotated[
        list[str] | None,
        Flag(
            "Answers to use where the first are blank, as in another language. Also as VISIT=A,B,...",
            "A,B,...",
        ),
    ] = None
    vas: Annotated[list[str] | None, _column("EQ VAS. Also as VISIT=COLUMN.")] = None
    cost: Annotated[
        list[str] | None, _column("Cost since the last visit; repeat for several. Also as VISIT=COLUMN.")
    ] = None
    one_off_cost: Annotated[list[str] | None, _column("A cost that each patient has once, at the start.")] = (
        None
    )
    total_cost: Annotated[list[str] | None, _column("Each patient's total cost.")] = None
    prior_cost: Annotated[list[str] | None, _column("Cost before the trial, which is only adjusted for.")] = (
        None
    )
    unit_cost: Annotated[
        list[str] | None, Flag("The price of what a column counts; repeat for several.", "COLUMN=PRICE")
    ] = None
    unit_costs: Annotated[Path | None, Flag("A table of items and their prices.", "FILE")] = None
    further_costs: Annotated[
        Literal["count", "ignore"] | None, Flag("Whether other columns that look like costs are added.")
    ] = None
    item: Annotated[
        str | None, _column("For a row per answer: the test codes, which --dimensions names.")
    ] = None
    answer: Annotated[str | None, _column("For a row per answer: the answers.")] = None
    death: Annotated[
        list[str] | None, _column("Time or date of death, or whether dead. Also as VISIT=COLUMN.")
    ] = None
    died: Annotated[
        str | None, _column("Whether the patient died, if --death also holds survivors' last follow-up.")
    ] = None
    last_alive: Annotated[str | None, _column("Time or date at which a survivor was last known alive.")] = (
        None
    )
    baseline_date: Annotated[str | None, _column("The date from which dates of death are counted.")] = None
    age: Annotated[str | None, _column("Age or age band, for the DSU mapping and population norms.")] = None
    sex: Annotated[str | None, _column("Sex, for the DSU mapping and population norms.")] = None
    country: Annotated[str | None, _column("Country, for --value-set COUNTRY=ID.")] = None
    time_unit: Annotated[
        TimeUnit | None, Flag("The unit of the time column and of --times, which is otherwise in months.")
    ] = None
    death_unit: Annotated[TimeUnit | None, Flag("The unit of the times of death.")] = None
    times: Annotated[str | None, Flag("When named visits were: Pre-op=0,Post-op=6.", "VISIT=TIME,...")] = None
    skip_visit: Annotated[list[str] | None, Flag("A visit to leave off the time axis.", "VISIT")] = None
    date_order: Annotated[DateOrder | None, Flag("How to read 01/02/2024.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Flag("How to read 1,234 and 1.234.")] = None
    first_level: Annotated[Literal["0", "1"] | None, Flag("The code for no problems.")] = None
    level_order: Annotated[
        Literal["best-first", "worst-first"] | None, Flag("worst-first if the highest code is no problems.")
    ] = None
    trust: Annotated[
        Literal["labels", "codes"] | None, Flag("Which to believe where an answer's words and code disagree.")
    ] = None
    recode: Annotated[str | None, Flag("What answers mean: A=1,B=2,X=dead.", "CODE=LEVEL,...")] = None
    missing_code: Annotated[
        list[str] | None, Flag("An answer that means missing; for any other column, COLUMN=CODE.", "CODE")
    ] = None
    minus_one: Annotated[Literal["missing", "utility"] | None, Flag("What a utility of -1 is.")] = None
    column_numbers: Annotated[
        Literal["visit-first", "question-first"] | None, Flag("How to read a name such as EQ5D_1_2.")
    ] = None
    repeats: Annotated[
        Literal["first", "last", "exclude"] | None,
        Flag("Which row counts if a patient has two for one visit."),
    ] = None
    arm_conflicts: Annotated[
        Literal["first", "separate", "exclude", "first-period"] | None,
        Flag(
            "For an id in two arms: keep its first arm, treat it as separate patients, give it no arm, "
            "or use only the first period of a crossover."
        ),
    ] = None
    sex_codes: Annotated[str | None, Flag("What codes mean: 1=male,2=female.", "CODE=SEX,...")] = None
    age_bands: Annotated[
        AgeBandRule | None, Flag("How to place an age band that spans two of the DSU mapping's.")
    ] = None
    rename_arm: Annotated[
        str | None, Flag("What to call the arms: 1=Usual care,2=Surgery.", "ARM=NAME,...")
    ] = None
    rename_visit: Annotated[str | None, Flag("What to call the visits.", "VISIT=NAME,...")] = None


_BY_VISIT = ("dimensions", "state", "utility", "vas", "death")
_COSTS: dict[str, CostKind] = {"one_off_cost": "one-off", "total_cost": "total", "prior_cost": "before"}
_PLAIN = (
    "instrument",
    "time_unit",
    "death_unit",
    "date_order",
    "decimal",
    "repeats",
    "arm_conflicts",
    "level_order",
    "trust",
    "minus_one",
    "column_numbers",
    "further_costs",
    "join_repeats",
    "age_bands",
)


def how_to_answer(choice: ChoiceNeeded) -> str:
    """Say which flags answer one of the reader's questions."""
    if isinstance(choice, Question):
        return choice.how
    field = choice.field
    if field in ANSWER_FIELDS and field != "visit_columns" and choice.options:
        return f"Give {flag_of(field)} with one of: {'; '.join(choice.options.values())}."
    if how := _how_to_give(field):
        return how
    if field in COLUMN_FIELDS or not choice.options:
        return f"Give {flag_of(field, 'COLUMN')}."
    options = [
        f"{flag_of(field, as_typed(str(value)))} ({meaning})" for value, meaning in choice.options.items()
    ]
    return f"Give {' or '.join(options)}."


def _how_to_give(field: str) -> str | None:
    """The sentence for a field of Layout that is not simply one flag with one value."""
    units = "days, weeks, months or years"
    return {
        "dimensions": f"Give {flag_of('dimensions', 'A,B,...')} or {flag_of('state', 'COLUMN')} "
        f"or {flag_of('utility', 'COLUMN')}, or {flag_of('qaly', 'COLUMN')} for QALYs already worked out.",
        "visit_columns": f"Give {flag_of('dimensions', 'VISIT=A,B,...')} for each visit.",
        "times": f"Give {flag_of('times', 'VISIT=MONTHS,...')} "
        f"or leave one out with {flag_of('skip_visit', 'VISIT')}.",
        "time_unit": f"Give {flag_of('time_unit', units)}, "
        f"or for visit numbers {flag_of('times', '1=0,2=6,...')}",
        "death_unit": f"Give {flag_of('death_unit', units)}.",
    }.get(field)


def choices_for_joining(flags: ReadingFlags, reader: TrialReader) -> dict[str, Any]:
    """The fields of Layout that must be set before the tables can be joined."""
    sources, first = reader.sources, reader.first_table()
    joins = list(reader.joins())
    for sheet in map(str, several(flags.join_sheet)):
        books = (
            file
            for file, source in enumerate(sources)
            if sheet in (source.read(None) if file else first).sheets
        )
        if (file := next(books, None)) is None:
            raise ValueSetsError(
                f"{flag_of('join_sheet')} cannot be applied: no file has a sheet '{sheet}'. "
                f"The patient file has {list_some(first.sheets) or 'none'}.",
                setting="join_sheet",
            )
        if not any((each.file, each.sheet) == (file, sheet) for each in joins):
            joins = [*(each for each in joins if each != Join(file=file)), Join(file=file, sheet=sheet)]
    if not joins:
        return {}
    for field, names in (("id", flags.join_id), ("visit", flags.join_visit)):
        tables = [sources[each.file].read(each.sheet) for each in joins] if names else []
        named: dict[int, str | None] = {}
        for name in several(names):
            found = [_find(name, table) for table in tables]
            has = [
                column in table.columns or (field == "visit" and column is None)
                for column, table in zip(found, tables, strict=True)
            ]
            if not any(has):
                raise ValueSetsError(
                    f"{flag_of(f'join_{field}')} cannot be applied: no joined table has a column '{name}'.",
                    setting=f"join_{field}",
                )
            # Each name goes to the tables that no earlier name took.
            free = [at for at, fits in enumerate(has) if fits and named.get(at, found[at]) == found[at]]
            if not free:
                raise ValueSetsError(
                    f"{flag_of(f'join_{field}')} names two columns of one joined table.",
                    "Give one for each table.",
                    setting=f"join_{field}",
                )
            for at in free:
                named[at] = found[at]
                joins[at] = joins[at].model_copy(update={field: found[at] or ""})
    return _choices(flags, first)[0] | {"joins": tuple(joins)}


def choices_from(flags: ReadingFlags, table: Table, saved: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of Layout that the flags set, over those that were `saved`.

    Where a flag gives a role to another column, what was saved about the old column is dropped.
    """
    chosen = _flagged_choices(flags, table, saved)
    before = Layout(**saved)
    if not before.columns:
        return chosen
    return choices_to_reset(before, detect(table, **with_answers(saved, chosen))) | chosen


def _flagged_choices(flags: ReadingFlags, table: Table, saved: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of Layout that the flags themselves set."""
    chosen, visits = _choices(flags, table)
    if flags.unit_cost or flags.unit_costs is not None:
        chosen |= _unit_costs(flags, table, saved.get("unit_costs", {}))
    for column in filter(None, (*map(chosen.get, COLUMN_FIELDS), *chosen.get("missing_in", ()))):
        table.codes(column)  # Names the column if it is absent.
    has_costs = any(getattr(flags, field) for field in ("cost", *_COSTS))
    replaces_costs = bool(flags.cost or flags.total_cost or flags.one_off_cost)
    if not (visits or has_costs or flags.merge or "death" in chosen):
        return chosen
    # These flags amend visits that may have been detected.
    layout = detect(table, **with_answers(saved, chosen))
    columns = {at.visit: dict(at) for at in layout.visit_columns}
    before = deepcopy(columns)
    for at in columns.values():
        if replaces_costs or at["cost"] in [_find(str(name), table) for name in several(flags.prior_cost)]:
            at["cost"] = None
        if flags.death:
            at["death"] = None
    for visit, named in visits.items():
        if (known := same_visit(visit, list(columns))) is None:
            flag = next(iter(named))
            raise ValueSetsError(
                f"{flag_of(flag)} cannot be applied: no answers have columns of their own "
                f"at the visit '{visit}'. Those that do are: {list_some(columns) or 'none'}.",
                setting=flag,
            )
        columns[known] |= named
    if replaces_costs:
        chosen |= _costs(flags, table, layout, columns)
    elif has_costs:
        chosen |= _with_prior_costs(flags, table, layout)
    if flags.merge:
        chosen["merged"] = _merged(flags, table, layout)
    if columns != before:
        chosen = {"merged": layout.merged} | chosen | {"visit_columns": tuple(columns.values())}
        if not has_costs:
            chosen |= {field: getattr(layout, field) for field in COST_FIELDS}
    return chosen


def _choices(flags: ReadingFlags, table: Table) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """Give the choices that need no detection.

    Also gives, by visit, the columns that are named for visits whose answers are not.
    """
    chosen = {field: getattr(flags, field) for field in _PLAIN if getattr(flags, field)}
    for field in COLUMN_FIELDS:
        if field not in _BY_VISIT and (name := getattr(flags, field)) is not None:
            chosen[field] = _find(name, table)
    if flags.arm is not None and chosen["arm"] is None:  # That confirms one group.
        chosen["not_arms"] = tuple(table.columns)
    if flags.qaly:
        chosen["qalys"] = tuple(filter(None, (_find(name, table) for name in several(flags.qaly))))
    if flags.baseline_utility is not None:
        chosen["baseline_utility"] = _find(flags.baseline_utility, table)
    visits: dict[str, dict[str, Any]] = {}
    for field in _BY_VISIT:
        for visit, names in _entries(getattr(flags, field), table, in_sets=field == "dimensions"):
            target = visits.setdefault(visit, {}) if visit else chosen
            if field in target:
                raise ValueSetsError(
                    f"{flag_of(field)} is given twice.",
                    "For several visits, write each as VISIT=...",
                    setting=field,
                )
            found = [_find(name, table) for name in names]
            target[field] = tuple(filter(None, found)) if field == "dimensions" else found[0]
    if any(named.keys() & set(ANSWER_FIELDS) for named in visits.values()):
        chosen["visit_columns"] = tuple({"visit": visit, **named} for visit, named in visits.items())
        visits = {visit: {"death": named["death"]} for visit, named in visits.items() if "death" in named}
    for field, name in (("arm_names", "rename_arm"), ("visit_names", "rename_visit")):
        if getattr(flags, name):
            chosen[field] = pairs(getattr(flags, name), name)
    if flags.recode:
        chosen["recode"] = {code: level.lower() for code, level in pairs(flags.recode, "recode").items()}
    for column, codes in _entries(flags.missing_code, table, in_sets=True):
        if column := _find(column, table) or "":
            known = chosen.setdefault("missing_in", {})
            known[column] = (*known.get(column, ()), *map(str, codes))
        else:
            chosen["missing_codes"] = (*chosen.get("missing_codes", ()), *map(str, codes))
    if flags.times:
        chosen["times"] = {visit: _time(time) for visit, time in pairs(flags.times, "times").items()}
    if flags.sex_codes:
        chosen["sex_codes"] = {code: sex.lower() for code, sex in pairs(flags.sex_codes, "sex_codes").items()}
    if flags.skip_visit:
        chosen["skipped_visits"] = tuple(map(str, several(flags.skip_visit)))
    if flags.first_level is not None:
        chosen["first_level"] = {"0": 0, "1": 1}.get(str(flags.first_level), flags.first_level)
    return chosen, visits


def _entries(value: Any, table: Table, *, in_sets: bool = False) -> Iterator[tuple[str, list[str]]]:
    """Split a flag's values into visits ("" for none) and their columns. Python may give a list or a dict."""
    if isinstance(value, Mapping):
        for visit, names in value.items():
            yield str(visit), names.split(",") if in_sets and isinstance(names, str) else several(names)
        return
    entries = [str(entry) for entry in several(value)]
    if in_sets and len(entries) > 1 and all(e in table.columns or not {",", "="} & set(e) for e in entries):
        yield "", entries
        return
    for entry in entries:
        visit, _, names = ("", "", entry) if entry in table.columns else entry.rpartition("=")
        yield visit, names.split(",") if in_sets else [names]


def _merged(flags: ReadingFlags, table: Table, layout: Layout) -> dict[str, tuple[str, ...]]:
    """Pair each column of answers with those that the `merge` flag says stand in for it."""
    merged: dict[str, tuple[str, ...]] = {}
    visits = {at.visit: at for at in layout.visit_columns}
    for visit, names in _entries(flags.merge, table, in_sets=True):
        if not any(others := [_find(name, table) or "" for name in names]):
            continue
        at = visits.get(same_visit(visit, list(visits)) or "") if visits or visit else layout
        first = (
            [] if at is None or layout.item else list(filter(None, at.dimensions or [at.state or at.utility]))
        )
        if len(first) != len(others):
            raise ValueSetsError(
                f"{flag_of('merge')} cannot be applied: "
                "it needs a column for each column of answers, in their order.",
                setting="merge",
                how=f"Name the first set with {flag_of('dimensions')}, "
                "and with a row per patient write VISIT=A,B,...",
            )
        merged |= {
            column: (*merged.get(column, ()), other) for column, other in zip(first, others, strict=True)
        }
    return merged


def _costs(
    flags: ReadingFlags, table: Table, layout: Layout, visits: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    """Give the costs that the flags name, which replace all that were detected or saved. Adds to `visits`."""
    found = {
        column: (each, visit) for each in categories(table, layout) for visit, column in each.columns.items()
    }
    first, others = None, []
    for visit, (name, *_) in _entries(flags.cost, table):
        if (column := _find(name, table)) is None:
            continue
        category, named_visit = found.get(column, (None, None))
        visit = visit or named_visit or ""
        if visit and visits:
            visit = same_visit(visit, list(visits)) or visit
            at = visits.setdefault(visit, {"visit": visit})
            if not at.get("cost") and not (category and category.about and named_visit):
                at["cost"] = column
                continue
        if visit or first or (layout.item and column in table.columns):
            others.append(
                CostColumn(
                    column=column,
                    visit=visit or None,
                    category=category.name if category and named_visit else None,
                )
            )
        else:
            first = column
    for field, kind in _COSTS.items():
        columns = (_find(str(name), table) for name in several(getattr(flags, field)))
        others += [CostColumn(column=column, kind=kind) for column in columns if column]
    fields = {"cost": first, "cost_kind": None, "other_costs": tuple(others)}
    # Whoever names the main cost has chosen to leave the rest out.
    is_choice = (flags.cost or flags.total_cost) and not flags.further_costs
    return fields | ({"further_costs": "ignore"} if is_choice else {})


def _with_prior_costs(flags: ReadingFlags, table: Table, layout: Layout) -> dict[str, Any]:
    """Give the costs as they were found or saved, with the flag's as those from before the trial."""
    prior = [column for name in several(flags.prior_cost) if (column := _find(str(name), table))]

    def rest(costs: tuple[CostColumn, ...]) -> tuple[CostColumn, ...]:
        return tuple(each for each in costs if each.kind != "before" and each.column not in prior)

    return {
        "cost": None if layout.cost in prior else layout.cost,
        "cost_kind": None if layout.cost in prior else layout.cost_kind,
        "other_costs": (*rest(layout.other_costs), *(CostColumn(column=c, kind="before") for c in prior)),
        "possible_costs": rest(layout.possible_costs),
    }


def _unit_costs(flags: ReadingFlags, table: Table, saved: Mapping[str, Any]) -> dict[str, Any]:
    """Give the fields for the table's prices, or else the saved ones, with any that were typed over them."""
    fields: dict[str, Any] = {"unit_costs": dict(saved)}
    source = flags.unit_costs
    if source is not None:
        read = Source.of_frame(source) if isinstance(source, pd.DataFrame) else Source.of_path(source)
        fields = price_choices(read.read(None), table, flags.decimal)
    prices = fields["unit_costs"]
    for item, text in pairs(flags.unit_cost or (), "unit_cost").items():
        refusal = f"{flag_of('unit_cost')} cannot be applied:"
        if not (columns := columns_of(item, table)):
            raise ValueSetsError(
                f"{refusal} no column counts '{item}'.",
                f"The file has {list_some(table.columns)}.",
                setting="unit_cost",
            )
        if not re.fullmatch(r"\d+\.?\d*|\.\d+", text):
            raise ValueSetsError(
                f"{refusal} '{text}' is not a price.",
                "Write a plain number, such as 1250.50.",
                setting="unit_cost",
            )
        prices = {each: price for each, price in prices.items() if columns_of(each, table) != columns}
        prices[item] = float(text)
    return fields | {"unit_costs": prices}


def _find(name: str, table: Table) -> str | None:
    """A column by its name in any case. An unknown name is kept, as it may be a test code."""
    name = str(name).strip()
    alike = [column for column in table.columns if column.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    return None if name.lower() in ("", "none") else name


def _time(text: str) -> float:
    """Read one time of the `times` flag as a number."""
    try:
        return float(text)
    except ValueError:
        raise ValueSetsError(
            f"'{text}' in {flag_of('times')} is not a number.",
            setting="times",
            how=f"Give its unit with {flag_of('time_unit')}.",
        ) from None
