"""The patients' baseline utilities, which utilities by arm must allow for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, note, warning
from valuesets.errors import ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.wording import number

_UNLIKE = 0.02
"""A gap between arms' mean baselines that is worth a warning, even if it arose by chance: a model multiplies
it by every year of life."""


@dataclass(frozen=True, eq=False)
class Baselines:
    """Where to find some patients' answers at baseline."""

    rows: Ints
    """Each patient's position in `Visits.frame`, or -1 if they have no such answer."""

    @property
    def is_known(self) -> Mask:
        return self.rows >= 0

    def of(self, by_row: Floats) -> Floats:
        """Pick each patient's value at baseline. One who has none takes the mean of all arms."""
        found = by_row[self.rows]
        found[~self.is_known] = found[self.is_known].mean(axis=0)
        return np.asarray(found)


def baseline_rows(analysis: Analysis, answered: Mask) -> Ints:
    """For each row of `Visits.frame`, find the row of its patient's answer at baseline, or -1."""
    follow_up = analysis.follow_up
    at_baseline = np.flatnonzero(answered & (follow_up.times == 0) & (follow_up.patient >= 0))
    rows = np.full(follow_up.n_patients + 1, -1)  # The last is for rows with no patient.
    rows[follow_up.patient[at_baseline]] = at_baseline
    return np.asarray(rows[follow_up.patient])


def unadjusted_caveats(analysis: Analysis, answered: Mask, arm: Ints) -> Iterator[Caveat]:
    """The caveats for utilities by arm that include baseline, and so are not adjusted for it."""
    if not analysis.visits.has_time:
        return
    text = "The utilities by arm include any answers from baseline, before treatment could have an effect."
    yield note("state-with-baseline", text, setting="after_baseline")
    try:
        rows = np.unique(baseline_rows(analysis, answered))
    except ValueSetsError:  # The visits have no times, so no baseline can be told.
        return
    rows = rows[(rows >= 0) & (arm[rows] >= 0)]
    means = [analysis.scores.utility[rows[arm[rows] == at]].mean() for at in np.unique(arm[rows])]
    if means and (gap := max(means) - min(means)) >= _UNLIKE:
        text = (
            f"The arms' mean utilities already differ by {number(gap)} at baseline, which a model would "
            "count as an effect of treatment. Leave out baseline, and the utilities are adjusted for it."
        )
        yield warning("state-baseline-differs", text, setting="after_baseline")
