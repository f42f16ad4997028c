import json

import pytest

from valuesets.patients import example_trial


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "example.csv"
    path.write_bytes(example_trial())
    return path


@pytest.fixture(scope="session")
def printed(run):
    def command(*arguments):
        finished = run(*arguments)
        assert finished.code == 0, finished.notes
        found = json.loads(finished.out)
        return found | {"codes": {each["code"]: each["text"] for each in found["caveats"]}}

    return command
