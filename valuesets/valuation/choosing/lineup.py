"""Which models are compared, once the user's changes are taken into account."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from valuesets.caveats import Caveat, note, warning
from valuesets.valuation.choosing.candidates import neighbours
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.study import Study

_OF_SLOW_MODELS = {"classes", "membership", "starts", "mixed", "draws"}
_PLAIN_LOGITS = warning(
    "candidates-plain-logits",
    "The candidates are compared as conditional logits, without latent classes or mixing.",
)


@dataclass(frozen=True)
class Lineup:
    """The models to compare, and caveats on how they differ from those that were asked for."""

    models: tuple[Model, ...]
    caveats: tuple[Caveat, ...] = ()


def of_variations(study: Study, model: Model) -> Lineup:
    """The lineup of variations on one model."""
    return Lineup(tuple(neighbours(study, model)), (_PLAIN_LOGITS,) if model.is_slow else ())


def of_recipe(candidates: Sequence[Model], changes: Mapping[str, Any]) -> Lineup:
    """The lineup of a study's own candidates, with the user's changes.

    Each change holds for every candidate, unless that would leave nothing to compare.
    """
    caveats = [_PLAIN_LOGITS] if changes.get("classes") or changes.get("mixed") else []
    # Belgium chose among models of the trade-off values alone, whatever its final model used.
    held = {name: value for name, value in changes.items() if name not in {*_OF_SLOW_MODELS, "responses"}}
    models = _changed(candidates, held)
    if len(models) < 2:
        shared = [name for name in held if len({getattr(model, name) for model in candidates}) == 1]
        models = _changed(candidates, {name: held[name] for name in shared})
        text = "The candidates keep the study's own differences: with yours, only one model would be left."
        caveats.append(note("candidates-unchanged", text))
    elif len(models) < len(candidates):
        text = f"Your changes leave {len(models)} of the study's {len(candidates)} candidates."
        caveats.append(note("candidates-fewer", text))
    return Lineup(models, tuple(caveats))


def _changed(candidates: Sequence[Model], changes: Mapping[str, Any]) -> tuple[Model, ...]:
    """The distinct models that are left once each candidate has these changes."""
    models = (replace(model, **changes) for model in candidates)
    return tuple(
        dict.fromkeys(model if model.intercept else replace(model, best_state="one") for model in models)
    )
