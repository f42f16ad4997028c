import gc
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.browser_fixtures", "tests.commands", "tests.report.packages"]


@pytest.fixture(scope="session")
def uploads():
    """Small made-up patient files."""
    return Path(__file__).parent / "data" / "uploads"


@pytest.fixture(scope="session")
def reference():
    """Other people's data and other programs' results, which we may not distribute."""
    folder = os.environ.get("VALUESETS_REFERENCE_DATA")
    if not folder:
        pytest.skip("VALUESETS_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def dsu_of_many(reference, tmp_path_factory):
    """Made up in the published layout: the older England table, and a second column 0.01 below it."""
    table = pd.read_csv(reference / "tables" / "nice-dsu-3l-to-5l-england.csv")
    path = tmp_path_factory.mktemp("dsu") / "many.csv"
    table.assign(UK_2026Copula=table["UKCopula"] - 0.01).to_csv(path, index=False)
    return path


@pytest.fixture
def dashboard():
    """A visitor to the dashboard, in this process."""
    from tests.dashboard import Dashboard  # Here, so that other tests need not wait for Streamlit.

    return Dashboard()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        # The Start page's tests stay quick, so that `make test` takes each example to its answer.
        drives_pages = "dashboard" in item.fixturenames and item.path.name != "test_start.py"
        if drives_pages or "browser" in item.fixturenames or item.get_closest_marker("long"):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # Otherwise every collection of garbage walks through all that was imported.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VALUESETS_FORBID_SKIPS"):
        report.outcome = "failed"
    return report
