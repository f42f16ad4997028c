"""`valuesets report`"""

import sys
from hashlib import sha256
from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands import analysis_flags as flags
from valuesets.commands.patient_file import ReadingOptions, load_visits, reads_patients
from valuesets.errors import ValueSetsError
from valuesets.patients import example_trial, score
from valuesets.sets.loading import find_among, read_bytes
from valuesets.sets.valueset import ValueSet


@reads_patients
def run(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The pack to write: .html, .pptx or .xlsx.")],
    reading: ReadingOptions,
    value_set: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="A value set's id or file; repeat for up to eight. The first scores the data."
        ),
    ] = None,
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="A patient file.")] = None,
    settings: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Settings saved from the dashboard; flags override them."),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT")] = None,
    discount: flags.Discount = None,
    horizon: flags.Horizon = None,
    missed_visits: flags.Missed = None,
    before_death: flags.Death = None,
    seed: flags.Seed = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Per QALY. By default 25000.")
    ] = None,
    currency: Annotated[str | None, typer.Option(metavar="SIGN", help="By default £.")] = None,
) -> None:
    """Write a committee pack."""
    from valuesets.outcomes.analysis import Analysis
    from valuesets.report.formats import FORMATS, render
    from valuesets.report.pack import build_pack
    from valuesets.report.settings import Sensitivity, Settings, read_settings

    extension = out.suffix.lower().removeprefix(".")
    if extension not in FORMATS:
        raise ValueSetsError(
            f"Cannot tell what to write as '{out.name}'. End --out in .html, .pptx or .xlsx."
        )
    if data and out.exists() and data.exists() and out.samefile(data):
        raise ValueSetsError("--out would overwrite the patient file. Choose another name.")
    saved = read_settings(read_bytes(settings)) if settings else Settings()
    own = [ValueSet.compile(definition) for definition in saved.own_value_sets]
    find = find_among(own)
    named = list(dict.fromkeys(value_set or ()))
    shown = [id for id in named if "=" not in id or Path(id).is_file()]
    pack = flags.changed(saved.pack, title=title, value_sets=shown or None)
    value_sets = [find(id) for id in pack.value_sets]

    analysis, others = None, []
    if data:
        scoring = [id for id in named if id not in shown] or shown[:1] or saved.scoring
        visits, tariffs = load_visits(data, reading, [] if reading.utility else scoring, saved.layout, find)
        if saved.data_sha256 not in (None, visits.table.sha256):
            print(
                "This is not the file that the settings were saved with, so numbers may differ.",
                file=sys.stderr,
            )
        options = saved.options.model_copy(
            update={
                "qalys": flags.qaly_options(
                    saved.options.qalys, discount, horizon, missed_visits, before_death, seed
                ),
                "costs": flags.changed(saved.options.costs, threshold=threshold, currency=currency),
            }
        )
        analysis = Analysis(
            visits,
            score(visits, tariffs[-1]),
            options,
            visits.table.sha256 == sha256(example_trial()).hexdigest(),
        )
        if {"qalys", "cost-effectiveness", "sensitivity"} & set(pack.sections) and (
            visits.layout.time or visits.layout.visit_columns
        ):
            _ = analysis.cohort  # A missing time or horizon is the user's to give, not a section to skip.
        fitting = tuple(
            id for id, s in zip(pack.value_sets, value_sets, strict=True) if s.instrument is visits.instrument
        )
        choice = (
            Sensitivity(scope="chosen", chosen=fitting)
            if len(shown) > 1 and len(fitting) > 1
            else saved.sensitivity
        )
        others = choice.value_sets(visits.instrument, own, find) if visits.instrument else []
    elif saved.layout and pack.include_trial:
        raise ValueSetsError(
            "These settings are for a patient file, which they do not hold. Give --data FILE."
        )
    elif not value_sets:
        raise ValueSetsError(
            "There is nothing to report on. Give --value-set ID, --data FILE or --settings FILE."
        )
    built = build_pack(pack, value_sets, analysis, others)
    for omission in built.omissions:
        print(omission, file=sys.stderr)
    try:
        out.write_bytes(render(built, extension))
    except OSError as error:
        raise ValueSetsError(
            f"Cannot write '{out}': {error.strerror}. Check the folder, and that it is not open."
        ) from None
