from functools import partial

import streamlit as st

from components.controls import choice_bar
from components.controls.tabs import open_tab, open_view
from components.state import uploaded
from components.text import plain
from components.views.frame import show, show_facts
from components.views.pack import arranging, builder, presenting
from valuesets.report.formats.writing import DOWNLOADS, FORMATS, render

chosen = builder.chosen_sets()
if presenting.is_presenting():
    presenting.present(builder.current_pack())
    st.stop()

st.title("Committee pack", anchor=False)
if uploaded.result().includes_trial:
    choice_bar.draw(names_arms=not builder.has_coded_arms())
choices, preview = st.columns([1, 2], gap="medium")
with choices:
    builder.controls(chosen)
    builder.further_controls()
with preview:
    pack = builder.current_pack()
    with st.container(horizontal=True, key="pack-downloads"):
        for extension, label in DOWNLOADS.items():
            make = partial(render, pack, extension, builder.templates().get(extension))
            st.download_button(
                label,
                make,
                f"committee-pack.{extension}",
                FORMATS[extension][1],
                on_click="ignore",
                type="primary",
            )
        presenting.start_button()
    builder.show_notices(pack)
    name, tab = open_tab("pack-view", ["Slides", "Methods"])
with tab:
    view = open_view(["Story", "Appendix", "Reorder or remove"]) if name == "Slides" else name
    if view == "Story":
        summary = pack.story[0]
        st.header(plain(summary.title), anchor=False)
        sentences = filter(None, (summary.lead, *summary.sentences))
        st.markdown("\n".join(f"- {plain(text)}" for text in sentences))
        st.caption(plain(pack.subtitle))
    if view == "Reorder or remove":
        arranging.running_order(pack)
    for page in {"Story": pack.story[1:], "Appendix": pack.appendix}.get(view, ()):
        for exhibit in page.exhibits:
            show(exhibit, addable=False)
        for point in page.points:
            st.markdown(plain(point))
    if view == "Methods":
        show_facts({page.title: " ".join(page.prose) for page in pack.pages if page.prose})
