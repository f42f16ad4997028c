import streamlit as st

from components import about_set, links, pickers
from components.frame import show
from components.tabs import open_tab
from valuesets.figures import value_set as figures
from valuesets.sets.shipped import FIVE_STUDIES, models_of_study

PAGE = "value-set"

st.title("Value set", anchor=False)
chosen = (pickers.linked_sets(PAGE, "set", FIVE_STUDIES[:1]) or pickers.known_sets(FIVE_STUDIES))[0]
links.keep(PAGE, "set", chosen.id)
models = {model.id: model for model in models_of_study(chosen)}
study = next(iter(models.values()))

set_column, model_column = st.columns([3, 2])
set_column.selectbox("Value set", **pickers.options_for([study]), **links.bound(PAGE, "set", study.id))
if len(models) > 1:
    model_column.selectbox(
        "Model",
        list(models),
        format_func=lambda id: "Recommended by the study" if id == study.id else models[id].short_name,
        **links.bound(PAGE, "set", chosen.id, widget="model"),
    )
about_set.headline(chosen)

CHARTS = {
    "Decrements": figures.decrement_plot,
    "Worse than dead": figures.distribution,
    "Ranking": figures.dimension_ranking,
}
PANELS = {"Formula": about_set.formula, "Source": about_set.source, "All states": about_set.all_states}
view, tab = open_tab("value-set-view", [*CHARTS, *PANELS])
with tab:
    if view in CHARTS:
        show(CHARTS[view](chosen))
    else:
        PANELS[view](chosen)
