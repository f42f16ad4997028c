"""The flags and the steps that every command which reads patients shares."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
import typer

import valuesets
from valuesets.errors import ValueSetsError
from valuesets.files import Table, read_path
from valuesets.files.write import csv_blocks
from valuesets.patients import ByCountry, ChoiceNeeded, Layout, Tariff, Visits, detect, read_visits, score
from valuesets.patients.detecting.detection import ANSWER_FIELDS, sheet_with_answers, with_answers
from valuesets.patients.layout import DateOrder, TimeUnit
from valuesets.patients.scoring.tariffs import countries_in
from valuesets.sets.dsu import ID_PREFIX, read_dsu_table


def _flag(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


def _column(help: str) -> Any:
    return _flag(help, "COLUMN")


@dataclass(frozen=True)
class ReadingOptions:
    """Each field is a flag. Flags are public: add, never rename."""

    sheet: Annotated[str | None, _flag("The workbook's sheet.", "NAME")] = None
    instrument: Annotated[str | None, _flag("eq5d5l, eq5d3l, eq5dy3l or sf6dv2.", "NAME")] = None
    id: Annotated[str | None, _column("Patient id. For any column, 'none' undoes what was detected.")] = None
    arm: Annotated[str | None, _column("Trial arm or group.")] = None
    time: Annotated[str | None, _column("Times, dates or visit names.")] = None
    dimensions: Annotated[
        list[str] | None,
        _flag(
            "The answers, in the instrument's order. For a row per patient, repeat as VISIT=A,B,...",
            "A,B,...",
        ),
    ] = None
    state: Annotated[list[str] | None, _column("State codes such as 21345. Also as VISIT=COLUMN.")] = None
    utility: Annotated[
        list[str] | None, _column("Utilities already scored, so no value set. Also as VISIT=COLUMN.")
    ] = None
    vas: Annotated[list[str] | None, _column("EQ VAS. Also as VISIT=COLUMN.")] = None
    cost: Annotated[list[str] | None, _column("Cost since the last visit. Also as VISIT=COLUMN.")] = None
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
    time_unit: Annotated[TimeUnit | None, _flag("Of the time column, and of --times (else months).")] = None
    death_unit: Annotated[TimeUnit | None, _flag("Of the times of death.")] = None
    times: Annotated[str | None, _flag("When named visits were: Pre-op=0,Post-op=6.", "VISIT=TIME,...")] = (
        None
    )
    skip_visit: Annotated[list[str] | None, _flag("A visit to leave off the time axis.", "VISIT")] = None
    date_order: Annotated[DateOrder | None, _flag("How to read 01/02/2024.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _flag("How to read 1,234 and 1.234.")] = None
    first_level: Annotated[Literal["0", "1"] | None, _flag("The code for no problems.")] = None
    repeats: Annotated[
        Literal["first", "last", "exclude"] | None, _flag("Which of a visit's differing rows counts.")
    ] = None
    arm_conflicts: Annotated[
        Literal["first", "separate", "exclude"] | None,
        _flag("For an id in two arms: its first arm, different patients, or no arm."),
    ] = None
    sex_codes: Annotated[str | None, _flag("What codes mean: 1=male,2=female.", "CODE=SEX,...")] = None
    dsu_table: Annotated[Path | None, _flag("Score with this NICE DSU lookup table.", "FILE")] = None


_COLUMNS = ("id", "arm", "time", "item", "answer", "death", "died", "baseline_date", "age", "sex", "country")
_BY_VISIT = ("dimensions", "state", "utility", "vas", "cost")
_PLAIN = ("instrument", "time_unit", "death_unit", "date_order", "decimal", "repeats", "arm_conflicts")
_HOW_TO_ANSWER = {
    "dimensions": "Give --dimensions A,B,... or --state COLUMN or --utility COLUMN.",
    "visit_columns": "Give --dimensions VISIT=A,B,... for each visit.",
    "times": "Give --times VISIT=MONTHS,... or leave one out with --skip-visit VISIT.",
    "time_unit": "Give --time-unit days, weeks, months or years, or for visit numbers --times 1=0,2=6,...",
    "death_unit": "Give --death-unit days, weeks, months or years.",
    "sex_codes": "Give --sex-codes CODE=male,CODE=female.",
}


def reads_patients(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reading flags to a command, which gets them as its argument `reading`."""
    flags = [
        inspect.Parameter(flag.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag.type)
        for flag in fields(ReadingOptions)
    ]
    own = [
        each
        for each in inspect.signature(command, eval_str=True).parameters.values()
        if each.name != "reading"
    ]

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = ReadingOptions(**{flag.name: arguments.pop(flag.name, None) for flag in flags})
        try:
            command(**arguments, reading=reading)
        except ChoiceNeeded as choice:
            raise ValueSetsError(f"{choice.question} {_how_to_answer(choice)}") from None

    with_flags.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
    return with_flags


def _how_to_answer(choice: ChoiceNeeded) -> str:
    flag = "--" + choice.field.replace("_", "-")
    if choice.field in _HOW_TO_ANSWER and not (choice.field == "dimensions" and choice.options):
        return _HOW_TO_ANSWER[choice.field]
    if choice.field in ANSWER_FIELDS and choice.options:
        return f"Give {flag} with one of: {'; '.join(choice.options.values())}."
    options = [f"{flag} {value} ({meaning})" for value, meaning in choice.options.items()]
    return f"Give {' or '.join(options) or f'{flag} COLUMN'}."


