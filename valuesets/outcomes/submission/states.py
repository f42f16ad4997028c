"""Utilities by health state: which state each answer was given in, and each state's mean."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats import MANY
from valuesets.outcomes.comparing.arms import MOST_ARMS, reference_first
from valuesets.outcomes.profiles.sample import MOST_COLUMNS_OFFERED
from valuesets.outcomes.qalys.covariates import require_column
from valuesets.outcomes.submission.baseline import Baselines, baseline_rows, unadjusted_caveats
from valuesets.outcomes.submission.options import StateOptions
from valuesets.outcomes.submission.random_intercept import Design, Means
from valuesets.patients import Visits
from valuesets.sets.valueset import ValueSet
from valuesets.wording import count

MOST_STATES = 12
_FEW_PATIENTS = 10
_NO_STATE = re.compile(
    r"-9+|-8+|9{2,}|unk(nown)?|missing|ne|(not|non|un)[ _-]?"
    r"(known|recorded|assessed|assessable|done|evaluable|evaluated|available|applicable)( \(\w+\))?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class States:
    """The answers that are used. A cell is a state, or a state in one arm, and has a mean of its own."""

    rows: Ints
    """The answers' positions in `Visits.frame`."""
    cells: list[tuple[str, str]]
    """Each cell's state, and its arm's name, which is empty if the arms are taken together."""
    design: Design
    baselines: Baselines | None
    """The baselines of the design's patients, where the means are adjusted for them."""
    caveats: tuple[Caveat, ...]

    @property
    def rows_to_score(self) -> Ints:
        """The answers that are used, and those at baseline that they are adjusted for."""
        if self.baselines is None:
            return self.rows
        return np.append(self.rows, self.baselines.rows[self.baselines.is_known])

    @property
    def names(self) -> list[str]:
        return [f"{state} ({arm})" if arm else state for state, arm in self.cells]

    @property
    def state_names(self) -> list[str]:
        return list(dict.fromkeys(state for state, _ in self.cells))

    @property
    def arm_names(self) -> list[str]:
        return list(dict.fromkeys(arm for _, arm in self.cells if arm))

    @property
    def patients(self) -> Ints:
        """How many patients answered in each cell."""
        return np.asarray((self.design.counts > 0).sum(axis=0))

    @property
    def answers(self) -> Ints:
        """How many answers each cell has."""
        return np.bincount(self.design.state)


@dataclass(frozen=True, eq=False)
class StateUtilities:
    """The states' utilities under one way of scoring: the mixed model's means, and the plain ones."""

    id: str
    name: str
    value_set: ValueSet | None
    means: Means
    plain: Floats


