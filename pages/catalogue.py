import streamlit as st

from components.controls.tabs import open_tab
from components.views import catalogue

st.title("Catalogue", anchor=False)
found = catalogue.filtered_sets()
if not found:
    st.info("No value set matches. Clear the search, or choose all instruments.")
    st.stop()

VIEWS = {"Map": catalogue.world_map, "List": catalogue.listing, "Resemblance": catalogue.resemblance}
view, tab = open_tab("catalogue-view", list(VIEWS))
with tab:
    VIEWS[view](found)
