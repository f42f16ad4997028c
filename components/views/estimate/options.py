"""The choice of a recipe, and the controls that change its model and exclusions."""

from dataclasses import asdict, replace
from typing import Any

import streamlit as st

from components.state import visitor
from valuesets.valuation.choosing.candidates import forms_of
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.survey import has_design
from valuesets.valuation.flags import censoring
from valuesets.valuation.models.model import SEVERE, Model, form_name
from valuesets.valuation.recipes import RECIPES, Recipe
from valuesets.valuation.responses.exclusions import RULES, screen
from valuesets.valuation.responses.study import Study
from valuesets.valuation.settings import FitSettings

_PLAIN = "plain"
_FORMS = {
    "add20": "{}: a term for every level",
    "mult8": "{} (CALE): dimensions times shared levels",
    "mult9": "MULT9: as MULT8, with its own “extreme”",
    "mult11": "MULT11: two sets of level weights",
    "linear": "Linear: one slope for each dimension",
}
_TERMS = {
    "WORST": "WORST: any dimension at its worst",
    "N45": "N45: any dimension at level 4 or worse",
    SEVERE: "Severe: level 4 or worse, for each dimension",
    "Num45": "Num45: severe dimensions beyond the first",
    "Num45sq": "Num45sq: that number squared",
}
_THREE_LEVEL_TERMS = {
    "N3": "N3: any dimension at level 3",
    "D1": "D1: dimensions with a problem, beyond the first",
    "I2": "I2: dimensions at level 2, beyond the first",
    "I2sq": "I2sq: that number squared",
    "I3": "I3: dimensions at level 3, beyond the first",
    "I3sq": "I3sq: that number squared",
}
_SPREADS = {"terms": "Follows the specification", "line": "Linear in disutility"}
_BEST_STATE = {"one": "Stays at 1", "rescaled": "Rescaled to 1, with all states", "predicted": "As predicted"}
_CENSORING = {"none": "None", "-1": "At −1, the task's floor", "0": "At 0, as in Canada"}
_CENSORING |= {"1": "At 1, the task's ceiling", "-1,1": "At both −1 and 1"}
_TRIPLETS = {"ranking": "As a full ranking", "pairs": "As three pairs", "omit": "Leave them out"}
_TASTES = {"same": "The same for all", "classes": "Latent classes", "mixed": "Mixed logit"}
_RESPONSES = {
    "all": "Both, in a hybrid model",
    "ctto": "Trade-off values only",
    "dce": "Choices, alone or anchored",
}


def choose_recipe(study: Study | None = None) -> Recipe | None:
    """Draw the choice of a recipe, among those that suit a study or else all five. None is a plain model."""
    ids = [id for id, recipe in RECIPES.items() if study is None or recipe.suits(study)]
    if study is not None:
        ids.append(_PLAIN)
    names = {id: f"{recipe.name}: {recipe.summary}" for id, recipe in RECIPES.items()}
    id = st.selectbox(
        "Methods of",
        ids,
        format_func=lambda id: names.get(id, "No study: a plain model of level terms"),
        help="Sets the model and the exclusion rules to that study's. Composite time trade-off (cTTO) values "
        "say how many years a person would give up to avoid a state; choices say which of two they prefer.",
        key=f"estimate.recipe.{'.'.join(ids)}",
        persist_state="session",
    )
    return RECIPES.get(id)


def _starting_points(study: Study, recipe: Recipe | None) -> list[tuple[Model, Model | None]]:
    """Where the controls start, and the settings' candidate: first the recipe, then each switch of model."""
    plain = Model(responses="dce" if study.has_durations and len(study.trade_offs) else "all")
    return visitor.cached(
        "estimate.start", (study, recipe), lambda: [(recipe.model if recipe else plain, None)]
    )


def _start_from(estimation: Estimation, model: Model, candidate: Model | None) -> None:
    """Make the controls start again from `model`."""
    # The controls are drawn for the study before any change, and one change redraws a simulated study.
    study = estimation.changed(changes={}).reading.study
    _starting_points(study, estimation.settings.recipe).append((model, candidate))


