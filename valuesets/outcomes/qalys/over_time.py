"""Utility over time: the mean of each arm at each visit, and one patient's curve."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.outcomes.distributions import t_95
from valuesets.outcomes.options import MeansOptions
from valuesets.outcomes.qalys.cohort import Cohort
from valuesets.outcomes.qalys.curves import DEAD
from valuesets.outcomes.qalys.schedule import TOLERANCE
from valuesets.sets.describing.properties import Z_95
from valuesets.sets.uncertainty import has_covariance, loadings
from valuesets.sets.valueset import ValueSet
from valuesets.wording import duration

_WINDOWS_IN_MONTHS = (0.25, 1, 3, 6, 12, 24, 60, 240)


def mean_utilities(cohort: Cohort, options: MeansOptions) -> pd.DataFrame:
    """Tabulate the observed mean utility: arm, visit, years, n, dead, mean, low, high.

    Nothing is imputed. The intervals allow for a fitted value set's own uncertainty.
    """
    follow_up = cohort.follow_up
    arm = follow_up.arms.codes.copy()
    if options.only_patients_with_qaly:
        arm[~cohort.has_qaly] = -1
    patient: Ints
    if follow_up.schedule:
        labels, times = follow_up.schedule.labels, follow_up.schedule.times
        asked = follow_up.schedule.asks
        patient, slot = np.nonzero(follow_up.questionnaires >= 0)
        rows = follow_up.questionnaires[patient, slot]
    else:
        rows, patient = follow_up.rows, follow_up.patient[follow_up.rows]
        last = follow_up.times[rows].max()
        window = next(months for months in _WINDOWS_IN_MONTHS if last * 12 / months <= 12) / 12
        slot = np.where(
            follow_up.times[rows] == 0, 0, np.rint(follow_up.times[rows] / window).clip(min=1)
        ).astype(int)
        times = window * np.arange(slot.max() + 1)
        asked = np.ones(len(times), bool)
        labels = ["Baseline", *(f"About {duration(time)}" for time in times[1:])]
    answered = np.asarray(cohort.scores.status == "scored")[rows]
    values = pd.DataFrame({"patient": patient, "slot": slot, "utility": cohort.scores.utility[rows]})[
        answered
    ]
    answers = values.assign(arm=arm[values["patient"]], row=rows[answered])
    if not follow_up.schedule:  # Two answers in one window count as one patient.
        values = values.groupby(["patient", "slot"], as_index=False).mean()
    died = np.flatnonzero(np.isfinite(follow_up.any_death) & (arm >= 0))
    dead_patient, dead_slot = np.nonzero((follow_up.any_death[died, None] <= times + TOLERANCE) & asked)
    dead = pd.DataFrame({"patient": died[dead_patient], "slot": dead_slot, "utility": 0.0})
    dead = dead[
        ~(dead["patient"] * len(times) + dead["slot"]).isin(values["patient"] * len(times) + values["slot"])
    ]
    if options.dead_as_zero:
        values = pd.concat([values, dead])
    values = values[arm[values["patient"]] >= 0]
    summary = values.groupby([arm[values["patient"]], "slot"])["utility"].agg(["size", "mean", "sem"])
    deaths = dead.groupby([arm[dead["patient"]], "slot"]).size().reindex(summary.index, fill_value=0)
    arms, slots = (summary.index.get_level_values(level).to_numpy(int) for level in (0, 1))
    margin = t_95(summary["size"] - 1.0) * summary["sem"]
    if has_covariance(tariff := cohort.scores.tariff):
        answers["state"] = cohort.visits.frame["state"].to_numpy()[answers["row"]]
        margin = np.hypot(margin, Z_95 * _value_set_errors(tariff, answers, summary["size"]))
    columns = {
        "arm": follow_up.arms.categories[arms].astype(str),
        "visit": np.array(labels, object)[slots],
        "years": times[slots],
        "n": summary["size"],
        "dead": deaths,
        "mean": summary["mean"],
        "low": summary["mean"] - margin,
        "high": summary["mean"] + margin,
    }
    return pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})


def _value_set_errors(fitted: ValueSet, answers: pd.DataFrame, sizes: pd.Series) -> Floats:
    """Give the error in each arm's mean at each visit that comes from a fitted value set.

    Patients share it, so it does not shrink as they grow in number.
    """
    share = 1 / answers.groupby(["patient", "slot"])["row"].transform("size").to_numpy()
    cell, state = (
        sizes.index.get_indexer(pd.MultiIndex.from_frame(answers[["arm", "slot"]])),
        answers["state"].to_numpy(),
    )
    counted = (cell >= 0) & (state >= 0)
    totals = np.zeros((len(sizes), fitted.instrument.n_states))
    np.add.at(totals, (cell[counted], state[counted]), share[counted])
    return np.asarray(np.linalg.norm(totals @ loadings(fitted), axis=1) / sizes)


def patient_curve(cohort: Cohort, patient: int) -> pd.DataFrame:
    """Tabulate one patient's curve: years, utility, kind. Without a QALY, it has just their answers."""
    follow_up, utility = cohort.follow_up, cohort.answers.extended(cohort.scores.utility)
    if not cohort.has_qaly[patient]:
        rows = follow_up.rows[follow_up.patient[follow_up.rows] == patient]
        rows = rows[np.asarray(cohort.scores.status == "scored")[rows]]
        return pd.DataFrame({"years": follow_up.times[rows], "utility": utility[rows], "kind": "Answered"})
    versions = [curves.points.where(curves.points.patient == patient) for curves in cohort.curves]
    points = versions[0]
    source = np.minimum(points.source, len(follow_up.times) - 1)
    is_own = (
        (source == points.source)
        & (follow_up.patient[source] == patient)
        & (follow_up.times[source] == points.time)
    )
    return pd.DataFrame(
        {
            "years": points.time,
            "utility": np.mean([version.values(utility) for version in versions], axis=0),
            "kind": np.select([points.source == DEAD, is_own], ["Died", "Answered"], "Filled in"),
        }
    )
