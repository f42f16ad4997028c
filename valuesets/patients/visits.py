"""A patient file, read: one row per patient visit, ready for any value set."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.caveats import Caveat
from valuesets.counts import headcount
from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Table
from valuesets.patients.choices.layout import Layout
from valuesets.patients.reading.costs import Cost
from valuesets.patients.reading.problems import STATUSES
from valuesets.patients.reading.shapes import Gathered
from valuesets.sets.instruments import Instrument
from valuesets.wording import capitalised


@dataclass(frozen=True)
class Counts:
    """How many patient visits have each status. Each one read has exactly one of the four."""

    scored: int
    dead: int
    incomplete: int
    impossible: int

    @classmethod
    def of(cls, status: pd.Series) -> "Counts":
        return cls(*np.bincount(status.cat.codes, minlength=len(STATUSES)).tolist())

    @property
    def read(self) -> int:
        return self.scored + self.dead + self.incomplete + self.impossible

    def __str__(self) -> str:
        classes = " + ".join(f"{headcount(getattr(self, status))} {status}" for status in STATUSES)
        return f"{capitalised(headcount(self.read, 'patient visit'))} read = {classes}."


@dataclass(frozen=True, eq=False, repr=False)
class Visits:
    """A patient file as read, with a row per patient visit.

    The columns of `frame`:

    row          the file's own row number
    id, arm      Categoricals in natural order; NaN if not given
    visit        an ordered Categorical, in true order
    years        NaN if unknown
    state        the state's index; -1 if there is none
    status       scored, dead, incomplete or impossible
    problem      "" if there is none; a scored row can have one too, such as an unreadable cost
    repeat       an extra row of a patient and visit, which analyses skip
    utility      where the file gives utilities
    vas          NaN if missing
    death        the patient's time of death in years, on all their rows; NaN if alive
    last_alive   the end of a survivor's follow-up in years, likewise; NaN if the file gives none
    unconscious  a state that only some value sets value; until then its status is impossible
    """

    layout: Layout
    instrument: Instrument | None
    """The instrument of the states; None for utilities that are already scored."""
    frame: pd.DataFrame
    costs: tuple[Cost, ...]
    caveats: tuple[Caveat, ...]
    dated: bool
    """Whether patients have times of their own, as from actual dates, instead of one schedule."""
    schedule: dict[str, float | None]
    """Each visit's name in the file, in order, and its time in years if known."""
    planned: Floats
    """For each category of `frame["visit"]`, the time in years that the user or its name gives; else NaN."""
    time_unit: str | None
    """What the file's times count, if they are numbers; "days" for dates."""
    time_obstacle: ValueSetsError | None
    """Why the visits have no time axis yet. Scoring needs none, so it is raised only later."""
    source: Gathered
    cost_obstacle: ValueSetsError | None = None
    """Why `costs` cannot be used yet. Utilities and QALYs need none, so it is raised only later."""
    own_visit_names: tuple[str, ...] = ()
    """Each category of `frame["visit"]` before any renaming: the keys for `Layout.visit_names`."""

    @property
    def table(self) -> Table:
        return self.source.table

    @property
    def has_id(self) -> bool:
        """Whether the file names its patients. With a row per patient, rows link the visits anyway."""
        return self.layout.id is not None

    @property
    def has_time(self) -> bool:
        return bool(self.layout.time or self.layout.visit_columns or self.layout.qalys)

    @property
    def has_given_qalys(self) -> bool:
        """Whether the rows after baseline hold QALYs in place of utilities: see reading/given_qalys.py."""
        return bool(self.layout.qalys)

    @property
    def has_horizon(self) -> bool:
        """Whether the time that the QALYs cover is known, as it is not for a given total."""
        return len(self.layout.qalys) != 1

    @property
    def has_baseline(self) -> bool:
        return not self.layout.qalys or self.layout.baseline_utility is not None

    @property
    def has_arm(self) -> bool:
        return self.layout.arm is not None

    def arm_name(self, arm: str) -> str:
        """What people read for a category of `frame["arm"]`: the user's name for it, or "Arm 1" for 1."""
        return self.layout.arm_names.get(arm) or (f"Arm {arm}" if re.fullmatch(r"-?\d+", arm) else arm)

    @property
    def knows_patients(self) -> bool:
        """Whether the file shows which rows are one patient's."""
        return self.has_id or bool(self.layout.visit_columns) or self.has_given_qalys

    @property
    def n_patients(self) -> int:
        return len(self.frame["id"].cat.categories)

    @property
    def roles(self) -> dict[str, str]:
        """What each column that was used is, in words."""
        layout = self.layout
        answers = self.instrument.name if self.instrument else "Utility"
        columns = [
            column
            for at in layout.answer_columns
            for column in at.dimensions or [at.state or at.utility]
            if column
        ]
        found = {
            answers: list_some(columns, 6),
            "QALYs": list_some(layout.qalys, 6),
            "Baseline utility": layout.baseline_utility,
            "Test code": layout.item,
            "Answer": layout.answer,
            "Patient": layout.id,
            "Arm": layout.arm,
            "Time": layout.time,
            "Visit": list_some(at.visit for at in layout.visit_columns) or layout.visit,
            "EQ VAS": list_some((at.vas for at in layout.answer_columns if at.vas), 3),
            "Cost": list_some(layout.cost_columns, 3),
            "Death": layout.death or list_some((at.death for at in layout.visit_columns if at.death), 3),
            "Whether died": layout.died,
            "Last known alive": layout.last_alive,
        }
        return {role: columns for role, columns in found.items() if columns}

    @property
    def summary(self) -> str:
        """The roles and their columns, as one sentence."""
        return "; ".join(f"{role}: {columns}" for role, columns in self.roles.items()) + "."

    @cached_property
    def counts(self) -> Counts:
        return Counts.of(self.frame["status"])

    @cached_property
    def answer_columns(self) -> frozenset[str]:
        """The columns that hold answers, VAS scores and costs."""
        source = self.source
        columns = {
            column for cells in (*source.answers, *source.measures.values()) for column in cells.columns
        }
        return frozenset(columns | {self.layout.item} if self.layout.item else columns)

    @property
    def other_columns(self) -> tuple[str, ...]:
        """The columns with no role, which may serve as covariates or subgroups."""
        layout = self.layout
        taken = {
            layout.id,
            layout.arm,
            layout.time,
            layout.visit,
            layout.death,
            layout.died,
            layout.last_alive,
            *self.answer_columns,
            *layout.cost_columns,
            *(column for columns in layout.merged.values() for column in columns),
        }
        return tuple(column for column in self.table.columns if column not in taken)

    def column(self, name: str) -> pd.Series:
        """A column of the file, aligned to `frame`: a Categorical in natural order, NaN where missing."""
        return pd.Series(self.source.cells(name).as_labels(), name=name)

    def numbers(self, name: str) -> Floats:
        """A column of the file as numbers, aligned to `frame`."""
        cells = self.source.cells(name)
        return cells.numbers(self.layout.decimal)[cells.codes]

    def require_times(self) -> None:
        """Raise ChoiceNeeded or AnalysisError unless the visits are on a time axis."""
        if self.time_obstacle:
            raise self.time_obstacle.with_traceback(None)
