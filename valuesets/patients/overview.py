"""What a file was understood to hold, small enough to take in at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.patients.choices.layout import COST_KINDS
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS
from valuesets.patients.visits import Visits

NO_ARM = "No arm"


@dataclass(frozen=True, eq=False)
class Overview:
    """Tables of how many patients, deaths, answers and costs a file holds."""

    arms: pd.DataFrame
    """A row per arm, under the name that people read: Patients, Deaths and With costs."""
    answers: pd.DataFrame
    """The same rows, and a column per visit: how many patients have a complete answer."""
    costs: pd.DataFrame
    """A row per cost: Cost, Kind (in words), Patients (who have an amount) and Mean (of their sums)."""


def overview_of(visits: Visits) -> Overview:
    """Count a file's patients by arm, visit and cost."""
    counted = ~visits.frame["repeat"].to_numpy()
    frame = visits.frame[counted]
    # With no id, each row is somebody.
    patient = frame["id"].cat.codes.to_numpy() if visits.knows_patients else np.arange(len(frame))
    names = [visits.arm_name(arm) for arm in frame["arm"].cat.categories]
    arm = frame["arm"].cat.codes.to_numpy() % (len(names) + 1)

    def patients(rows: np.ndarray) -> np.ndarray:
        """Count by arm the patients who have any of these rows."""
        rows = np.flatnonzero(rows & (patient >= 0))
        first = rows[np.unique(patient[rows], return_index=True)[1]]
        return np.bincount(arm[first], minlength=len(names) + 1)

    amounts = [cost.amounts[counted] for cost in visits.costs]
    costed = np.logical_or.reduce([np.zeros(len(frame), bool), *(~np.isnan(each) for each in amounts)])
    dead = (frame["death"].notna() | (frame["status"] == "dead")).to_numpy()
    index = pd.Index([*names, NO_ARM], name="Arm")
    arms = pd.DataFrame(
        {
            "Patients": patients(np.ones(len(frame), bool)),
            "Deaths": patients(dead),
            "With costs": patients(costed),
        },
        index,
    )
    scored, visit = (frame["status"] == "scored").to_numpy(), frame["visit"].cat.codes.to_numpy()
    shown = frame["visit"].cat.categories[:MOST_SCHEDULED_VISITS]
    answers = pd.DataFrame(
        {
            name: patients(scored & (visit == code))
            for code, name in enumerate(shown)
            if code or visits.has_baseline
        },
        index,
    )
    costs = []
    for cost, each in zip(visits.costs, amounts, strict=True):
        own = pd.Series(each)[patient >= 0].groupby(patient[patient >= 0])
        sums = own.sum(min_count=1) if cost.kind == "period" else own.max()
        costs.append((cost.name, COST_KINDS[cost.kind or "period"], int(sums.count()), sums.mean()))
    present = arms["Patients"].to_numpy() > 0
    return Overview(
        arms[present], answers[present], pd.DataFrame(costs, columns=["Cost", "Kind", "Patients", "Mean"])
    )
