import json

import pytest


@pytest.fixture
def fit(run):
    """Runs `valuesets fit`, and gives its JSON and what it said."""

    def command(*arguments):
        finished = run("fit", *arguments)
        assert finished.code == 0, finished.notes
        return json.loads(finished.out), finished.notes

    return command
