"""What a real server writes, sends, logs and keeps."""

import asyncio
import logging
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from benchmarks.browser import Visitor, serve
from components.shell import privacy
from components.shell.privacy import record_without_message
from tests.pages import TITLES, file_of, sees
from tests.watched_server import Records
from valuesets.patients import example_trial


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """A server of its own that reports what it writes, connects to and keeps."""
    folder = tmp_path_factory.mktemp("watched")
    command = (sys.executable, str(Path(__file__).parents[1] / "watched_server.py"), str(folder))
    with serve(command) as server:
        yield server, Records(folder, server.pid)


@pytest.mark.long
def test_ten_visitors_see_only_their_own_file_and_leave_nothing_behind(browser, watched):
    server, records = watched
    visitors = [Visitor(browser, server.url) for _ in range(10)]
    for number, visitor in enumerate(visitors):
        visitor.open("upload")
        visitor.upload(file_of(f"id,month,utility\nA,0,0\nA,12,0.{number}5\nB,0,0\nB,12,0.{number}5\n"))
    for visitor in visitors:
        visitor.page.get_by_role("link", name="Results").first.click()
    for number, visitor in enumerate(visitors):
        sees(visitor, f"Mean utility rose by 0.{number}50")
    held = records.held()
    assert held["Upload"] == 10
    assert min(held["Source"], held["Table"], held["Visits"]) >= 10  # So the watcher can see what it counts.
    for visitor in visitors:
        visitor.close()
    assert records.held_once_empty() == {}


def test_a_whole_tour_writes_logs_and_sends_nothing(browser, watched):
    server, records = watched
    visitor = Visitor(browser, server.url)
    visitor.open("upload")
    visitor.upload(file_of(b"\xff\xfe\x00Secret-1", "Secret-name.xlsx"))
    # Large enough that a web server would by default spool it to disk.
    header, _, rows = example_trial().replace(b"SIM-", b"Secret-").partition(b"\n")
    padded = header + b",notes\n" + rows.replace(b"\n", b"," + b"x" * 1000 + b"\n")
    visitor.click("Replace")
    visitor.upload(file_of(padded, "Secret-name.csv"))
    sees(visitor, "1,800")
    for title in TITLES.values():
        visitor.go(title)
    visitor.go("Committee pack")
    visitor.click("Download")
    for label in ("Slides", "Report", "Numbers"):
        visitor.download(label)
    visitor.page.keyboard.press("Escape")
    visitor.main.get_by_role("option").nth(2).dblclick()
    visitor.download("CSV")
    visitor.close()
    assert visitor.outside_requests == []
    assert records.events() == []
    assert "Secret" not in server.log()
    assert records.held_once_empty() == {}


def test_a_logged_exception_shows_its_place_but_not_its_message():
    try:
        int("Secret-" + "1")
    except ValueError as error:
        record = record_without_message("app", 40, "", 0, "Failed", (), sys.exc_info())
        assert "Secret-1" in str(error)  # noqa: PT017
    logged = logging.Formatter().format(record)
    assert "Secret-1" not in logged
    assert all(part in logged for part in ("ValueError", "test_privacy.py"))


def test_a_sweep_that_stops_working_is_logged_once_and_said_on_the_page(dashboard, monkeypatch, caplog):
    monkeypatch.setattr(privacy, "sweep_failed", threading.Event())
    dashboard.open("upload")
    assert dashboard.texts("error") == []

    monkeypatch.setattr(privacy, "_SWEEP_SECONDS", 0)
    tries = iter(range(3))

    class Renamed:
        @staticmethod
        def instance():
            if next(tries, None) is None:
                raise asyncio.CancelledError
            return object()

    monkeypatch.setattr(privacy, "Runtime", Renamed)
    with pytest.raises(asyncio.CancelledError):
        ThreadPoolExecutor(1).submit(asyncio.run, privacy.keep_sweeping()).result()
    assert [each.levelname for each in caplog.records if each.name == "valuesets"] == ["CRITICAL"]
    dashboard.open("upload")
    assert "can no longer clear patient data" in dashboard.texts("error")[0]
