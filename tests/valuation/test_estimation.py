from dataclasses import replace

from tests.valuation.studies import FAULTS, texts
from valuesets.files import Source
from valuesets.valuation.choosing.lineup import of_recipe
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.recipes import RECIPES
from valuesets.valuation.settings import FitSettings


def test_a_step_is_redone_only_when_its_inputs_change():
    first = Estimation(
        {"ctto": Source.of_path(FAULTS / "fb-flagged.csv")}, FitSettings(changes={"form": "linear"})
    )
    reading, fit = first.reading, first.fit
    assert first.changed(name="Another").fit is fit
    assert first.changed(bootstrap=50).fit.optimum is fit.optimum
    excluding = first.changed(exclusions=("flagged",))
    assert excluding.reading is reading
    assert excluding.fit.study.n_responses == 1096
    edited = Source.of_bytes((FAULTS / "fb-flagged.csv").read_bytes() + b"1,21111,0.9,0\n", "fb-flagged.csv")
    assert replace(first, sources={"ctto": edited}).fit.study.n_responses == 1201


def test_a_change_narrows_the_candidates():
    lineup = of_recipe(RECIPES["belgium"].candidates, {"random_intercept": False, "best_state": "rescaled"})
    assert len(lineup.models) == 32
    found = {(model.random_intercept, model.intercept, model.best_state) for model in lineup.models}
    assert found == {(False, True, "rescaled"), (False, False, "one")}
    assert "32 of the study's 64" in texts(lineup.caveats)["candidates-fewer"]


def test_a_change_that_would_leave_one_candidate_keeps_the_studys_differences():
    lineup = of_recipe(RECIPES["canada"].candidates, {"terms": (), "censor_at": None})
    assert len({model.terms for model in lineup.models}) == 4
    assert {model.censor_at for model in lineup.models} == {None}
    assert list(texts(lineup.caveats)) == ["candidates-unchanged"]


def test_the_candidates_of_a_mixed_logit_say_that_they_are_not_mixed():
    lineup = of_recipe(RECIPES["uk"].candidates, {"mixed": True})
    assert not any(model.mixed for model in lineup.models)
    assert list(texts(lineup.caveats)) == ["candidates-plain-logits"]
