"""Builds a study from time trade-off values, choices or both, in one file or two."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, ChoiceNeeded, note, warning
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.patients.detecting.column_names import parse_name
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, EQ5DY3L, SF6DV2, Instrument
from valuesets.valuation.responses.choices import read_choices
from valuesets.valuation.responses.columns import ResponseColumns, columns_for, detect
from valuesets.valuation.responses.roles import FILE_NAMES, ROLES, File, Kind, Scale
from valuesets.valuation.responses.rows import Rows
from valuesets.valuation.responses.sample import groupings_of
from valuesets.valuation.responses.stacked import find_stack
from valuesets.valuation.responses.study import Choices, Study, TradeOffs
from valuesets.valuation.responses.trade_offs import is_unconscious, read_trade_offs
from valuesets.wording import capitalised, count, joined

MOST_ROWS = 500_000
MOST_UNMATCHED = 0.05
# A design drawn at random repeats a few tasks; copied rows or shared ids repeat many.
MOST_REPEATED = 0.005
# A few stray 4s or 5s are more likely slips in a three-level study.
_MOST_STRAY_LEVELS = 0.05
# A column of values with no more distinct cells than this may hold choices: A, B and death.
_MOST_CHOICE_CODES = 3

_Responses = TypeVar("_Responses", TradeOffs, Choices)


@dataclass(frozen=True, eq=False)
class Reading:
    """A study as it was read from its files, with the rows that could not be used."""

    study: Study
    problems: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows that are left out: file, row, problem."""
    layouts: tuple[ResponseColumns, ...] = ()
    """The columns that were read, for each kind of response."""
    caveats: tuple[Caveat, ...] = ()

    @property
    def columns(self) -> list[str]:
        """Which columns were read, a sentence per file."""
        return [layout.describe() for layout in self.layouts]

    @cached_property
    def groupings(self) -> list[str]:
        """The traits that put respondents in a few groups."""
        return groupings_of(self.study)

    @property
    def possible_weights(self) -> list[str]:
        """Unused columns, in any file, that are named like a weight."""
        return list(dict.fromkeys(column for layout in self.layouts for column in layout.possible_weights))


def read_study(
    tables: Mapping[File, Table],
    instrument: Instrument | None = None,
    chosen: Mapping[Kind, Mapping[str, str]] | None = None,
    scale: Scale | None = None,
    option_a: str | None = None,
) -> Reading:
    """Read the tables into one study. `chosen` overrides the detected column of a role, in each file."""
    for kind, table in tables.items():
        if len(table.cells) > MOST_ROWS:
            raise UnreadableFileError(
                f"The {FILE_NAMES[kind]} has over {MOST_ROWS:,} rows, which is the limit.", "Use a sample."
            )
    layouts, unplaced, caveats = _lay_out(tables, chosen or {})
    files = {layout.kind: Rows(layout) for layout in layouts}
    everything = list(files.values())
    instrument = instrument or _infer_instrument(everything)
    values = read_trade_offs(files["ctto"], instrument, scale) if "ctto" in files else TradeOffs.none()
    choices = read_choices(files["dce"], instrument, option_a) if "dce" in files else Choices.none()
    simulated = [rows.is_simulated() for rows in everything]
    turns = {kind: rows.numbers("order") for kind, rows in files.items() if "order" in rows.layout}
    for rows in everything:
        rows.require_usable()

    ids = pd.Index(pd.concat([rows.text("respondent")[rows.usable] for rows in everything]).unique())
    unconscious = TradeOffs.none()
    if "ctto" in files:
        values = _usable(values, files["ctto"], ids, np.zeros(len(values)))
        has_no_levels = is_unconscious(files["ctto"])[files["ctto"].usable]
        values, unconscious = values.where(~has_no_levels), values.where(has_no_levels)
    if "dce" in files:
        choices = _usable(choices, files["dce"], ids, turns.get("dce", np.zeros(len(choices))))
    names = joined(dict.fromkeys(f"{table.name} (SHA-256 {table.sha256[:12]})" for table in tables.values()))
    origin = f"{'Simulated responses' if any(simulated) else 'Responses'} were read from {names}."
    study = Study(
        instrument,
        _people(everything, ids),
        _traits(everything, ids),
        values,
        choices,
        origin,
        any(simulated),
        has_flags=any("flagged" in rows.layout for rows in everything),
        unconscious=unconscious,
    )
    problems = pd.concat([*(rows.problems() for rows in everything), *unplaced], ignore_index=True)
    caveats += [caveat for file, table in tables.items() for caveat in _table_caveats(file, table)]
    caveats += [caveat for rows in everything for caveat in rows.caveats]
    if len(problems):
        caveats.append(warning("rows-left-out", f"{count(len(problems), 'row')} could not be used."))
    caveats += _repeated_tasks(study)
    if len(files) > 1:
        caveats += _unmatched_respondents(study)
    return Reading(study, problems, tuple(rows.layout for rows in everything), tuple(caveats))


