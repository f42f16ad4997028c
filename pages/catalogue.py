import streamlit as st

from components.frame import show
from components.tabs import open_tab
from components.views import catalogue
from valuesets.figures import comparison

st.title("Catalogue", anchor=False)
found = catalogue.filtered_sets()
if not found:
    st.info("No value set matches. Clear the search, or choose all instruments.")
    st.stop()

view, tab = open_tab("catalogue-view", ["Ranges", "List and tick", "Dimension ranks", "Most alike"])
with tab:
    if view == "Ranges":
        show(comparison.ranges(found, coloured=False))
    elif view == "List and tick":
        catalogue.table_to_tick(found)
    elif view == "Dimension ranks":
        for heat_map in comparison.rankings(found):
            show(heat_map)
    else:
        catalogue.most_alike(found)
