"""Whatever a library does with a file, the process that asked goes on."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import psutil
import pytest

from tests.files.formats import WRITERS
from valuesets.errors import UnreadableFileError
from valuesets.files import isolation as module
from valuesets.files.isolation import run_isolated


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("import os; os.abort()", "damaged or cut short"),
        ("import ctypes; ctypes.string_at(1)", "damaged or cut short"),
        ("raise KeyError('P001')", "damaged or cut short"),
        ("import pyreadstat_of_old", r"library .*\(pyreadstat_of_old\) cannot be loaded"),
        ("import os; os.kill(os.getpid(), 9)", "stopped from outside"),
        ("while True: pass", "takes too long"),
        ("import time; held = b'x' * 2**27; time.sleep(60)", "needs more memory"),
    ],
)
def test_a_crash_a_loop_and_greed_are_refusals(monkeypatch, code, said):
    run_isolated(0, abs, 0)
    if said == "takes too long":
        monkeypatch.setattr(module, "seconds_for", lambda size: 0.1)
    if said == "needs more memory":
        monkeypatch.setattr(module, "MOST_MEMORY", 2**26)
    with pytest.raises(UnreadableFileError, match=said):
        run_isolated(0, exec, code)
    monkeypatch.undo()
    assert run_isolated(0, abs, -2) == 2


@pytest.mark.parametrize(
    ("code", "is_stopped"),
    # The Task Manager, Stop-Process and Ctrl+C; then abort, an access violation and a stack overflow.
    [(1, True), (0xFFFFFFFF, True), (0xC000013A, True), (3, False), (0xC0000005, False), (0xC00000FD, False)],
)
def test_a_kill_is_told_from_a_crash_on_windows(monkeypatch, code, is_stopped):
    monkeypatch.setattr(sys, "platform", "win32")
    assert module.was_stopped(code) == is_stopped


def test_what_a_library_prints_is_not_taken_for_its_answer(capfd):
    assert run_isolated(0, os.write, 1, b"P001") == 4
    assert capfd.readouterr() == ("", "")


def test_a_worker_that_has_died_is_replaced():
    psutil.Process(pid := run_isolated(0, os.getpid)).kill()
    assert run_isolated(0, os.getpid) not in (pid, os.getpid())


def test_each_thread_has_its_own_worker_which_ends_with_it():
    mine = run_isolated(0, os.getpid)
    with ThreadPoolExecutor(1) as visitor:
        theirs = visitor.submit(run_isolated, 0, os.getpid).result()
    assert theirs != mine == run_isolated(0, os.getpid)
    assert not psutil.pid_exists(theirs)


def test_a_worker_ends_after_a_large_file():
    assert not psutil.pid_exists(run_isolated(2**30, os.getpid))


def test_a_module_in_the_working_folder_does_not_replace_a_library(tmp_path, monkeypatch):
    (tmp_path / "colorsys.py").write_text("raise SystemExit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path])  # As in a notebook.
    monkeypatch.setenv("PYTHONPATH", ".")
    with ThreadPoolExecutor(1) as visitor:
        assert visitor.submit(run_isolated, 0, eval, "__import__('colorsys').ONE_THIRD").result() == 1 / 3


def test_a_busy_computer_does_not_parse_in_the_caller(monkeypatch):
    def no_room(*arguments, **options):
        raise OSError(errno.ENOMEM, "No memory")

    monkeypatch.setattr(subprocess, "Popen", no_room)
    with ThreadPoolExecutor(1) as visitor, pytest.raises(UnreadableFileError, match="too busy"):
        visitor.submit(run_isolated, 0, os.getpid).result()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "darwin", reason="There a timer ends it")
def test_a_busy_worker_ends_when_its_caller_is_killed():
    stuck = "import os, time; os.kill(os.getppid(), 9); time.sleep(30)"
    script = (
        "import os; from valuesets.files.isolation import run_isolated\n"
        f"print(run_isolated(0, os.getpid), flush=True); run_isolated(0, exec, {stuck!r})"
    )
    pid = int(subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).stdout)
    with suppress(psutil.NoSuchProcess):
        worker = psutil.Process(pid)
        assert not psutil.wait_procs([worker], 2)[1] or worker.status() == psutil.STATUS_ZOMBIE


def test_a_file_is_still_read_where_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr(sys, "executable", "no-such-python")
    with ThreadPoolExecutor(1) as visitor:
        assert visitor.submit(run_isolated, 0, os.getpid).result() == os.getpid()


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "a.sav").write_bytes(WRITERS["spss.sav"](pd.DataFrame({"MO": [1, 2]})))
    (tmp_path / "script").mkdir()
    (tmp_path / "pickle.py").write_text("raise SystemExit")  # The working folder is not searched.
    (script := tmp_path / "script" / "a.py").write_text(
        "import psutil\nfrom valuesets.files import read_path\n"
        "print(read_path('a.sav').columns, len(psutil.Process().children()))"
    )
    done = subprocess.run(
        [sys.executable, "-W", "error", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("['MO'] 1\n", "")
