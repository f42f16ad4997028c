"""`valuesets report`: writes a committee pack."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands.options import with_flags
from valuesets.commands.printing import say, say_caveats, say_what_was_read
from valuesets.commands.progress import status
from valuesets.outcomes.flags import DecisionFlags, QalyFlags
from valuesets.outcomes.submission.flags import SubmissionFlags
from valuesets.patients.choices.flags import ReadingFlags
from valuesets.pipeline.request import Request, ScoringFlags
from valuesets.report.flags import PackFlags

DataFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A patient file.")]
TemplateFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own PowerPoint or Word file, whose look the pack takes."),
]
SettingsFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Settings saved from the dashboard; flags override them.")
]


@with_flags
def run(
    *,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The pack to write: .pptx, .docx, .html or .xlsx.")
    ],
    template: TemplateFile = None,
    data: DataFile = None,
    settings: SettingsFile = None,
    scoring: ScoringFlags,
    pack: PackFlags,
    reading: ReadingFlags,
    qalys: QalyFlags,
    decision: DecisionFlags,
    submission: SubmissionFlags,
) -> None:
    """Write a committee pack: slides, a report or a workbook.

    The first --value-set scores the patients, and up to seven more are tried beside it. With just one, every
    set that can score the answers is tried. Without --data, the pack describes the value sets.
    """
    write_pack(
        Request(data, settings, scoring, reading, qalys, decision, pack, submission, status), out, template
    )


@contextmanager
def _seldom_collecting_garbage() -> Iterator[None]:
    """Run the garbage collector less often.

    Libraries and charts make many objects and free few, so looking often takes a tenth of the time.
    """
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_seldom_collecting_garbage()
def write_pack(request: Request, out: Path, template: Path | None = None) -> None:
    """Write the pack, then say what was read, what was left out and what the reader must know."""
    from valuesets.figures.export.renderer import warm_up

    # One renderer starts now and one later, so that with two cores neither takes ours.
    start_a_renderer = warm_up if out.suffix.lower() != ".xlsx" else lambda: None
    start_a_renderer()
    from valuesets.report.formats.writing import format_of

    format_of(out)
    result = request.result(for_pack=True)
    if request.data is not None and not result.includes_trial:
        say("The patients are left out, since the settings have include_trial = false.")
    start_a_renderer()
    result.save(out, template)
    if result.includes_trial:
        say_what_was_read(result.trial.visits, result.trial.scores)
    say(*result.pack().omissions)
    say_caveats(result.pack().caveats)
