"""The `valuesets` command."""

import os
import sys

import typer

from valuesets.commands import app, catalogue, fit, qaly, report, score
from valuesets.errors import ValueSetsError
from valuesets.outcomes.qalys.follow_up import HorizonNeededError

cli = typer.Typer(
    help="Value sets, utilities and QALYs for EQ-5D and SF-6Dv2.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They would print local variables, and so patient data.
)
cli.command("app")(app.run)
cli.command("list")(catalogue.run)
cli.command("score")(score.run)
cli.command("fit")(fit.run)
cli.command("qaly")(qaly.run)
cli.command("report")(report.run)


def main() -> None:
    try:
        cli(prog_name="valuesets")
    except HorizonNeededError as error:
        print(error, "Give it as --horizon, such as --horizon 12m.", file=sys.stderr)
        sys.exit(2)
    except ValueSetsError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # A reader such as `head` has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    main()
