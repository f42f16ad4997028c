"""`valuesets states`: utilities by health state, for a model."""

import json
from pathlib import Path
from typing import Annotated

import typer

from valuesets.caveats import warnings_first
from valuesets.commands.options import with_flags
from valuesets.commands.output import check_out, print_or_write
from valuesets.commands.printing import say, say_caveats, say_what_was_read
from valuesets.commands.progress import status
from valuesets.commands.report import SettingsFile
from valuesets.errors import ValueSetsError
from valuesets.flags import flag_of, given
from valuesets.outcomes.flags import DecisionFlags
from valuesets.outcomes.submission import workbook
from valuesets.outcomes.submission.flags import SubmissionFlags
from valuesets.patients.choices.flags import ReadingFlags
from valuesets.pipeline import submission_json
from valuesets.pipeline.request import Request, ScoringFlags


@with_flags
def run(
    *,
    file: Annotated[Path, typer.Argument(help="The patient file.", show_default=False)],
    settings: SettingsFile = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a workbook for a model (.xlsx), or the means (.csv)."),
    ] = None,
    threshold: Annotated[
        str | None, typer.Option(metavar="AMOUNT", help="For --model: an amount per QALY, LOW-HIGH or none.")
    ] = None,
    currency: Annotated[
        str | None, typer.Option(metavar="SIGN", help="For --model: the costs' currency.")
    ] = None,
    exchange_rate: Annotated[
        float | None,
        typer.Option(metavar="N", help="For --model: the threshold's currency for one of the costs'."),
    ] = None,
    scoring: ScoringFlags,
    submission: SubmissionFlags,
    reading: ReadingFlags,
) -> None:
    """Give utilities by health state for a model, as JSON.

    It prints each state's mean, and the covariance of the means. Give --health-state or --time-to-death.
    With more than one --value-set, the first is the base case and each has its result under "value_sets".
    """
    check_out(out, file, scoring, reading, submission)
    decision = DecisionFlags(threshold=threshold, currency=currency, exchange_rate=exchange_rate)
    request = Request(
        file, settings, scoring, reading, decision=decision, submission=submission, progress=status
    )
    result = request.result()
    found, has_model = result.submission, result.submission.chosen.has_model
    if not found.chosen.states.is_chosen:
        raise ValueSetsError(
            f"Say what the states are: give {flag_of('health_state', 'COLUMN')} or "
            f"{flag_of('time_to_death', '30,180,360')}.",
            setting="health_state",
        )
    if not has_model and (name := next(iter(given(decision)), None)):
        raise ValueSetsError(
            f"{flag_of(name)} cannot be applied without {flag_of('model')}.",
            "Add that.",
            setting=name,
        )
    caveats = warnings_first(
        c for c in (*result.trial_caveats, *found.caveats) if has_model or not c.costs_only
    )
    across_sets = result.trial.visits.instrument is not None and len(request.tariffs(result)) > 1
    answer = submission_json.of_chosen(found, across_sets=across_sets)
    say_what_was_read(result.trial.visits, result.trial.scores)
    if across_sets and has_model and (weights := found.weights_across_sets):
        say(weights)
    say_caveats(caveats)
    if out:
        print_or_write(workbook.every_set(found), out, lambda: workbook.sheets(found, caveats))
    print(json.dumps(answer | submission_json.of_caveats(caveats), indent=2, allow_nan=False))
