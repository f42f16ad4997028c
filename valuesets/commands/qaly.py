"""`valuesets qaly`: each patient's QALYs."""

from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands.options import with_flags
from valuesets.commands.output import OutFile, check_out, print_or_write
from valuesets.commands.printing import say, say_caveats, say_what_was_read
from valuesets.commands.progress import status
from valuesets.errors import ValueSetsError
from valuesets.outcomes import caveats
from valuesets.outcomes.flags import QalyFlags
from valuesets.outcomes.options import MISSED_VISITS
from valuesets.patients.choices.flags import ReadingFlags
from valuesets.pipeline.request import Request, ScoringFlags
from valuesets.wording import count, duration, percent


@with_flags
def run(
    file: Annotated[Path, typer.Argument(help="The patient file.", show_default=False)],
    scoring: ScoringFlags,
    reading: ReadingFlags,
    qalys: QalyFlags,
    out: OutFile = None,
) -> None:
    """Give each patient's QALYs, as CSV.

    It prints id, arm, years, qaly and problem. Columns are detected, so most files need only --value-set.
    """
    check_out(out, file, scoring, reading)
    request = Request(file, scoring=scoring, reading=reading, qalys=qalys, progress=status)
    result = request.result()
    if result.trial.visits.instrument is not None and len(request.tariffs(result)) > 1:
        raise ValueSetsError(
            "Give one value set.",
            "To compare QALYs under several, use 'valuesets report'.",
            setting="value_set",
        )
    if qalys.missed_visits == "mixed-model":
        raise ValueSetsError(
            "The mixed model gives no QALY for each patient.",
            "Use it with 'valuesets analyse'.",
            setting="missed_visits",
        )
    cohort = result.analysis.cohort
    patients, options = cohort.table(), cohort.options
    left_out = patients["problem"].value_counts().drop("")
    say_what_was_read(cohort.visits, cohort.scores)
    if not cohort.visits.has_given_qalys:
        say(
            f"Horizon: {duration(cohort.follow_up.horizon)}. Discount rate: {percent(options.discount)}. "
            f"Missed visits: {MISSED_VISITS[options.missed_visits].lower()}."
        )
    say(
        f"QALYs for {cohort.has_qaly.sum():,} of {count(len(patients), 'patient')}.",
        *(f"No QALY for {count(n, 'patient')}: {why}." for why, n in left_out.items() if n),
    )
    say_caveats([*result.trial_caveats, *caveats.of_cohort(result.analysis)], costs=False)
    print_or_write(patients, out, lambda: {"QALYs": patients})
