"""A fit that fails names the parts of the model that are to blame."""

import pytest

import valuesets
from tests.valuation.studies import FAULTS, flags
from valuesets.errors import AnalysisError


def test_a_recipe_that_fails_names_the_part_and_the_fit_without_it_works(run, fit):
    given = flags("--ctto utility-few-wtd.csv --recipe belgium --bootstrap 0")
    refused = run("fit", *given)
    assert refused.code == 2
    assert "cannot support heteroscedasticity, and the model can be fitted without it" in refused.notes
    assert refused.notes.endswith("Add --no-heteroscedastic.\n")
    assert "ln_sd_respondent" in fit(*given, "--no-heteroscedastic")[0]["estimate"]


def test_terms_that_overlap_in_every_state_are_not_blamed_on_the_responses():
    with pytest.raises(AnalysisError, match=r"no responses could support the further terms.* without them"):
        valuesets.fit(FAULTS / "three-level.csv", instrument="EQ-5D-3L", term="D1", intercept=True)
