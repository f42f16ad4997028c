import streamlit as st

from components import links
from components.controls import pickers, weighting
from components.controls.tabs import open_tab
from components.shell import navigation
from components.state import adding, visitor
from components.views import about_set
from components.views.frame import show
from valuesets.figures.sets import comparison, ordered, weighted, world
from valuesets.figures.sets import value_set as figures
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.describing.places import of_same_country
from valuesets.sets.shipped import FIVE_STUDIES, models_of_study

PAGE = "value-set"

chosen = (pickers.linked_sets(PAGE, "set", FIVE_STUDIES[:1]) or pickers.known_sets(FIVE_STUDIES))[0]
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

compatriots = of_same_country(chosen, visitor.available_sets())
PANELS = {"Formula": about_set.formula, "Source": about_set.source, "All states": about_set.all_states}
CHARTS = ["Decrements", "Worse than dead", "Ranking", "In order"]
labels = [*CHARTS, *PANELS]
if len(compatriots) > 1:
    labels.append("Same country")
view, tab = open_tab("value-set-view", labels)
with tab:
    if view in PANELS:
        PANELS[view](chosen)
    elif view == "Same country":
        adding.begin_run(PAGE)  # This table owes nothing to the patients, even while they are counted.
        show(world.within_country(compatriots))
        ids = ",".join(each.id for each in compatriots[:MOST_COMPARED])
        navigation.link("compare", "Compare them", {"sets": ids})
    elif view == "Worse than dead":
        show(figures.distribution(chosen, mix))
    elif view == "In order":
        show(ordered.in_own_order([chosen], mix))
    elif view == "Ranking":
        show(comparison.rankings([chosen], mix)[0] if mix else figures.dimension_ranking(chosen))
    elif mix:
        show(weighted.dimension_costs([chosen], mix))
    else:
        with switches:
            alone = about_set.loss_switch(PAGE, [chosen])
        show(figures.decrement_plot(chosen, alone=alone))
