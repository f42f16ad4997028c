import streamlit as st

from components.controls.tabs import open_tab
from components.views import catalogue

st.title("Catalogue", anchor=False)
found = catalogue.filtered_sets()
if not found:
    st.info("No value set matches. Clear the search, or choose all instruments.")
    st.stop()

VIEWS = {
    "Ranges": catalogue.ranges,
    "Map": catalogue.world_map,
    "List and tick": catalogue.table_to_tick,
    "Dimension ranks": catalogue.dimension_ranks,
    "Most alike": catalogue.most_alike,
    "Resemblance": catalogue.resemblance,
    "Method and year": catalogue.method_and_year,
}
view, tab = open_tab("catalogue-view", list(VIEWS))
with tab:
    VIEWS[view](found)