def _unmatched_respondents(study: Study) -> list[Caveat]:
    """A caveat for those who gave only one of the two kinds of response."""
    alone = len(np.setxor1d(study.trade_offs.person, study.choices.person))
    if not alone:
        return []
    if alone == study.n_people and not study.has_durations:
        text = (
            "No id has both trade-off values and choices. If the same people gave both, check the ids. "
            "If they are two samples, you can instead anchor the choices on the values."
        )
        return [warning("unmatched-respondents", text, setting="anchor")]
    text = f"Respondents who have only trade-off values or only choices: {alone:,}."
    if alone > MOST_UNMATCHED * study.n_people:
        return [warning("unmatched-respondents", f"{text} Check that a person has the same id in both.")]
    return [note("unmatched-respondents", text)]


def _lay_out(
    tables: Mapping[File, Table], chosen: Mapping[Kind, Mapping[str, str]]
) -> tuple[list[ResponseColumns], list[pd.DataFrame], list[Caveat]]:
    """Find the columns of each kind of response, parting any file that holds both.

    It also gives the rows of neither kind, and a warning of those that are passed over.
    """
    layouts, unplaced, caveats = [], [], []
    for file, table in tables.items():
        stack = find_stack(table)
        kinds = [kind for kind in ROLES if file in (kind, "responses")]
        if stack is None:
            kind = _only_kind(table) if file == "responses" else kinds[0]
            layouts.append(detect(table, kind, chosen.get(kind)))
            continue
        layouts += [detect(stack.part(kind), kind, chosen.get(kind), is_part=True) for kind in kinds]
        unplaced.append(stack.problems())
        if len(kinds) == len(tables) == 1:
            others = sum(rows.sum() for kind, rows in stack.rows.items() if kind != file)
            noun = "choice" if file == "ctto" else "trade-off value"
            text = f"The {FILE_NAMES[file]} also holds {count(others, noun)}, which the fit leaves out."
            caveats.append(warning("other-kind-unused", text, setting="responses"))
    return layouts, unplaced, caveats


def _only_kind(table: Table) -> Kind:
    """Which kind of response a table holds, when it is not divided into both."""
    choice, value = columns_for(table.columns, "dce", "choice"), columns_for(table.columns, "ctto", "value")
    if choice and choice != value:
        return "dce"
    has_few_values = any(len(table.distinct(column)) <= _MOST_CHOICE_CODES for column in value)
    has_two_states = all(columns_for(table.columns, "dce", role) for role in ("state_a", "state_b"))
    may_be_choices = has_few_values or (value and has_two_states)
    if not may_be_choices:
        return "ctto"
    raise UnreadableFileError(
        f"Nothing in the {FILE_NAMES['responses']} says which rows are trade-offs and which are choices.",
        "Add a column that holds TTO or DCE, or give each kind as a file of its own.",
    )


def _table_caveats(file: File, table: Table) -> list[Caveat]:
    """A table's own caveats, each saying which file it is about and naming that file's own flag."""
    return [
        replace(
            caveat,
            text=f"{capitalised(FILE_NAMES[file])}: {caveat.text}",
            setting=f"{file}_sheet" if caveat.setting == "sheet" else "",
        )
        for caveat in table.caveats
    ]


def _usable(responses: _Responses, rows: Rows, ids: pd.Index, turn: np.ndarray) -> _Responses:
    """The usable responses in the order of answering, each pointing at its respondent among `ids`."""
    positions = np.flatnonzero(rows.usable & rows.leads)
    with_people = replace(responses, person=ids.get_indexer(rows.text("respondent")))
    return with_people.where(positions[np.argsort(turn[positions], kind="stable")])


