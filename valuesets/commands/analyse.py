"""`valuesets analyse`: a trial's arms compared, as JSON."""

import json
from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands.options import with_flags
from valuesets.commands.printing import say_caveats, say_what_was_read
from valuesets.commands.progress import status
from valuesets.commands.report import SettingsFile
from valuesets.errors import ValueSetsError
from valuesets.flags import flag_of, given
from valuesets.outcomes.flags import DecisionFlags, QalyFlags
from valuesets.outcomes.submission.flags import SubmissionFlags
from valuesets.patients.choices.flags import ReadingFlags
from valuesets.pipeline.request import Request, ScoringFlags
from valuesets.report.flags import PackFlags


@with_flags
def run(
    *,
    file: Annotated[Path, typer.Argument(help="The patient file.", show_default=False)],
    settings: SettingsFile = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the pack: .pptx, .docx, .html or .xlsx.")
    ] = None,
    scoring: ScoringFlags,
    pack: PackFlags,
    reading: ReadingFlags,
    qalys: QalyFlags,
    decision: DecisionFlags,
    submission: SubmissionFlags,
) -> None:
    """Compare a trial's arms in QALYs and costs, as JSON.

    Columns are detected, so most files need only --value-set or --agency.
    With more than one --value-set, the first is the base case and each has its result under "value_sets".
    """
    if out is None and (unused := given(pack)):
        name = next(iter(unused))
        raise ValueSetsError(
            f"{flag_of(name)} is for a pack.",
            setting=name,
            how=f"Give {flag_of('out', 'FILE')}, or leave it out.",
        )
    request = Request(file, settings, scoring, reading, qalys, decision, pack, submission, status)
    result = request.result()
    result.analysis.validate()
    has_several = result.trial.visits.instrument is not None and len(request.tariffs(result)) > 1
    found = result.as_json(across_sets=has_several)
    if out:
        result.save(out)
    say_what_was_read(result.trial.visits, result.trial.scores)
    say_caveats(result.caveats)
    print(json.dumps(found, indent=2, allow_nan=False))
