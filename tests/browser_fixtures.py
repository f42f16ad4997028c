import pytest

from benchmarks.browser import Visitor, chromium, find_chromium, serve


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        pytest.skip("no Chromium or Chrome on PATH; install one or set VALUESETS_CHROMIUM")
    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def server():
    with serve() as running:
        yield running


@pytest.fixture
def visitor(browser, server):
    """A fresh browser context. The test fails if it meets an exception or asks for anything outside."""
    person = Visitor(browser, server.url)
    yield person
    person.close()
    assert person.outside_requests == []