def _infer_instrument(files: Sequence[Rows]) -> Instrument:
    """The instrument that the states belong to. With three levels, the headings or the user must say."""
    codes = pd.concat([rows.text(role) for rows in files for role in rows.layout.state_roles])
    if codes.str.fullmatch("[1-6]{6}").mean() > 0.5:
        return SF6DV2
    five_digits = codes[codes.str.fullmatch("[1-5]{5}")]
    if len(five_digits) and five_digits.str.contains("[45]").mean() < _MOST_STRAY_LEVELS:
        options = {each.id: each for each in (EQ5D3L, EQ5DY3L, EQ5D5L)}
        named = {parse_name(heading).instrument or "" for heading in _state_headings(files)}
        if len(named) == 1 and named < set(options):
            return options[named.pop()]
        question = "Hardly any state goes above level 3. Which instrument was valued?"
        raise ChoiceNeeded("instrument", question, {id: each.name for id, each in options.items()})
    return EQ5D5L


def _state_headings(files: Sequence[Rows]) -> Iterator[str]:
    for rows in files:
        for role in rows.layout.state_roles:
            yield from rows.layout.columns[role]


def _people(files: Sequence[Rows], ids: pd.Index) -> pd.DataFrame:
    """A row per respondent, with whichever of interviewer, weight, stratum and cluster the files give."""
    people = pd.DataFrame({"respondent": ids})
    for role in ("interviewer", "weight", "stratum", "cluster"):
        parts = [
            pd.Series(
                rows.table.numbers(rows.layout[role]) if role == "weight" else rows.text(role).to_numpy(),
                rows.text("respondent").to_numpy(),
            )[rows.usable & ~rows.is_blank(role)]
            for rows in files
            if role in rows.layout
        ]
        if not parts or not len(given := pd.concat(parts)):
            continue
        by_respondent = given.groupby(level=0)
        if (varies := by_respondent.nunique(dropna=False) > 1).any():
            raise UnreadableFileError(
                f"The {role} differs between the rows of respondents {list_some(varies.index[varies])}.",
                "Give each respondent one, and make sure that no two people share an id.",
            )
        own = by_respondent.first().reindex(ids)
        faulty = ~(np.isfinite(own) & (own > 0)) if role == "weight" else own.isna()
        if faulty.any() and role != "interviewer":
            lacking = "positive weight" if role == "weight" else role
            raise UnreadableFileError(
                f"Respondents {list_some(ids[faulty])} have no {lacking}.",
                "Fill it in for everyone, or remove the column.",
            )
        people[role] = own.fillna("Not given").to_numpy()
    return people


def _traits(files: Sequence[Rows], ids: pd.Index) -> pd.DataFrame:
    """A row per respondent, with each unused column that never varies within a respondent."""
    traits = {}
    for rows in files:
        respondents = rows.text("respondent").to_numpy()
        for column in rows.layout.other_columns:
            text = pd.Series(rows.table.cells[column].astype(str).to_numpy(), respondents)
            by_respondent = text[text != ""].groupby(level=0)
            if by_respondent.nunique().max() == 1:
                traits[column] = by_respondent.first().reindex(ids, fill_value="").to_numpy()
    return pd.DataFrame(traits, index=range(len(ids)))


def _repeated_tasks(study: Study) -> list[Caveat]:
    """A caveat for rows that repeat a task which their respondent has already answered."""
    values, choices, found = study.trade_offs, study.choices, []
    tasks = [pd.DataFrame({"who": values.person, "what": values.state, "how": values.traditional})]
    if len(choices):
        tasks.append(
            pd.DataFrame({"who": choices.person, "what": choices.pair_numbers(), "how": choices.is_triplet})
        )
    if repeats := sum(int(rows.duplicated().sum()) for rows in tasks):
        text = f"Rows that repeat a respondent's task: {repeats:,}. All are used, so remove any copies."
        found.append(
            (warning if repeats > MOST_REPEATED * study.n_responses else note)("repeated-tasks", text)
        )
    return found