def find_states(analysis: Analysis, options: StateOptions) -> States:
    """Put each answer in its health state, with a caveat for those that have none."""
    visits, frame = analysis.visits, analysis.visits.frame
    if options.column and options.days_to_death:
        raise AnalysisError("Take the states either from a column or from time to death, not both.")
    patient = frame["id"].cat.codes.to_numpy().astype(np.int64)
    scored = np.asarray(analysis.scores.status == "scored") & ~frame["repeat"].to_numpy()
    answered = scored & ~(analysis.follow_up.times <= 0) if options.after_baseline else scored
    if options.column:
        state, lacking = _from_column(visits, options.column), f"no state in '{options.column}'"
    else:
        state = _from_time_to_death(visits, sorted(set(options.days_to_death)), patient)
        lacking = "too little follow-up, or no time, to tell how near death they were"
    arms = reference_first(visits, analysis.options.comparison.reference_arm) if options.by_arm else [""]
    arm = np.zeros(len(frame), np.int64)
    if options.by_arm:
        if not 2 <= len(arms) <= MOST_ARMS:
            raise AnalysisError(
                f"Utilities by arm need 2 to {MOST_ARMS} arms.", "Choose the column of arms.", setting="arm"
            )
        arm = frame["arm"].cat.reorder_categories(arms).cat.codes.to_numpy().astype(np.int64)
    reasons = {lacking: state.codes < 0, "no patient id": patient < 0, "no arm": arm < 0}
    baseline = None
    if options.by_arm and options.after_baseline:
        baseline = baseline_rows(analysis, scored)
        usable = answered & ~np.any(list(reasons.values()), axis=0)
        if set(np.unique(arm[usable])) != set(np.unique(arm[usable & (baseline >= 0)])):
            baseline = None  # A whole arm has none.
        elif analysis.options.qalys.missing_baseline == "exclude":
            reasons["no utility at baseline to adjust for"] = baseline < 0
    used, caveats = answered.copy(), []
    for why, lacks in reasons.items():
        if lost := int((used & lacks).sum()):
            text = f"The utilities by state leave out {headcount(lost, 'answered visit')} with {why}."
            caveats.append((warning if lost > MANY * answered.sum() else note)("state-missing", text))
        used &= ~lacks
    if not used.any():
        raise AnalysisError(
            "No answered visit has a health state.", "Choose another column.", setting="health_state"
        )
    present, cell = np.unique(state.codes[used].astype(np.int64) * len(arms) + arm[used], return_inverse=True)
    _, first_answer, position = np.unique(patient[used], return_index=True, return_inverse=True)
    design = Design(position, cell)
    baselines = None if baseline is None else Baselines(baseline[used][first_answer])
    if baselines and not design.can_adjust_for(baselines.of(analysis.scores.utility)):
        baselines = None
    caveats += _design_caveats(visits, design, options)
    if options.by_arm and options.after_baseline:
        caveats += _adjustment_caveats(baselines)
    elif options.by_arm:
        caveats += unadjusted_caveats(analysis, scored, arm)
    cells = [
        (
            str(state.categories[at // len(arms)]),
            visits.arm_name(arms[at % len(arms)]) if options.by_arm else "",
        )
        for at in present
    ]
    return States(np.flatnonzero(used), cells, design, baselines, tuple(caveats))


def _adjustment_caveats(baselines: Baselines | None) -> Iterator[Caveat]:
    """The caveats for utilities that are meant to be adjusted for baseline."""
    if baselines is None:
        text = (
            "The utilities by arm are not adjusted for baseline utility, which is missing for a whole arm or "
            "does not vary within any. A difference between arms may have been there from the start."
        )
        yield warning("state-not-adjusted", text)
    elif filled := int((~baselines.is_known).sum()):
        text = (
            "The utilities by arm take the mean baseline of all arms for "
            f"{headcount(filled, 'patient')} with no utility at baseline."
        )
        yield note("state-baseline-filled", text)


def _design_caveats(visits: Visits, design: Design, options: StateOptions) -> Iterator[Caveat]:
    """The caveats about states that rest on few patients, or may not be what they seem."""
    if few := int(((design.counts > 0).sum(axis=0) < _FEW_PATIENTS).sum()):
        text = (
            f"Fewer than ten patients lie behind the utility of {count(few, 'state')}, so it is unreliable."
        )
        yield warning("state-few-patients", text)
    if not visits.has_id and not visits.layout.visit_columns:
        text = (
            "With no patient id, every answer is taken as another patient's, which may narrow the intervals."
        )
        yield warning("state-no-id", text, setting="id")
    elif visits.layout.visit_columns and options.column:
        text = f"The file has a row for each patient, so '{options.column}' is their state at every visit."
        yield warning("state-fixed", text)
    elif options.column and design.counts.max() > 1 and (design.counts > 0).sum(axis=1).max() == 1:
        text = f"No patient changes state in '{options.column}', so it may not be their state at each visit."
        yield warning("state-fixed", text)
    if options.days_to_death:
        frame = visits.frame
        if marked := frame["id"][(frame["status"] == "dead") & (frame["years"] == frame["death"])].nunique():
            text = (
                f"For {headcount(marked, 'patient')}, death is dated at the visit that records it. "
                "If they died earlier, their answers were nearer death than these states say. "
                "Give the times of death."
            )
            yield warning("state-death-at-visit", text, setting="death")


def _from_column(visits: Visits, column: str) -> pd.Categorical:
    """Each visit's state, as a column gives it. A word such as "unknown" is no state."""
    require_column(visits, column)
    state = pd.Categorical(visits.column(column))
    state = state.remove_categories([name for name in state.categories if _NO_STATE.fullmatch(name)])
    if len(state.categories) > MOST_STATES:
        raise AnalysisError(
            f"'{column}' has {headcount(len(state.categories))} different values, too many for health "
            f"states (at most {MOST_STATES}).",
            "Group them in the file, or choose another column.",
            setting="health_state",
        )
    if all(re.match(r"\d", name) for name in state.categories):
        return state
    # Names go in the order in which patients reach them, as far as the visits show.
    when = pd.Series(visits.frame["visit"].cat.codes.to_numpy()).groupby(state, observed=False).mean()
    return state.reorder_categories(list(when.round(1).sort_values(kind="stable").index))


def _from_time_to_death(visits: Visits, days: list[int], patient: Ints) -> pd.Categorical:
    """Each visit's state, by how many days before death it was.

    A survivor's answer counts only if they are known to have lived for the longest of these times after it,
    from a later answer or from their follow-up time.
    """
    visits.require_times()
    years, death = (visits.frame[name].to_numpy() for name in ("years", "death"))
    died: Mask = np.isfinite(death)
    if not died.any():
        raise AnalysisError(
            "States by time to death need deaths.",
            "Choose the column that gives their times.",
            setting="death",
        )
    alive = np.where(visits.frame["status"] == "scored", years, np.nan)
    last_seen = pd.Series(alive).groupby(patient).transform("max").to_numpy()
    last_alive = np.fmax(last_seen, visits.frame["last_alive"].to_numpy())
    left = (365.25 * (np.where(died, death, last_alive) - years)).round(6)
    is_known = np.where(died, left >= 0, left >= days[-1])
    names = [
        f"{days[-1]} days or more before death",
        *(f"{near} to {far - 1} days before death" for far, near in pairwise(days[::-1])),
        f"Under {days[0]} days before death",
    ]
    codes = np.where(is_known, len(days) - np.searchsorted(days, left, side="right"), -1)
    return pd.Categorical.from_codes(codes, pd.Index(names))


def state_columns(visits: Visits) -> list[str]:
    """The columns that have few enough values to be health states."""
    return [
        column
        for column in visits.other_columns[:MOST_COLUMNS_OFFERED]
        if 1 < len(visits.table.distinct(column)) <= 3 * MOST_STATES
        and 1 < len(visits.column(column).cat.categories) <= MOST_STATES + 2
    ]