def switch_to(estimation: Estimation, model: Model) -> None:
    """Make a model that was picked from a comparison the current one."""
    settings = estimation.settings
    # The visitor's changes stay changes and the rest is the candidate, so the comparison is not discarded.
    before = {name: getattr(settings.unchanged_model, name) for name in settings.changes}
    _start_from(estimation, model, replace(model, **before))


def simplify(estimation: Estimation, model: Model) -> None:
    """Change to a simpler model.

    What was dropped counts as the visitor's change, so candidates lack it too.
    """
    _start_from(estimation, model, estimation.settings.candidate)


class _Controls:
    """Widgets that start from a model's options, and start again when that model changes."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix

    def label_and_key(self, label: str) -> dict[str, Any]:
        """The arguments that label a widget and keep its value across pages."""
        return {"label": label, "key": f"{self._prefix}.{label}", "persist_state": "session"}

    def one(self, label: str, names: dict[str, str], start: str) -> Any:
        """Draw a choice of one of `names`, and give its id."""
        index = list(names).index(start) if start in names else 0
        return st.selectbox(
            options=list(names), index=index, format_func=names.__getitem__, **self.label_and_key(label)
        )

    def some(self, label: str, names: dict[str, str], start: tuple[str, ...]) -> tuple[str, ...]:
        """Draw a choice of any of `names`, and give their ids."""
        default = [option for option in start if option in names]
        return tuple(
            st.multiselect(
                options=list(names),
                default=default,
                format_func=names.__getitem__,
                placeholder="None",
                **self.label_and_key(label),
            )
        )

    def switch(self, label: str, start: bool, help: str) -> bool:
        return st.checkbox(value=start, help=help, **self.label_and_key(label))


def choose_methods(study: Study, settings: FitSettings) -> FitSettings:
    """The same settings, with the visitor's changes to the model and the exclusion rules."""
    recipe = settings.recipe
    starts = _starting_points(study, recipe)
    (start, candidate), context = starts[-1], f"estimate.{hash((study.origin, recipe and recipe.name))}"
    controls = _Controls(f"{context}.{len(starts)}.{hash(start)}")
    with st.popover("Change the model", icon=":material/tune:"):
        left, right = st.container(width=640).columns(2, gap="medium")
        with left:
            model = _general_options(
                controls, study, start, to_population=settings.changes.get("weighted", False)
            )
        uses_values = len(study.trade_offs) > 0 and model.responses != "dce"
        with right:
            if uses_values:
                model = _trade_off_options(controls, model, start)
            elif study.has_durations:
                model = _duration_options(controls, study, model, start)
            else:
                model = _anchoring_options(controls, study, model, start)
            checkable = visitor.cached(
                "estimate.rules", study, lambda: tuple(screen(study, ()).counts["rule"])
            )
            usual = tuple(id for id in (recipe.exclusions if recipe else ()) if id in checkable)
            rules = _Controls(context).some(
                "Exclusion rules", {id: RULES[id].name for id in checkable}, usual
            )
    settings = replace(settings, candidate=candidate, exclusions=None if set(rules) == set(usual) else rules)
    unchanged = asdict(settings.unchanged_model)
    return replace(
        settings, changes={name: value for name, value in asdict(model).items() if value != unchanged[name]}
    )


def _general_options(controls: _Controls, study: Study, start: Model, *, to_population: bool) -> Model:
    """Draw the options that every model has, and give the model that they make."""
    responses = start.responses
    if len(study.trade_offs) and len(study.choices):
        offered = {id: name for id, name in _RESPONSES.items() if id != "all" or not study.has_durations}
        responses = controls.one("Responses to use", offered, responses)
    by_duration = study.has_durations and responses != "ctto"
    forms = {
        str(form): _FORMS[form].format(form_name(form, study.instrument))
        for form in forms_of(study.instrument)
        if not (by_duration and "mult" in form)
    }
    terms = _TERMS if max(study.instrument.shape) > 3 else _THREE_LEVEL_TERMS
    return Model(
        form=controls.one("Specification", forms, start.form),
        terms=controls.some("Further terms", terms, start.terms),
        responses=responses,
        triplets=start.triplets,
        ordered=controls.switch(
            "Merge disordered levels" if by_duration else "Keep levels in order",
            start.ordered,
            "A worse level may not cost less than a better one.",
        ),
        weighted=to_population
        or (
            (start.weighted or has_design(study))
            and controls.switch(
                "Survey weights", start.weighted, "Uses the weight, stratum and cluster columns, where given."
            )
        ),
        robust=controls.switch(
            "Cluster errors by respondent",
            start.robust,
            "Always done with survey weights, or with triplets as three pairs.",
        ),
    )


