"""Every choice that goes into estimating a value set. Flags and widgets are two ways to fill it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from valuesets.sets.instruments import Instrument
from valuesets.valuation.fitting.export import DEFAULT_NAME
from valuesets.valuation.models.model import Model
from valuesets.valuation.recipes import Recipe
from valuesets.valuation.responses.roles import File, Kind, Scale

Candidates = Literal["recipe", "variations"]


@dataclass(frozen=True)
class FitSettings:
    """What the user asks for, kept apart from what a recipe brings.

    If the responses cannot support the first, that is an error; if not the second, a caveat.
    """

    instrument: Instrument | None = None
    sheets: Mapping[File, str] = field(default_factory=dict)
    columns: Mapping[Kind, Mapping[str, str]] = field(default_factory=dict)
    """The columns that replace detected ones, by file and role; "" says that the file has none."""
    values: Scale | None = None
    """Whether trade-off values are utilities or disutilities. None leaves it to the responses."""
    option_a: str | None = None
    """The code in the choice column that means option A. None leaves it to the responses."""
    simulated: bool = False
    """Whether responses simulated from the recipe's published model take the place of files."""

    recipe: Recipe | None = None
    candidate: Model | None = None
    """A model picked from a comparison, which takes the place of the recipe's."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    """The fields of Model that the user has set."""
    exclusions: tuple[str, ...] | None = None
    """The ids of the exclusion rules to apply. None stands for the recipe's."""
    bootstrap: int | None = None
    """The number of bootstrap samples. None stands for the recipe's."""
    weight_to_population: bool = True
    """Whether the sample is weighted to a population file, or only set beside it."""
    group_by: str | None = None
    """The trait by which the sample and its responses are described."""

    compare: Candidates | None = None
    cross_validate: bool = True
    side_by_side: tuple[int, ...] = ()
    """The candidates whose coefficients are tabulated, numbered from 1 by rank. Empty for the best few."""
    name: str = DEFAULT_NAME

    @property
    def unchanged_model(self) -> Model:
        """The model before the user's changes: the picked candidate, the recipe's, or the plain one."""
        return self.candidate or (self.recipe.model if self.recipe else Model())

    @property
    def model(self) -> Model:
        """The model to fit, with the user's changes."""
        without_intercept = {"best_state": "one"} if self.changes.get("intercept") is False else {}
        return replace(self.unchanged_model, **{**without_intercept, **self.changes})

    @property
    def rules(self) -> tuple[str, ...]:
        """The exclusion rules to apply: the user's, or else the recipe's."""
        if self.exclusions is None:
            return self.recipe.exclusions if self.recipe else ()
        return self.exclusions

    @property
    def samples(self) -> int:
        """The bootstrap samples to draw: the user's number, or else the recipe's."""
        if self.bootstrap is None:
            return self.recipe.bootstrap if self.recipe else 0
        return self.bootstrap

    @property
    def departs_from_recipe(self) -> bool:
        """Whether the model or the exclusion rules differ from the recipe's. The seed does not count."""
        if self.recipe is None:
            return False
        same_model = replace(self.model, seed=self.recipe.model.seed) == self.recipe.model
        return not same_model or set(self.rules) != set(self.recipe.exclusions)
