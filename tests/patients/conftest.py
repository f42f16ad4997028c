import io
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from valuesets.cli import main


@pytest.fixture
def run(monkeypatch, capsys):
    """A command, in this process to save the start-up time."""

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["valuesets", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        table = pd.read_csv(io.StringIO(out), dtype={"state": str}, low_memory=False) if out else None
        return SimpleNamespace(code=ended.value.code, table=table, notes=err)

    return command


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "patients.csv").write_text(text, "utf-8")
        return tmp_path / "patients.csv"

    return save
