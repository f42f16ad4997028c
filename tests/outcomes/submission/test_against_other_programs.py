"""The York calculator's shortfalls, eq5d's mapped means and lme4's utilities by state."""

import json

import numpy as np
import pytest

from valuesets.errors import AnalysisError
from valuesets.files import read_path
from valuesets.sets.reference.dsu import read_dsu_table


@pytest.fixture(scope="module")
def expected(reference):
    return json.loads((reference / "submission" / "expected.json").read_text())


def shortfall(run, case):
    flags = [
        f"--{name.replace('_', '-')}={case[name]}"
        for name in ("age", "female", "discount", "norms", "life_table")
    ]
    return json.loads(run("shortfall", *flags, "--qalys", case.get("remaining_qalys", 1)).out)


def test_the_york_calculator_s_shortfalls(run, expected):
    cases = expected["york_shortfall"]["cases"] + expected["york_algorithm_with_5l_norms"]["cases"]
    assert len(cases) == 19
    for case in cases:
        found = shortfall(run, case)
        for name in ("qale", "absolute", "proportional", "weight"):
            assert found[name] == pytest.approx(case[name], abs=1e-3), case


def test_the_printed_life_expectancies(run, expected):
    cases = expected["york_published"]["cases"]
    assert len(cases) == 24
    for case in cases:
        assert shortfall(run, case)["qale"] == pytest.approx(float(case["qale"]), abs=0.005), case


def test_mapped_means(reference, expected):
    names = {"5L": "nice-dsu-5l-to-3l-uk.csv", "3L": "nice-dsu-3l-to-5l-england.csv"}
    tables = {key: read_dsu_table(read_path(reference / "tables" / name)) for key, name in names.items()}
    assert [(each.source.id, each.target.id) for each in tables.values()] == [
        ("eq5d5l-england-2018", "eq5d3l-uk-1997"),
        ("eq5d3l-uk-1997", "eq5d5l-england-2018"),
    ]
    cases = expected["mean_mapping"]["cases"]
    assert len(cases) == 14
    for case in cases:
        arguments = [case[name] for name in ("mean", "age", "sex", "bandwidth")]
        if case["mapped"] is None:
            with pytest.raises(AnalysisError, match="Widen the bandwidth"):
                tables[case["from"]].map_mean(*arguments)
        else:
            assert tables[case["from"]].map_mean(*arguments) == pytest.approx(case["mapped"], abs=1e-6), case


def test_the_mixed_model_is_lme4_s(run, reference, expected):
    case = expected["health_states"]["pbs"]
    file = reference / "patients" / "pbs-trial.csv"
    found = json.loads(run("states", file, "--utility", "e", "--health-state", "time").out)
    assert list(found["states"]) == case["states"]

    def each(name):
        return [state[name] for state in found["states"].values()]

    assert (each("answers"), each("patients")) == (case["rows_by_state"], case["patients_by_state"])
    for name in ("mean", "se"):
        assert each(name) == pytest.approx(case["mixed"][name], abs=1e-7)
    assert np.allclose(found["covariance"], case["mixed"]["covariance"], rtol=1e-5, atol=0)
    assert each("alpha") == pytest.approx(case["mixed"]["beta_alpha"], rel=1e-5)
    assert each("beta") == pytest.approx(case["mixed"]["beta_beta"], rel=1e-5)
    assert each("plain_mean") == pytest.approx(case["gee_independence"]["mean"])
