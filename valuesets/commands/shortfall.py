"""`valuesets shortfall`: the QALY shortfall and its severity weight."""

import json
from typing import Annotated

import typer

from valuesets.commands.options import with_flags
from valuesets.commands.printing import say, say_caveats
from valuesets.errors import ValueSetsError
from valuesets.flags import changed, flag_of
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission import flags
from valuesets.outcomes.submission.agency import for_agency
from valuesets.outcomes.submission.options import PopulationOptions, SeverityOptions, SubmissionOptions
from valuesets.outcomes.submission.submission import Submission
from valuesets.pipeline import submission_json


@with_flags
def run(
    *,
    age: Annotated[float, typer.Option(metavar="YEARS", help="The patients' mean age.")],
    female: Annotated[float, typer.Option(metavar="SHARE", help=flags.FEMALE)],
    qalys: Annotated[
        float,
        typer.Option(
            metavar="N", help="Lifetime QALYs under current care, at the shortfall's rate. Not a trial's own."
        ),
    ],
    norms: Annotated[str | None, typer.Option(metavar="ID", help=flags.NORMS)] = None,
    life_table: Annotated[str | None, typer.Option(metavar="ID", help=flags.LIFE_TABLE)] = None,
    discount: Annotated[
        float | None, typer.Option(metavar="RATE", help="Yearly rate. By default the agency's, or 0.035.")
    ] = None,
    agency: Annotated[
        str | None,
        typer.Option(metavar="ID", help="An agency, such as nice. It sets the norms and the rate."),
    ] = None,
    icer: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="A cost per QALY to divide by the weight.")
    ] = None,
) -> None:
    """Give the QALY shortfall and NICE's severity weight, as JSON.

    It needs no patient file. Name the general population with --norms or --agency.
    """
    chosen = SubmissionOptions(
        population=changed(
            flags.with_tables(PopulationOptions(), norms, life_table, None), age=age, female=female
        ),
        severity=changed(SeverityOptions(), qalys=qalys, discount=discount, icer=icer),
    )
    options = Options(submission=chosen)
    submission = Submission(for_agency(options, agency.strip().lower()) if agency else options)
    if icer is not None and not submission.is_weighted:
        raise ValueSetsError(
            f"{flag_of('icer')} cannot be applied, since only NICE has these weights.",
            "Leave it out.",
            setting="icer",
        )
    found, caveats = submission.shortfall, submission.caveats
    say(
        f"Norms: {found.norms.citation}",
        f"Life table: {found.life_table.citation}",
        f"The shortfall is {found.discounting}.",
    )
    say_caveats(caveats)
    print(
        json.dumps(submission_json.of_shortfall(submission) | submission_json.of_caveats(caveats), indent=2)
    )
