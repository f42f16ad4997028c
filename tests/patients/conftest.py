import pytest


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "patients.csv").write_text(text, "utf-8")
        return tmp_path / "patients.csv"

    return save
