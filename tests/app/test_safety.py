import logging
import re
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.browser import Visitor, serve
from components.privacy import record_without_message
from tests.pages import TITLES, downloaded_table, each_tab, file_of, sees
from tests.watched_server import Records
from valuesets.patients import example_trial

USING_PATIENTS = [TITLES[url] for url in ("patients", "qalys", "cost-effectiveness", "sensitivity", "pack")]
NOT_A_NUMBER = re.compile(r"\b(nan|NaN|inf)\b")
HEADER = "id,arm,month,MO,SC,UA,PD,AD,cost\n"


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """A server of its own that reports what it writes, connects to and keeps."""
    folder = tmp_path_factory.mktemp("watched")
    command = (sys.executable, str(Path(__file__).parents[1] / "watched_server.py"), str(folder))
    with serve(command) as server:
        yield server, Records(folder, server.pid)


def test_ten_visitors_see_only_their_own_file_and_leave_nothing_behind(browser, watched):
    server, records = watched
    visitors = [Visitor(browser, server.url) for _ in range(10)]
    for number, visitor in enumerate(visitors):
        visitor.open("upload")
        visitor.upload(file_of(f"id,month,utility\nA,0,0\nA,12,0.{number}5\nB,0,0\nB,12,0.{number}5\n"))
    for visitor in visitors:
        visitor.page.get_by_role("link", name="QALYs").first.click()
    for number, visitor in enumerate(visitors):
        sees(visitor, f"Mean utility goes from 0.000 to 0.{number}50")
    assert records.held()["Upload"] == 10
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
    visitor.upload(file_of(padded, "Secret-name.csv"))
    sees(visitor, "1,800")
    for title in TITLES.values():
        visitor.go(title)
    visitor.go("Committee pack")
    for label in ("Slides", "Report", "Numbers", "CSV"):
        visitor.download(label)
    visitor.close()
    assert visitor.outside_requests == []
    assert records.events() == []
    assert "Secret" not in server.log()
    assert records.held_once_empty() == {}


def test_two_large_files_that_differ_in_one_cell_differ_in_result(visitor):
    rows = [f"P{number},{month},0.5" for number in range(30_000) for month in (0, 12)]
    visitor.open("upload")
    for last in (0.5, -0.1):
        rows[31_337] = f"P15668,12,{last}"
        visitor.go("Upload")
        visitor.upload(file_of("\n".join(["id,month,utility", *rows])))
        visitor.go("QALYs")
        mean = downloaded_table(visitor)["Mean utility"].iloc[1]
        assert mean == pytest.approx(0.5 + (last - 0.5) / 30_000, abs=1e-9)


@pytest.mark.parametrize(
    "rows",
    [
        "A,X,0,1,2,3,4,5,10\nA,X,12,1,1,2,2,2,20\n",
        "A,X,0,,,,,,1\nA,X,12,,,,,,1\nB,Y,0,,,,,,1\nB,Y,12,,,,,,1\n",
    ],
    ids=["one patient", "all answers missing"],
)
def test_every_page_survives_a_file_with_little_in_it_and_a_reload(visitor, rows):
    visitor.open("upload")
    visitor.upload(file_of(HEADER + rows))
    for title in USING_PATIENTS:
        visitor.go(title)
        expect(visitor.main).not_to_contain_text(NOT_A_NUMBER)
        for _ in each_tab(visitor):
            expect(visitor.main).not_to_contain_text(NOT_A_NUMBER)
    visitor.go("QALYs")
    visitor.page.reload()
    sees(visitor, "This page needs patients")


def test_an_arm_s_name_stays_text(visitor):
    names = ["<b>x</b> *y* :red[z]", "![a](http://localhost/a) $b$ :smile:"]
    data = example_trial().decode().replace("New treatment", names[0]).replace("Usual care", names[1])
    visitor.open("upload")
    visitor.upload(file_of(data))
    for title in USING_PATIENTS[1:]:
        visitor.go(title)
        sees(visitor, *names)
        expect(visitor.main.locator("b, em, img, .katex")).to_have_count(0)


def test_a_logged_exception_shows_its_place_but_not_its_message():
    try:
        int("Secret-" + "1")
    except ValueError as error:
        record = record_without_message("app", 40, "", 0, "Failed", (), sys.exc_info())
        assert "Secret-1" in str(error)  # noqa: PT017
    logged = logging.Formatter().format(record)
    assert "Secret-1" not in logged
    assert all(part in logged for part in ("ValueError", "test_safety.py"))
