import pytest

from valuesets.files import read, unpacking
from valuesets.files.statistical import spss_stata_sas


@pytest.fixture
def in_process(monkeypatch):
    """Parse in the test's own process, so that a lowered limit reaches the parsers."""
    for module in (read, unpacking, spss_stata_sas):
        monkeypatch.setattr(module, "run_isolated", lambda size, work, *arguments: work(*arguments))
