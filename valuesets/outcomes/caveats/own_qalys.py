"""Checks the QALYs that we work out against any that the file has of its own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from valuesets.arrays import Floats
from valuesets.caveats import Caveat
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.qalys.curves import weigh
from valuesets.outcomes.qalys.missed import missed_visits
from valuesets.patients.detecting.given_qalys import MOST_QALYS, find_qalys, qaly_columns
from valuesets.patients.own_figures import agreement

_SLACK_A_YEAR = 0.002
"""For rounded utilities, and years of 365 days or 52 weeks."""


def caveats(analysis: Analysis) -> Iterator[Caveat]:
    visits, cohort, follow_up = analysis.visits, analysis.cohort, analysis.follow_up
    columns = [] if visits.has_given_qalys else qaly_columns(visits.table)
    if not (columns := [column for column in columns if column not in visits.layout.columns]):
        return
    # Where a visit is missed, the two differ by the method and not by a slip.
    complete = cohort.has_qaly.copy()
    complete[missed_visits(follow_up, cohort.answers.answered).patient] = False
    undiscounted = weigh(cohort.curves[0].points, follow_up, 0).qalys(
        cohort.answers.extended(cohort.scores.utility)
    )
    known = follow_up.patient >= 0
    rows = np.zeros(follow_up.n_patients, int)
    rows[follow_up.patient[known][::-1]] = visits.frame["row"].to_numpy()[known][::-1]

    def readings(column: str) -> list[Floats]:
        """Each patient's total, if it is repeated or runs on, and if their rows add up to it."""
        numbers = visits.table.numbers(column, visits.layout.decimal or "point")[visits.source.positions]
        numbers = np.where((numbers > -8) & (numbers < MOST_QALYS - 1), numbers, np.nan)
        last = np.full(follow_up.n_patients, np.nan)
        held = follow_up.rows[~np.isnan(numbers[follow_up.rows])]
        last[follow_up.patient[held]] = numbers[held]
        return [last, np.bincount(follow_up.patient[held], numbers[held], len(last)) + 0 * last]

    theirs = [(f"'{column}'", each) for column in columns for each in readings(column)]
    if len(years := find_qalys(visits.table)) > 1:
        theirs.insert(
            0, (f"the years from '{years[0]}'", np.sum([readings(each)[0] for each in years], axis=0))
        )
    checks = []
    for name, own in theirs:
        compared = complete & ~np.isnan(own)
        rounding = 0.005 if np.allclose(own, own.round(2), equal_nan=True) else 0.0005
        for ours in (cohort.qaly, undiscounted) if compared.any() else ():
            differs = compared & (abs(own - ours) > rounding + _SLACK_A_YEAR * follow_up.horizon)
            checks.append((differs.sum() / compared.sum(), name, int(compared.sum()), rows[differs]))
    if checks:
        _, name, n_compared, differing = min(checks, key=lambda check: check[0])
        found = agreement(
            "own-qaly", f"Your QALY in {name}", "ours", "complete patient", n_compared, differing
        )
        why = " The results use ours. Another value set, horizon or discount rate would explain it."
        yield replace(found, text=found.text + why) if len(differing) else found
