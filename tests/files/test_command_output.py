"""The commands where Excel opens the result, and text is printed in a code page."""

import codecs
import errno
import io
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import typer

import valuesets
from tests.patients.reading import CANADA
from valuesets import cli
from valuesets.files import csv_bytes


@pytest.fixture
def trial(tmp_path, uploads):
    text = (uploads / "trial-long.csv").read_text("utf-8").replace("Control", "Contrôle")
    (tmp_path / "trial.csv").write_text(text.replace("P0", "00"), "utf-8")
    return tmp_path / "trial.csv"


@pytest.mark.parametrize(("command", "column"), [("score", "utility"), ("qaly", "qaly")])
def test_out_holds_what_would_be_printed(run, trial, command, column):
    arguments = (command, trial, "--value-set", CANADA)
    printed = run(*arguments)
    for name in ("out.CSV", "out.xlsx"):
        written = run(*arguments, "--out", trial.with_name(name))
        assert (written.code, written.out) == (0, "")
    assert trial.with_name("out.CSV").read_bytes() == codecs.BOM_UTF8 + printed.out.encode()
    book = pd.read_excel(trial.with_name("out.xlsx"), dtype=object, engine="openpyxl")
    assert book.loc[0, ["id", "arm", column]].tolist() == ["001", "Contrôle", printed.table[column][0]]


def test_a_download_holds_the_command_s_numbers(run, trial):
    download = csv_bytes(valuesets.analyse(trial, CANADA).analysis.cohort.table()).decode("utf-8-sig")
    assert download == run("qaly", trial, "--value-set", CANADA).out
    assert ",1.38345," in download


@pytest.mark.parametrize("command", ["score", "qaly"])
def test_out_never_overwrites_what_is_read(run, trial, command):
    before, own = trial.read_bytes(), shutil.copy(trial, trial.with_name("set.csv"))
    trial.with_name("link.csv").hardlink_to(trial)
    for out, value_set in ((trial, CANADA), (trial.with_name("link.csv"), CANADA), (own, f"Canada={own}")):
        refused = run(command, trial, "--value-set", value_set, "--out", out)
        assert (refused.code, "Give --out another name" in refused.notes) == (2, True)
    assert trial.read_bytes() == own.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "cause"), [("a.xls", ".csv or .xlsx"), ("absent/a.csv", "Check the folder")]
)
def test_an_out_that_cannot_be_written(run, trial, name, cause):
    refused = run("score", trial, "--value-set", CANADA, "--out", trial.parent / name)
    assert (refused.code, cause in refused.notes) == (2, True)


@pytest.mark.parametrize("held", ["trial.csv", "own.csv", "out.xlsx"])
def test_a_file_that_is_open_in_excel(run, trial, tmp_path, monkeypatch, held):
    copy, own, out = (tmp_path / name for name in ("trial.csv", "own.csv", "out.xlsx"))
    copy.write_bytes(trial.read_bytes())
    own.touch()
    out.touch()
    usual = Path.open

    def refuse(path, *arguments, **options):
        if path == tmp_path / held:
            raise PermissionError(errno.EACCES, "Permission denied")  # All that Windows tells Python.
        return usual(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", refuse)
    refused = run("score", copy, "--value-set", own if held == "own.csv" else CANADA, "--out", out)
    assert refused.code == 2
    assert f"{held}': Permission denied. If it is open in Excel" in refused.notes


@pytest.mark.slow
@pytest.mark.parametrize("argument", ["list", "--version"])  # The short one fails only when it is flushed.
def test_a_closed_pipe_ends_a_command_quietly(monkeypatch, argument):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    command = [sys.executable, "-m", "valuesets.cli", argument]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


def printed_in(code_page, monkeypatch, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), code_page, write_through=True)
    for name, value in (("argv", ["valuesets", *arguments]), ("stdout", stream), ("stderr", stream)):
        monkeypatch.setattr(sys, name, value)
    with pytest.raises(SystemExit):
        cli.main()
    return stream.buffer.getvalue().decode(code_page)


@pytest.mark.slow
@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "cp932"])
def test_help_prints_in_any_code_page(monkeypatch, code_page):
    for command in typer.main.get_command(cli.cli).commands:
        text = printed_in(code_page, monkeypatch, command, "--help")
        assert ("Usage" in text, "\\u" in text, "\\x" in text) == (True, False, False)


def test_a_message_keeps_the_nearest_letters(monkeypatch):
    assert "'Zloty >= Erdos... EUR \\u65e5.csv'" in printed_in(
        "cp850", monkeypatch, "score", "Źloty ≥ Erdős… €日.csv"
    )


def test_arguments_are_not_expanded_as_patterns(monkeypatch):
    asked = {}
    monkeypatch.setattr(cli, "cli", lambda **options: asked.update(options))
    monkeypatch.setattr(cli, "print_in_any_code_page", lambda: None)
    cli.main()
    assert asked["windows_expand_args"] is False
