"""`valuesets fit`"""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from valuesets.commands.options import with_flags
from valuesets.commands.printing import say, say_caveats
from valuesets.commands.progress import status
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.flags import flag_of
from valuesets.valuation.flags import NOT_GIVEN, MethodFlags, ModelFlags, ResponseFlags, fit_settings

if TYPE_CHECKING:
    from valuesets.valuation.estimation import Estimation

_MOST_PROBLEMS_SHOWN = 50


@with_flags
def run(
    *,
    out: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Write the value set file.")] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the study's report: .docx, .html, .pptx or .xlsx."),
    ] = None,
    files: ResponseFlags,
    methods: MethodFlags,
    model: ModelFlags,
) -> None:
    """Estimate a value set from valuation responses.

    It prints the fit and its caveats as JSON. To try it, give --recipe belgium --simulated.
    --term, --censor-at, --membership, --exclude and the column flags may be repeated.
    """
    from valuesets.valuation.estimation import Estimation, check_file_name
    from valuesets.valuation.fitting.export import describe_fit, parameters_caption

    if out:
        check_file_name(out)
    if methods.name is not None and not (out or report):
        raise ValueSetsError(
            f"{flag_of('name')} is for a value set file or a report.",
            setting="name",
            how=f"Give {flag_of('out')} or {flag_of('report')}, or leave it out.",
        )
    if methods.group_by is not None and not report:
        raise ValueSetsError(
            f"{flag_of('group_by')} is for a report.",
            setting="group_by",
            how=f"Give {flag_of('report')}, or leave it out.",
        )
    if model.censor_at is None:  # The parser gives None for a flag that was left out.
        model = replace(model, censor_at=NOT_GIVEN)
    settings = fit_settings(files, methods, model)
    estimation = Estimation(files.sources(), settings, progress=status)
    status("Reading the responses")
    if report:  # Not at the top, since it brings the charts.
        from valuesets.pipeline.fit_result import check_report_path, write_report

        check_report_path(estimation, report)
    _say_what_was_read(estimation)
    caveats = estimation.response_caveats  # If the fit fails, these may be why.
    try:
        status("Fitting the model")
        found, caveats = estimation.as_json(), estimation.caveats
        say(describe_fit(estimation.fit), parameters_caption(estimation.fit))
        if report:
            status("Writing the report")
            say(f"Wrote {write_report(estimation, report)}.")
        if out:
            say(*(f"Wrote {path}." for path in _save_value_sets(estimation, out)))
    finally:
        say_caveats(caveats)
    print(json.dumps(found, indent=2))


def _save_value_sets(estimation: "Estimation", out: Path) -> list[Path]:
    """Write the value set files. The remedy for having none is worded here, as Python has no such flag."""
    try:
        return estimation.save(out)
    except AnalysisError as error:
        if error.setting != "out":
            raise
        raise AnalysisError(error.cause, setting="out", how=f"Leave out {flag_of('out')}.") from None


def _say_what_was_read(estimation: "Estimation") -> None:
    """Print the columns that were read, the rows left out, and what each exclusion rule removed."""
    reading = estimation.reading
    if reading.layouts:
        say(f"The instrument is {reading.study.instrument.name}.", *reading.columns)
    for problem in reading.problems.head(_MOST_PROBLEMS_SHOWN).itertuples():
        say(f"Left out {problem.file}, row {problem.row}: {problem.problem}.")
    if len(reading.problems) > _MOST_PROBLEMS_SHOWN:
        say("The page Make a value set of `valuesets app` lists the other rows that were left out.")
    say(reading.study.origin)
    if (weighting := estimation.weighting) and not weighting.is_applied:
        for each in weighting.groups.itertuples():
            say(f"  {each.group}: {each.sample:.1%} of the sample, {each.population:.1%} of the population")
    for rule in estimation.screening.counts.query("applied").itertuples():
        say(f"  {rule.name}: {rule.respondents:,} respondents, {rule.responses:,} responses")
