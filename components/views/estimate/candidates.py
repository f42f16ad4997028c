"""The tab on which models are compared."""

from dataclasses import replace
from typing import Any

import streamlit as st

from components.state import visitor
from components.text import plain
from components.views.estimate import options
from components.views.estimate.waiting import Job
from components.views.frame import show
from valuesets.caveats import texts_of
from valuesets.figures.valuation.candidates import candidate_tables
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
    compared(study)["last"] = ({"compare": which, "cross_validate": validate}, group)
    verdict, *details = candidate_tables(study, job.result, group)
    show(verdict)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        position = st.selectbox(
            "Candidate to use", job.result.index, format_func=job.result["model"].get, width=560
        )
        # Belgium chose among models of the trade-off values alone, then added the choices.
        keeps_choices = settings.model.responses == "all" and not study.has_durations
        model = replace(group[position], responses="all") if keeps_choices else group[position]
        st.button(
            "This is the current model" if model == settings.model else "Switch to this model",
            on_click=options.switch_to,
            args=(estimation, model),
            disabled=model == settings.model,
        )
    if model != group[position] and len(study.choices):
        st.caption("These models use the trade-off values alone. Switching adds the choices, as a hybrid.")
    for table in details:
        show(table)


def compared(study: Study) -> dict[str, tuple[dict[str, Any], tuple[Model, ...]]]:
    """The settings and the models of the last comparison that was finished."""
    return visitor.cached("estimate.compared", study, dict)
