import io
import time

import pytest

from valuesets.commands import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def on_screen(written):
    """Each line as a terminal leaves it, where a carriage return writes over what was there."""
    lines = []
    for line in written.split("\n"):
        left = ""
        for part in line.split("\r"):
            left = part + left[len(part) :]
        lines.append(left.rstrip())
    return lines


def wait_for(text, stream):
    for _ in range(2000):
        if text in stream.getvalue():
            return
        time.sleep(0.01)
    pytest.fail(f"{text!r} was never drawn")


def test_a_terminal_is_told_of_slow_work_and_left_clean(monkeypatch):
    terminal, status = Terminal(), progress.StatusLine()
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", terminal)
    with status.shown():
        status("Imputing missed visits", 0.25)
        wait_for("Imputing missed visits: 25%", terminal)
        status.clear()
        print("Done.", file=terminal)
        status("Writing")
        wait_for("Writing (", terminal)
    assert on_screen(terminal.getvalue()) == ["Done.", ""]


def test_a_log_file_gets_no_progress(monkeypatch):
    log, status = io.StringIO(), progress.StatusLine()
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", log)
    with status.shown():
        status("Reading the file")
        time.sleep(0.3)
    assert log.getvalue() == ""
