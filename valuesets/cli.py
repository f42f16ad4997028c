"""The `valuesets` command."""

import os
import sys

import typer

from valuesets.commands import app, catalogue
from valuesets.errors import ValueSetsError

cli = typer.Typer(
    help="Value sets, utilities and QALYs for EQ-5D and SF-6Dv2.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They would print local variables, and so patient data.
)
cli.command("app")(app.run)
cli.command("list")(catalogue.run)


def main() -> None:
    try:
        cli(prog_name="valuesets")
    except ValueSetsError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # A reader such as `head` has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    main()
