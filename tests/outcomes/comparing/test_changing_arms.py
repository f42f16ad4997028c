"""Designs in which patients have more than one treatment are named, however the file writes them."""

import numpy as np
import pytest

import valuesets
from tests.trials import caveats, trial


def test_a_crossover_whose_arm_is_the_sequence():
    rows = trial(arms=("AB", "BA"))
    swapped = np.where((rows["arm"] == "AB") == (rows["month"] < 12), "Drug", "Placebo")
    assert (
        "Make 'given' the arm"
        in caveats(valuesets.analyse(rows.assign(given=swapped), arm="arm"))["crossover"]
    )
    progressing = np.where(rows["month"] + rows["id"] % 7 > 9, "Progressed", "Stable")
    assert "crossover" not in caveats(valuesets.analyse(rows.assign(stage=progressing)))


def test_a_stepped_wedge_that_follows_the_same_patients():
    rows = trial().assign(arm=lambda t: np.where(t["month"] > 6 * (t["id"] % 2), "New", "Control"))
    with pytest.raises(valuesets.ValueSetsError, match="stepped wedge that follows the same patients"):
        valuesets.analyse(rows)
