"""The `valuesets` command."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from valuesets.commands import analyse, app, catalogue, fit, qaly, report, score, shortfall, states
from valuesets.commands.printing import (
    ending_quietly_on_a_closed_pipe,
    print_in_any_code_page,
    saying_output_warnings,
)
from valuesets.commands.progress import status
from valuesets.commands.repeats import Command
from valuesets.errors import ValueSetsError
from valuesets.runtime.memory import OUT_OF_MEMORY
from valuesets.runtime.threads import one_thread_from_now_on
from valuesets.version import __version__

cli = typer.Typer(
    help="Value sets, utilities and QALYs for EQ-5D and SF-6D. Start the dashboard with 'valuesets app'.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They would print local variables, and so patient data.
)
cli.command("app", cls=Command)(app.run)
cli.command("list", cls=Command)(catalogue.run)
cli.command("score", cls=Command)(score.run)
cli.command("fit", cls=Command)(fit.run)
cli.command("qaly", cls=Command)(qaly.run)
cli.command("analyse", cls=Command)(analyse.run)
cli.command("states", cls=Command)(states.run)
cli.command("shortfall", cls=Command)(shortfall.run)
cli.command("report", cls=Command)(report.run)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"valuesets {__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Declare the options that come before a command. The command's help is given to `typer.Typer`."""
    pass


@ending_quietly_on_a_closed_pipe()
def main() -> None:
    """Run a command. An error in the input is printed as its message alone, with exit code 2."""
    print_in_any_code_page()
    one_thread_from_now_on()
    atexit.register(gc.freeze)  # Or Python searches everything for garbage as it ends.
    try:
        with status.shown(), saying_output_warnings():
            # Or Windows would swap "trial[1].csv" for another file that it matches as a pattern.
            cli(prog_name="valuesets", windows_expand_args=False)
    except (ValueSetsError, MemoryError) as error:
        print(OUT_OF_MEMORY if isinstance(error, MemoryError) else error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
