import streamlit as st

from components import links
from components.controls import pickers, weighting
from components.controls.tabs import open_tab
from components.shell import navigation
from components.state import visitor
from components.views import about_set
from components.views.frame import show, side_by_side
from valuesets.figures.sets import comparison, ordered, weighted, world
from valuesets.figures.sets import value_set as figures
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.describing.places import of_same_country
from valuesets.sets.shipped import FIVE_STUDIES, models_of_study

PAGE = "value-set"

chosen = pickers.named_in_link(links.recall(PAGE, "set", ""), FIVE_STUDIES[:1])[0]
links.remember(PAGE, "set", chosen.id)
models = {model.id: model for model in models_of_study(chosen)}
study = next(iter(models.values()))

with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Value set", anchor=False, width="content")
    about_set.evidence_badge(chosen)
set_column, model_column = st.columns([3, 2])
set_column.selectbox(
    "Value set",
    label_visibility="collapsed",
    **pickers.options_for([study]),
    **links.bound(PAGE, "set", study.id),
)
if len(models) > 1:
    model_column.selectbox(
        "Model",
        list(models),
        format_func=lambda id: "The study's main model" if id == study.id else models[id].short_name,
        label_visibility="collapsed",
        **links.bound(PAGE, "set", chosen.id, widget="model"),
    )
about_set.doubts([chosen])
mix, _, switches = weighting.chosen_mix(PAGE, "set", [chosen])
about_set.headline(chosen, mix)

view, tab = open_tab("value-set-view", ["Decrements", "Worse than dead", "Ranking", "Source"])
with tab:
    if view == "Decrements":
        if mix:
            show(weighted.dimension_costs([chosen], mix))
        else:
            with switches:
                alone = about_set.loss_switch(PAGE, [chosen])
            show(figures.decrement_plot(chosen, alone=alone))
        about_set.formula(chosen)
    elif view == "Worse than dead":
        show(figures.distribution(chosen, mix))
    elif view == "Ranking":
        dimensions = comparison.rankings([chosen], mix)[0] if mix else figures.dimension_ranking(chosen)
        side_by_side(dimensions, ordered.in_own_order([chosen], mix))
    else:
        about_set.source(chosen)
        if len(compatriots := of_same_country(chosen, visitor.available_sets())) > 1:
            show(world.within_country(compatriots))
            ids = ",".join(each.id for each in compatriots[:MOST_COMPARED])
            navigation.link("compare", "Compare them", {"sets": ids})
