"""The flags that say how to read a patient file, and the fields of Layout that they set."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Table
from valuesets.flags import Flag, flag_of, pairs, several
from valuesets.patients.detecting.detection import ANSWER_FIELDS
from valuesets.patients.layout import CostColumn, CostKind, DateOrder, TimeUnit


def _column(help: str) -> Flag:
    return Flag(help, "COLUMN")


@dataclass(frozen=True)
class ReadingFlags:
    """Each field is a flag and an argument of `valuesets.analyse`. They are public: add, never rename."""

    sheet: Annotated[str | None, Flag("The workbook's sheet.", "NAME")] = None
    instrument: Annotated[str | None, Flag("eq5d5l, eq5d3l, eq5dy3l or sf6dv2.", "NAME")] = None
    id: Annotated[str | None, _column("Patient id. For any column, 'none' undoes what was detected.")] = None
    arm: Annotated[str | None, _column("Trial arm or group.")] = None
    time: Annotated[str | None, _column("Times, dates or visit names.")] = None
    dimensions: Annotated[
        list[str] | None,
        Flag(
            "The answers, in the instrument's order. For a row per patient, repeat as VISIT=A,B,...",
            "A,B,...",
        ),
    ] = None
    state: Annotated[list[str] | None, _column("State codes such as 21345. Also as VISIT=COLUMN.")] = None
    utility: Annotated[
        list[str] | None, _column("Utilities already scored, so no value set. Also as VISIT=COLUMN.")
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
    item: Annotated[
        str | None, _column("For a row per answer: the test codes, which --dimensions names.")
    ] = None
    answer: Annotated[str | None, _column("For a row per answer: the answers.")] = None
    death: Annotated[str | None, _column("Time or date of death, or whether dead.")] = None
    died: Annotated[str | None, _column("Whether dead, if --death also holds ends of follow-up.")] = None
    baseline_date: Annotated[str | None, _column("The date from which dates of death are counted.")] = None
    age: Annotated[str | None, _column("Age or age band, for the DSU mapping.")] = None
    sex: Annotated[str | None, _column("Sex, for the DSU mapping.")] = None
    country: Annotated[str | None, _column("Country, for --value-set COUNTRY=ID.")] = None
    time_unit: Annotated[TimeUnit | None, Flag("Of the time column, and of --times (else months).")] = None
    death_unit: Annotated[TimeUnit | None, Flag("Of the times of death.")] = None
    times: Annotated[str | None, Flag("When named visits were: Pre-op=0,Post-op=6.", "VISIT=TIME,...")] = None
    skip_visit: Annotated[list[str] | None, Flag("A visit to leave off the time axis.", "VISIT")] = None
    date_order: Annotated[DateOrder | None, Flag("How to read 01/02/2024.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, Flag("How to read 1,234 and 1.234.")] = None
    first_level: Annotated[Literal["0", "1"] | None, Flag("The code for no problems.")] = None
    repeats: Annotated[
        Literal["first", "last", "exclude"] | None, Flag("Which of a visit's differing rows counts.")
    ] = None
    arm_conflicts: Annotated[
        Literal["first", "separate", "exclude"] | None,
        Flag("For an id in two arms: its first arm, different patients, or no arm."),
    ] = None
    sex_codes: Annotated[str | None, Flag("What codes mean: 1=male,2=female.", "CODE=SEX,...")] = None


_COLUMNS = ("id", "arm", "time", "item", "answer", "death", "died", "baseline_date", "age", "sex", "country")
_BY_VISIT = ("dimensions", "state", "utility", "vas")
_COSTS: dict[str, CostKind] = {"one_off_cost": "one-off", "total_cost": "total", "prior_cost": "before"}
_PLAIN = ("instrument", "time_unit", "death_unit", "date_order", "decimal", "repeats", "arm_conflicts")
_HOW_TO_ANSWER = {
    "dimensions": "Give --dimensions A,B,... or --state COLUMN or --utility COLUMN.",
    "visit_columns": "Give --dimensions VISIT=A,B,... for each visit.",
    "times": "Give --times VISIT=MONTHS,... or leave one out with --skip-visit VISIT.",
    "time_unit": "Give --time-unit days, weeks, months or years, or for visit numbers --times 1=0,2=6,...",
    "death_unit": "Give --death-unit days, weeks, months or years.",
    "sex_codes": "Give --sex-codes CODE=male,CODE=female.",
}


def how_to_answer(choice: ChoiceNeeded) -> str:
    flag = flag_of(choice.field)
    if choice.field in _HOW_TO_ANSWER and not (choice.field == "dimensions" and choice.options):
        return _HOW_TO_ANSWER[choice.field]
    if choice.field in ANSWER_FIELDS and choice.options:
        return f"Give {flag} with one of: {'; '.join(choice.options.values())}."
    options = [f"{flag} {value} ({meaning})" for value, meaning in choice.options.items()]
    return f"Give {' or '.join(options) or f'{flag} COLUMN'}."


def choices_from(flags: ReadingFlags, table: Table) -> dict[str, Any]:
    """The fields of Layout that the flags set."""
    chosen = {field: getattr(flags, field) for field in _PLAIN if getattr(flags, field)}
    for field in _COLUMNS:
        if (name := getattr(flags, field)) is not None:
            chosen[field] = _find(name, table)
    visits: dict[str, dict[str, Any]] = {}
    for field in _BY_VISIT:
        for visit, names in _entries(getattr(flags, field), table, in_sets=field == "dimensions"):
            target = visits.setdefault(visit, {"visit": visit}) if visit else chosen
            if field in target:
                raise ValueSetsError(f"--{field} is given twice. For several visits, write each as VISIT=...")
            found = [_find(name, table) for name in names]
            target[field] = tuple(filter(None, found)) if field == "dimensions" else found[0]
    chosen |= _costs(flags, table, visits)
    if visits:
        chosen["visit_columns"] = tuple(visits.values())
    if flags.times:
        chosen["times"] = {visit: _time(time) for visit, time in pairs(flags.times, "times").items()}
    if flags.sex_codes:
        chosen["sex_codes"] = {code: sex.lower() for code, sex in pairs(flags.sex_codes, "sex_codes").items()}
    if flags.skip_visit:
        chosen["skipped_visits"] = tuple(map(str, several(flags.skip_visit)))
    if flags.first_level is not None:
        chosen["first_level"] = {"0": 0, "1": 1}.get(str(flags.first_level), flags.first_level)
    return chosen


def _entries(value: Any, table: Table, *, in_sets: bool = False) -> Iterator[tuple[str, list[str]]]:
    """Each visit, or "" for none, and its columns. From Python, also a list, or a dict by visit."""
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


def _costs(flags: ReadingFlags, table: Table, visits: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The columns that these flags name replace all that were detected or saved."""
    if not any(getattr(flags, field) for field in ("cost", *_COSTS)):
        return {}
    first, others = None, []
    for visit, (name, *_) in _entries(flags.cost, table):
        column = _find(name, table)
        if visit and "cost" not in visits.setdefault(visit, {"visit": visit}):
            visits[visit]["cost"] = column
        elif column and (visit or first):
            others.append(CostColumn(column=column, visit=visit or None))
        else:
            first = first or column
    for field, kind in _COSTS.items():
        columns = (_find(str(name), table) for name in several(getattr(flags, field)))
        others += [CostColumn(column=column, kind=kind) for column in columns if column]
    return {"cost": first, "cost_kind": None, "other_costs": tuple(others)}


def _find(name: str, table: Table) -> str | None:
    """A column by its name in any case. An unknown name is kept, as it may be a test code."""
    name = str(name).strip()
    alike = [column for column in table.columns if column.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    return None if name.lower() in ("", "none") else name


def _time(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueSetsError(
            f"'{text}' in --times is not a number. Give its unit with --time-unit."
        ) from None
