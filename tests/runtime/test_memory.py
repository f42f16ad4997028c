"""Work that would not fit is refused before it starts."""

import pytest

import valuesets
from tests.trials import analyse
from tests.valuation.studies import FAULTS
from valuesets.errors import AnalysisError
from valuesets.patients import example_trial
from valuesets.runtime import memory
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.shipped import built_in_sets


@pytest.fixture
def full(monkeypatch):
    monkeypatch.setattr(memory, "_TOO_LITTLE_TO_ASK", 0)
    monkeypatch.setattr(memory, "free_bytes", lambda: 1000)


def test_only_what_cannot_fit_is_refused():
    memory.require_memory(memory.free_bytes() / 4, "This", "")
    with pytest.raises(AnalysisError, match=r"This would take about 1,000,000.0 GB of memory.* Do less\."):
        memory.require_memory(1e15, "This", "Do less.")


def test_a_container_has_only_its_own_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_CONTAINER", tmp_path)
    (tmp_path / "memory.stat").write_text("anon 3000\nfile 4000\n")
    (tmp_path / "memory.max").write_text("10000\n")
    assert memory.free_bytes() == 7000
    (tmp_path / "memory.max").write_text("max\n")
    assert memory.free_bytes() > 10000


@pytest.mark.usefixtures("full")
def test_analyses_say_what_to_give_up():
    with pytest.raises(AnalysisError, match=r"Imputing 300 patients 20 times.*fewer imputations"):
        analyse(example_trial(), missed_visits="impute").validate()
    with pytest.raises(AnalysisError, match="Choose a few"):
        analyse(example_trial()).across_sets(built_in_sets(EQ5D5L))


@pytest.mark.usefixtures("full")
def test_fits_say_what_to_give_up():
    with pytest.raises(AnalysisError, match="Fit without one of the two"):
        valuesets.fit(FAULTS / "ctto.csv", random_effects=True, censor_at=0).summary()
    with pytest.raises(AnalysisError, match="fewer draws"):
        valuesets.fit(dce=FAULTS / "dce.csv", mixed=True, anchor=-0.5).summary()


def test_running_out_is_no_traceback(run, uploads, monkeypatch):
    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr("valuesets.outcomes.analysis.follow_patients", run_out)
    finished = run("qaly", uploads / "trial-long.csv", "--value-set", "eq5d5l-ca-2016")
    assert (finished.code, finished.notes.strip()) == (2, memory.OUT_OF_MEMORY)