def load_visits(
    file: Path,
    reading: ReadingOptions,
    value_set_ids: Sequence[str] | None,
    layout: Layout | None = None,
    find: Callable[[str], valuesets.ValueSet] = valuesets.load,
) -> tuple[Visits, list[Tariff | None]]:
    """Read a file, starting from a saved layout if there is one. Notes and counts go to standard error.

    `find` turns an id or a path into its value set.
    """
    tariffs = _tariffs(value_set_ids or (), reading.dsu_table, find)
    sheet = reading.sheet or (layout.sheet if layout else None)
    table = read_path(file, sheet) if sheet else sheet_with_answers(functools.partial(read_path, file))
    chosen = _choices(reading, table)
    if layout:
        chosen = with_answers(dict(layout) | {"sheet": table.sheet}, chosen)
    expected = tariffs[0].instrument if tariffs else None
    visits = read_visits(table, detect(table, expected, **chosen))
    if visits.instrument and not tariffs:
        raise ValueSetsError(
            f"The file holds {visits.instrument.name} answers. Give --value-set ID ('valuesets list' shows "
            "them), or --utility COLUMN for utilities that are already scored."
        )
    found: list[Tariff | None] = [*tariffs] or [None]
    lines = [f"Columns used. {visits.summary}", *visits.notes]
    for scores in (score(visits, tariff) for tariff in found):
        lines += [*scores.notes, f"With {scores.name}: {scores.counts}"]
    print("\n".join(lines), file=sys.stderr)
    return visits, found


def print_csv(frame: pd.DataFrame) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(csv_blocks(frame.round(12)))  # 1.38345, not 1.3834499999999998.
    sys.stdout.buffer.flush()


def _tariffs(
    ids: Sequence[str], dsu_table: Path | None, find: Callable[[str], valuesets.ValueSet]
) -> list[Tariff]:
    mapping = read_dsu_table(read_path(dsu_table)) if dsu_table else None
    paths = {id for id in ids if len(id) < 256 and Path(id).is_file()}
    by_country = countries_in([id for id in ids if id not in paths])
    tariffs: dict[str, Tariff] = {}
    for id in ids:
        if id in paths or not ("=" in id or id.startswith(ID_PREFIX)):
            tariffs[id] = find(id)
        elif "=" in id:
            tariffs["="] = ByCountry({country: find(each) for country, each in by_country.items()})
        elif mapping and mapping.id == id:
            tariffs[id] = mapping
        else:
            raise ValueSetsError(
                f"'{id}' needs its lookup table, which we do not ship. Give --dsu-table FILE."
            )
    return list((tariffs | {mapping.id: mapping} if mapping else tariffs).values())


def _choices(reading: ReadingOptions, table: Table) -> dict[str, Any]:
    """The fields of Layout that the flags set."""
    chosen = {field: getattr(reading, field) for field in _PLAIN if getattr(reading, field)}
    for field in _COLUMNS:
        if (name := getattr(reading, field)) is not None:
            chosen[field] = _find(name, table)
    visits: dict[str, dict[str, Any]] = {}
    for field in _BY_VISIT:
        for entry in getattr(reading, field) or ():
            visit, _, names = ("", "", entry) if entry in table.columns else entry.rpartition("=")
            target = visits.setdefault(visit, {"visit": visit}) if visit else chosen
            if field in target:
                raise ValueSetsError(f"--{field} is given twice. For several visits, write each as VISIT=...")
            several = field == "dimensions"
            found = [_find(name, table) for name in (names.split(",") if several else [names])]
            target[field] = tuple(filter(None, found)) if several else found[0]
    if visits:
        chosen["visit_columns"] = tuple(visits.values())
    if reading.times:
        chosen["times"] = {visit: _time(time) for visit, time in _pairs(reading.times, "--times").items()}
    if reading.sex_codes:
        chosen["sex_codes"] = {
            code: sex.lower() for code, sex in _pairs(reading.sex_codes, "--sex-codes").items()
        }
    if reading.skip_visit:
        chosen["skipped_visits"] = tuple(reading.skip_visit)
    if reading.first_level:
        chosen["first_level"] = int(reading.first_level)
    return chosen


def _find(name: str, table: Table) -> str | None:
    """A column by its name in any case. An unknown name is kept, as it may be a test code."""
    name = name.strip()
    alike = [column for column in table.columns if column.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    return None if name.lower() in ("", "none") else name


def _pairs(text: str, flag: str) -> dict[str, str]:
    pairs = [entry.rpartition("=") for entry in text.split(",") if entry.strip()]
    found = {name.strip(): value.strip() for name, _, value in pairs}
    if "" in found or len(found) < len(pairs):
        raise ValueSetsError(f"Write {flag} as NAME=VALUE,NAME=VALUE with each name once, not '{text}'.")
    return found


def _time(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueSetsError(
            f"'{text}' in --times is not a number. Give its unit with --time-unit."
        ) from None
