"""install.py accepts the Pythons that the package claims, and no others."""

import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
CLAIMED = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["requires-python"]


@pytest.mark.parametrize("minor", range(9, 17))
def test_an_unsupported_python_gets_one_sentence_and_nothing_is_installed(tmp_path, monkeypatch, minor):
    commands = []
    script = shutil.copy(ROOT / "install.py", tmp_path)
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setattr(subprocess, "call", commands.append)
        patch.setattr(sys, "version_info", (3, minor, 0))
        with pytest.raises(SystemExit) as ended:
            runpy.run_path(script)
    if f"3.{minor}" in SpecifierSet(CLAIMED):
        assert (ended.value.code, [command[2] for command in commands]) == (None, ["venv", "pip"])
    else:
        assert ended.value.code.startswith(f"valuesets needs Python 3.11 to 3.14, not 3.{minor}, so ")
        assert commands == []


def test_an_environment_of_an_unsupported_python_is_not_used(tmp_path):
    for name in ("bin/pip", "Scripts/pip.exe", "pyvenv.cfg"):
        (tmp_path / ".venv" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / ".venv" / name).write_text("version = 3.15.0")
    script = shutil.copy(ROOT / "install.py", tmp_path)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "delete it" in done.stderr


def test_the_manual_gives_uv_the_same_versions():
    assert f'--python "{CLAIMED}"' in (ROOT / "docs" / "installing.md").read_text("utf-8")