def _trade_off_options(controls: _Controls, model: Model, start: Model) -> Model:
    """Draw the options for trade-off values, and add them to the model."""
    intercept = controls.switch("Intercept", start.intercept, "A loss for having any problem at all.")
    model = replace(
        model,
        intercept=intercept,
        random_intercept=controls.switch(
            "Random intercept", start.random_intercept, "Some respondents give higher values throughout."
        ),
        heteroscedastic=controls.switch(
            "Heteroscedasticity",
            start.heteroscedastic or start.linear_sd,
            "The spread of values depends on the state.",
        ),
    )
    spread = "line" if start.linear_sd else "terms"
    if model.heteroscedastic and controls.one("Spread", _SPREADS, spread) == "line":
        model = replace(model, heteroscedastic=False, linear_sd=True)
    if intercept:
        model = replace(model, best_state=controls.one("Best state", _BEST_STATE, start.best_state))
    limits = [] if start.censor_at is None else [f"{start.censor_at or 0:g}"]
    if start.censor_top:
        limits.append("1")
    return replace(model, **censoring(controls.one("Censoring", _CENSORING, ",".join(limits))))


def _anchoring_options(controls: _Controls, study: Study, model: Model, start: Model) -> Model:
    """Draw the options for choices without durations, and add them to the model."""
    worst = study.instrument.worst
    ways = {"none": "Not anchored: no value set", "given": f"On a utility that I give for {worst}"}
    if len(study.trade_offs):
        ways |= {
            "worst": f"On the mean trade-off value of {worst}",
            "mapped": "Mapped to the trade-off values",
        }
    is_given = isinstance(start.anchor, float)
    way = controls.one("Anchor", ways, "given" if is_given else str(start.anchor))
    anchor = None if way == "none" else way
    if way == "given":
        anchor = st.number_input(
            min_value=-2.0,
            max_value=0.99,
            value=start.anchor if isinstance(start.anchor, float) else None,
            step=0.05,
            format="%.3f",
            **controls.label_and_key(f"Utility of {worst}"),
        )
    intercept = way == "mapped" and controls.switch(
        "Mapping has an intercept", False, "A loss for any problem at all."
    )
    model = replace(model, anchor=anchor, intercept=intercept)
    tastes = {id: name for id, name in _TASTES.items() if id != "classes"}
    return (
        _mixed_logit_options(controls, model, start)
        if controls.one("Respondents' preferences", tastes, "same") == "mixed"
        else model
    )


def _mixed_logit_options(controls: _Controls, model: Model, start: Model) -> Model:
    draws = st.select_slider(
        options=[64, 128, 256, 512, 1024], value=start.draws, **controls.label_and_key("Draws")
    )
    return replace(model, mixed=True, draws=draws)


def _duration_options(controls: _Controls, study: Study, model: Model, start: Model) -> Model:
    """Draw the options for choices with durations, and add them to the model."""
    if study.choices.is_triplet.any():
        model = replace(model, triplets=controls.one("Triplets with death", _TRIPLETS, start.triplets))
    tastes = controls.one("Respondents' preferences", _TASTES, "same")
    if tastes == "mixed":
        return _mixed_logit_options(controls, model, start)
    if tastes == "classes":
        fewest, most = st.slider(
            min_value=1, max_value=6, value=(1, 3), **controls.label_and_key("Classes to try")
        )
        if most == 1:
            return replace(model, classes=(1,))
        return replace(
            model,
            classes=tuple(range(fewest, most + 1)),
            starts=st.number_input(
                min_value=1, max_value=200, value=start.starts, **controls.label_and_key("Starts")
            ),
            membership=controls.some("Class membership depends on", {c: c for c in study.traits}, ()),
        )
    return model
