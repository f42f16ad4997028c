"""`valuesets qaly`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands import analysis_flags as flags
from valuesets.commands.patient_file import ReadingOptions, load_visits, print_csv, reads_patients
from valuesets.errors import ValueSetsError
from valuesets.outcomes.options import MISSED_VISITS, QalyOptions
from valuesets.outcomes.qalys.cohort import follow_patients
from valuesets.patients import score
from valuesets.wording import count, duration, percent


@reads_patients
def run(
    file: Annotated[Path, typer.Argument(help="The patient file.", show_default=False)],
    reading: ReadingOptions,
    value_set: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="A value set's id or file; or COUNTRY=ID, repeated."),
    ] = None,
    discount: flags.Discount = None,
    horizon: flags.Horizon = None,
    missed_visits: flags.Missed = None,
    before_death: flags.Death = None,
    seed: flags.Seed = None,
) -> None:
    """Print each patient's QALY as CSV: id, arm, years, qaly, problem."""
    options = flags.qaly_options(QalyOptions(), discount, horizon, missed_visits, before_death, seed)
    visits, tariffs = load_visits(file, reading, value_set)
    if len(tariffs) > 1:
        raise ValueSetsError("Give one value set. To compare QALYs under several, use 'valuesets report'.")
    cohort = follow_patients(visits, score(visits, tariffs[0]), options)
    patients = cohort.table()
    left_out = patients["problem"].value_counts().drop("")
    lines = [
        *cohort.follow_up.notes,
        f"Horizon: {duration(cohort.follow_up.horizon)}. Discount rate: {percent(options.discount)}. "
        f"Missed visits: {MISSED_VISITS[options.missed_visits].lower()}.",
        f"QALYs for {cohort.has_qaly.sum():,} of {count(len(patients), 'patient')}.",
        *(f"No QALY for {count(n, 'patient')}: {why}." for why, n in left_out.items() if n),
    ]
    print("\n".join(lines), file=sys.stderr)
    print_csv(patients)
