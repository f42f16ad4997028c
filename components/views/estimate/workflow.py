"""What the page works on, from the responses to the fit. Each step is redone when an earlier one changes."""

from dataclasses import dataclass

import pandas as pd
import streamlit as st

from components import visitor
from components.text import plain
from components.views.estimate import options
from components.views.estimate.uploads import uploaded_study
from components.views.estimate.waiting import Job
from valuesets.errors import ValueSetsError
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.model import Model
from valuesets.valuation.recipes import EXAMPLE_SEED, Recipe
from valuesets.valuation.responses.exclusions import Screening, screen
from valuesets.valuation.responses.reading import Reading

SIMULATED, OWN = "A simulated study", "My own files"


@dataclass(frozen=True, eq=False)
class Workflow:
    reading: Reading
    recipe: Recipe | None
    screening: Screening
    model: Model
    rules: tuple[str, ...]

    @property
    def departs_from_recipe(self) -> bool:
        if self.recipe is None:
            return False
        return self.model != self.recipe.model or set(self.rules) != set(self.recipe.exclusions)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.reading.notes, *self.reading.cautions, *self.screening.notes)

    @property
    def bootstrap(self) -> Job:
        return Job("bootstrap", (self.screening, self.model))

    def fit(self) -> Fit | None:
        """Bootstrapped, if that has been done. Without a fit, draws the reason or a start button."""
        if self.bootstrap.result:
            return self.bootstrap.result
        study, inputs = self.screening.study, (self.screening, self.model)
        if self.model.is_slow:
            job = Job("slow-fit", inputs)
            if job.result is None:
                st.markdown("This model can take a few minutes, so it waits until you have set its options.")
                job.offer("Fit the model", lambda progress: estimate(study, self.model, progress))
            return job.result
        try:
            with st.spinner("Fitting the model"):
                return visitor.memo("estimate.fit", inputs, lambda: estimate(study, self.model))
        except ValueSetsError as error:
            st.error(plain(str(error)), icon=":material/error:")
            return None


def choose_workflow() -> Workflow | None:
    """Draws the controls. None while there are no responses."""
    source_column, recipe_column, model_column = st.columns([9, 12, 6], vertical_alignment="bottom")
    source = source_column.radio(
        "Responses", (SIMULATED, OWN), horizontal=True, key="estimate.source", persist_state="session"
    )
    reading = uploaded_study() if source == OWN else None
    if source == OWN and reading is None:
        return None
    with recipe_column:
        recipe = options.choose_recipe(reading.study if reading else None)
    if reading is None:
        assert recipe is not None
        simulate = recipe.simulate
        reading = visitor.memo(
            "estimate.simulated", recipe.name, lambda: Reading(simulate(EXAMPLE_SEED), pd.DataFrame())
        )
    study = reading.study
    with model_column:
        model, rules = options.choose_model(study, recipe)
    screening = visitor.memo("estimate.screening", (study, rules), lambda: screen(study, rules))
    return Workflow(reading, recipe, screening, model, rules)
