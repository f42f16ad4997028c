"""The tab on which models are compared."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from components.shell import navigation
from components.state import visitor
from components.text import plain
from components.views.estimate import options
from components.views.estimate.waiting import Job
from components.views.frame import show
from valuesets.caveats import texts_of
from valuesets.figures.valuation.candidates import candidate_tables
from valuesets.figures.valuation.side_by_side import MOST_COLUMNS, fitted_models, side_by_side
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.study import Study
from valuesets.valuation.settings import Candidates


def candidates(estimation: Estimation) -> None:
    """Draw the tab: the choice of models, the button that compares them, and the results."""
    study, settings, recipe = estimation.study, estimation.settings, estimation.settings.recipe
    groups: dict[Candidates, str] = {"variations": "Variations on the current model"}
    if recipe and settings.model.responses in ("all", recipe.candidates[0].responses):
        groups = {"recipe": f"The study's candidates ({recipe.name})", **groups}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        # Kept, or a visit to another tab would change them and so discard minutes of work.
        key = f"estimate.candidates.{list(groups.values())}"
        which = st.selectbox(
            "Models to compare",
            list(groups),
            format_func=groups.__getitem__,
            width=380,
            key=key,
            persist_state="session",
        )
        lineup = estimation.changed(compare=which).lineup
        group = lineup.models
        validate = len(study.trade_offs) > 0 and group[0].fitted_to != "dce"
        validate = validate and st.checkbox(
            "Cross-validate",
            True,
            help="Refits each model without each state, block and random block in turn. It can take minutes.",
            key="estimate.validate",
            persist_state="session",
        )
    for text in texts_of(lineup.caveats, "warning"):
        st.warning(plain(text), icon=":material/warning:")
    for text in texts_of(lineup.caveats, "note"):
        st.caption(plain(text))
    comparing = estimation.changed(compare=which, cross_validate=validate)
    job = Job("candidates", (study, group, validate))
    if job.result is None:
        job.offer(
            f"Compare {len(group)} models", lambda progress: replace(comparing, progress=progress).comparison
        )
        return
    verdict, *details = candidate_tables(study, job.result, group)
    show(verdict)
    names = {rank: f"Model {rank}: {label}" for rank, label in fitted_models(job.result).items()}
    columns = st.multiselect(
        "Models side by side",
        list(names),
        list(names)[:MOST_COLUMNS],
        lambda rank: f"Model {rank}",
        key=f"estimate.columns.{hash((study, group, validate))}",
        max_selections=MOST_COLUMNS,
        placeholder=f"The best {MOST_COLUMNS}",
        persist_state="session",
    )
    choices = {"compare": which, "cross_validate": validate, "side_by_side": tuple(columns)}
    compared(study)["last"] = (choices, group)
    first, *others = side_by_side(study, job.result, columns)
    show(first)
    _offer_candidate(comparing, job.result, names)
    for table in (*others, *details):
        show(table)


def _offer_candidate(estimation: Estimation, results: pd.DataFrame, names: dict[int, str]) -> None:
    """Draw the choice of a candidate, to keep its value set as it stands or to go on working with it."""
    study, settings = estimation.study, estimation.settings
    with st.container(horizontal=True, vertical_alignment="bottom"):
        rank = st.selectbox("Candidate to use", list(names), format_func=names.__getitem__, width=560)
        candidate = estimation.lineup.models[results.index[rank - 1]]
        # Belgium chose among models of the trade-off values alone, then added the choices.
        keeps_choices = settings.model.responses == "all" and not study.has_durations
        model = replace(candidate, responses="all") if keeps_choices else candidate
        is_added = st.button(
            "Add to my value sets",
            help="Opens this model's value set, just as it was compared.",
            type="primary",
            disabled=results["coefficients"].iloc[rank - 1].terms is None,
        )
        st.button(
            "This is the current model" if model == settings.model else "Switch to this model",
            help="Makes it the model of the other tabs, and of the downloads.",
            on_click=options.switch_to,
            args=(estimation, model),
            disabled=model == settings.model,
        )
    if model != candidate and len(study.choices):
        st.caption("These models use the trade-off values alone. Switching adds the choices, as a hybrid.")
    if is_added:
        named = estimation.changed(name=st.session_state.get("estimate.name", settings.name))
        navigation.go("value-set", {"set": visitor.add_own(named.value_set_of_candidate(rank)).id})


def compared(study: Study) -> dict[str, tuple[dict[str, Any], tuple[Model, ...]]]:
    """The settings and the models of the last comparison that was finished."""
    return visitor.cached("estimate.compared", study, dict)
