"""An agency's rules beside what was used."""

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.figures.registry import declared
from valuesets.outcomes.submission.agency import rules_of
from valuesets.outcomes.submission.submission import Submission
from valuesets.wording import count

_STANDING = {True: "Followed", False: "Departs", None: ""}


@declared("agency-rules", when_suppressed="rounded")
def rules(submission: Submission) -> Tabulation | None:
    """Tabulate each of the agency's rules beside what was used, or give None with no agency."""
    if (agency := submission.agency) is None:
        return None
    found = rules_of(agency, submission.options, submission.trial)
    departures = sum(rule.is_followed is False for rule in found)
    return Tabulation(
        key="agency-rules",
        title=f"This analysis departs from {count(departures, 'rule')} of {agency.name}"
        if departures
        else f"This analysis departs from no rule of {agency.name} that we can check",
        caption=" ".join((f"For {agency.label}.", agency.source, *agency.notes)),
        table=pd.DataFrame(
            [(rule.topic, rule.asked, rule.used, _STANDING[rule.is_followed]) for rule in found],
            columns=["Rule", "Asked for", "Used here", "Standing"],
        ),
    )
