"""Whether a new file is of the same patients."""

import pandas as pd
import pytest

from tests.patients.simulated import ID, TRIAL, answered, source
from valuesets.pipeline.replacing import is_another_trial


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (TRIAL.assign(id=ID + 100), True),
        (answered(2, 30), True),
        (TRIAL[ID < 10], False),
        (pd.concat([TRIAL, answered(2, 60)[96:]]), False),
        (TRIAL.assign(PD=1), False),
    ],
)
def test_a_new_file_is_another_trial_unless_its_patients_answered_alike(new, expected):
    assert is_another_trial(source(TRIAL), source(new), {}) is expected
