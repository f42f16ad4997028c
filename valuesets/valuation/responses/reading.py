"""Builds a study from a file of time trade-off values, a file of choices, or both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.sets.instruments import EQ5D5L, SF6DV2, Instrument
from valuesets.valuation.responses.columns import FILE_NAMES, STATE_ROLES, Kind, Layout, detect
from valuesets.valuation.responses.rows import Rows, read_choices, read_trade_offs
from valuesets.valuation.responses.study import Choices, Study, TradeOffs
from valuesets.wording import capitalised, count, joined

MOST_ROWS = 500_000
MOST_UNMATCHED = 0.05
# A design drawn at random repeats a few tasks; copied rows or shared ids repeat many.
MOST_REPEATED = 0.005

_Responses = TypeVar("_Responses", TradeOffs, Choices)


@dataclass(frozen=True, eq=False)
class Reading:
    study: Study
    problems: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows that are left out: file, row, problem."""
    layouts: tuple[Layout, ...] = ()
    """One for each file."""
    caveats: tuple[Caveat, ...] = ()

    @property
    def columns(self) -> list[str]:
        """Which columns were read, a sentence per file."""
        return [layout.describe() for layout in self.layouts]

    @property
    def possible_weights(self) -> list[str]:
        return list(dict.fromkeys(column for layout in self.layouts for column in layout.possible_weights))


def read_study(
    tables: Mapping[Kind, Table],
    instrument: Instrument | None = None,
    chosen: Mapping[Kind, Mapping[str, str]] | None = None,
) -> Reading:
    """`chosen` overrides the detected column of a role, in each file."""
    for kind, table in tables.items():
        if len(table.cells) > MOST_ROWS:
            raise UnreadableFileError(
                f"The {FILE_NAMES[kind]} has over {MOST_ROWS:,} rows, which is the limit. Use a sample."
            )
    files = {kind: Rows(detect(table, kind, (chosen or {}).get(kind))) for kind, table in tables.items()}
    everything = list(files.values())
    instrument = instrument or _infer_instrument(everything)
    values = read_trade_offs(files["ctto"], instrument) if "ctto" in files else TradeOffs.none()
    choices = read_choices(files["dce"], instrument) if "dce" in files else Choices.none()
    simulated = [rows.is_simulated() for rows in everything]
    turns = {kind: rows.numbers("order") for kind, rows in files.items() if "order" in rows.layout}
    for rows in everything:
        rows.require_usable()

    ids = pd.Index(pd.concat([rows.text("respondent")[rows.usable] for rows in everything]).unique())
    if "ctto" in files:
        values = _usable(values, files["ctto"], ids, np.zeros(len(values)))
    if "dce" in files:
        choices = _usable(choices, files["dce"], ids, turns.get("dce", np.zeros(len(choices))))
    names = joined(f"{table.name} (SHA-256 {table.sha256[:12]})" for table in tables.values())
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
    )
    problems = pd.concat([rows.problems() for rows in everything], ignore_index=True)
    caveats = [caveat for rows in everything for caveat in (*_of_table(rows.layout), *rows.caveats)]
    if len(problems):
        caveats.append(warning("rows-left-out", f"{count(len(problems), 'row')} could not be used."))
    caveats += _oddities(study)
    if len(files) > 1 and (alone := len(np.setxor1d(values.person, choices.person))):
        text = f"Respondents who appear in only one of the two files: {alone:,}."
        if alone > MOST_UNMATCHED * len(ids):
            caveats.append(
                warning("unmatched-respondents", f"{text} Check that both files give a person the same id.")
            )
        else:
            caveats.append(note("unmatched-respondents", text))
    return Reading(study, problems, tuple(rows.layout for rows in everything), tuple(caveats))


def _of_table(layout: Layout) -> list[Caveat]:
    """Says which file each is about, and names this file's own flag."""
    return [
        replace(
            caveat,
            text=f"{capitalised(FILE_NAMES[layout.kind])}: {caveat.text}",
            setting=f"{layout.kind}_sheet" if caveat.setting == "sheet" else "",
        )
        for caveat in layout.table.caveats
    ]


def _usable(responses: _Responses, rows: Rows, ids: pd.Index, turn: np.ndarray) -> _Responses:
    kept = np.flatnonzero(rows.usable)
    with_people = replace(responses, person=ids.get_indexer(rows.text("respondent")))
    return with_people.where(kept[np.argsort(turn[kept], kind="stable")])


def _infer_instrument(files: Sequence[Rows]) -> Instrument:
    codes = pd.concat([rows.text(role) for rows in files for role in STATE_ROLES[rows.layout.kind]])
    if codes.str.fullmatch("[1-6]{6}").mean() > 0.5:
        return SF6DV2
    five_digits = codes[codes.str.fullmatch("[1-5]{5}")]
    # A few stray 4s or 5s are more likely slips in a three-level study.
    if len(five_digits) and five_digits.str.contains("[45]").mean() < 0.05:
        raise UnreadableFileError(
            "Hardly any state goes above level 3, so this could be EQ-5D-3L or EQ-5D-Y-3L. "
            "Say which instrument it is."
        )
    return EQ5D5L


def _people(files: Sequence[Rows], ids: pd.Index) -> pd.DataFrame:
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
                f"The {role} differs between the rows of respondents {list_some(varies.index[varies])}. "
                "Give each respondent one, and make sure that no two people share an id."
            )
        own = by_respondent.first().reindex(ids)
        faulty = ~(np.isfinite(own) & (own > 0)) if role == "weight" else own.isna()
        if faulty.any() and role != "interviewer":
            raise UnreadableFileError(
                f"Respondents {list_some(ids[faulty])} have no {'positive ' * (role == 'weight')}{role}. "
                "Fill it in for everyone, or remove the column."
            )
        people[role] = own.fillna("Not given").to_numpy()
    return people


def _traits(files: Sequence[Rows], ids: pd.Index) -> pd.DataFrame:
    traits = {}
    for rows in files:
        respondents = rows.text("respondent").to_numpy()
        for column in rows.layout.other_columns:
            text = pd.Series(rows.table.cells[column].astype(str).to_numpy(), respondents)
            by_respondent = text[text != ""].groupby(level=0)
            if by_respondent.nunique().max() == 1:
                traits[column] = by_respondent.first().reindex(ids, fill_value="").to_numpy()
    return pd.DataFrame(traits, index=range(len(ids)))


def _oddities(study: Study) -> list[Caveat]:
    """Signs that the files are not what was meant."""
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
    severity = study.instrument.levels[values.state].sum(axis=1)
    if len(values) > 1 and np.cov(severity, values.value)[0, 1] > 1e-9:
        text = "Worse states have higher values. The values must be utilities, not disutilities."
        found.append(warning("values-reversed", text))
    return found
