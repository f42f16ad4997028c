"""No command loses a flag that is repeated."""

import pytest
import typer
from typer.core import TyperOption

from valuesets.cli import cli
from valuesets.errors import ValueSetsError

COMMANDS = typer.main.get_command(cli).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_merged_or_refused(name):
    command = COMMANDS[name]
    for option in (each for each in command.params if isinstance(each, TyperOption)):
        flag = option.opts[0]
        if option.is_flag and not option.secondary_opts:
            continue  # It can only say the same again.
        arguments = [flag, *option.secondary_opts] if option.is_flag else [flag, "11", f"{flag}=22"]
        try:  # Parsing resiliently passes over the other arguments that are missing.
            kept = str(command.make_context(name, arguments, resilient_parsing=True).params[option.name])
        except ValueSetsError as refusal:
            assert flag in str(refusal)  # noqa: PT017
        else:
            assert ("11" in kept, "22" in kept) == (True, True), flag


@pytest.fixture
def reversed_answers(tmp_path):
    path = tmp_path / "reversed.csv"
    path.write_text(
        "id,mo,sc,ua,pd,ad,country\n1,5,5,5,5,5,UK\n2,4,4,5,4,5,UK\n3,4,5,5,3,4,UK\n4,2,3,2,1,2,UK\n"
    )
    return path


def test_pairs_are_merged_and_the_same_value_may_be_repeated(run, reversed_answers):
    pairs = [each for pair in ("1=5", "2=4", "4=2,1=5", "5=1") for each in ("--recode", pair)]
    finished = run("score", reversed_answers, "--value-set", "eq5d5l-uk-2026", *pairs, *["--id", "id"] * 2)
    assert finished.table["state"].tolist() == ["11111", "22121", "21132", "43454"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--value-set eq5d5l-uk-2026 --recode 1=5 --recode 1=4", "--recode gives '1' both '5' and '4'"),
        ("--value-set UK=eq5d5l-uk-2026 --value-set UK=eq5d5l-ca-2016", "--value-set gives 'UK' both"),
    ],
)
def test_a_name_with_two_values_is_refused(run, reversed_answers, flags, message):
    finished = run("score", reversed_answers, *flags.split())
    assert (finished.code, message in finished.notes) == (2, True), finished.notes


def test_a_second_file_of_trade_offs_is_refused(run):
    finished = run("fit", "--ctto", "a.csv", "--ctto", "b.csv")
    assert (finished.code, "is given both 'a.csv' and 'b.csv'" in finished.notes) == (2, True)
