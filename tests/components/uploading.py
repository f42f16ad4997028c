"""What the tests of the Upload page share."""

from pathlib import Path

from tests.pages import file_of
from tests.paths import DATA
from valuesets.pipeline.available_sets import AvailableSets
from valuesets.pipeline.result import Result

FAULTS = DATA / "faults"


def upload(dashboard, file):
    dashboard.open("upload")
    dashboard.upload(file if isinstance(file, Path) else file_of(file))


def correct(dashboard, file):
    """Upload a file, and open its grid of columns."""
    upload(dashboard, file)
    dashboard.tab("Columns")


def scores(dashboard):
    """The scored file, from the Summary tab. The tab that was open is then opened again."""
    was_open = dashboard.app.session_state["upload.editor"]
    if was_open == "Summary":
        return dashboard.downloaded_table("Download the scores")
    dashboard.tab("Summary")
    table = dashboard.downloaded_table("Download the scores")
    dashboard.tab(was_open)
    return table


def understood(dashboard):
    """The table of patients by arm and visit."""
    return next(table for table in dashboard.tables if "Patients" in table and "Arm" in table).set_index(
        "Arm"
    )


def result(dashboard):
    """What every page and download draws on, as the clicks so far have left it."""
    state = dashboard.app.session_state
    available = AvailableSets(dsu=getattr(state, "dsu", None))
    return Result(state["upload"].sources, state["settings"], available)


def qalys(dashboard):
    return result(dashboard).patients().set_index("id")["qaly"].dropna().to_dict()
