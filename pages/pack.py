from functools import partial

import streamlit as st

from components.frame import show, show_facts
from components.result import current_trial
from components.tabs import open_tab
from components.text import plain
from components.views.pack import builder, presenting
from valuesets.report.formats import DOWNLOADS, FORMATS, render

trial = current_trial()
chosen = builder.chosen_sets(trial)
if presenting.is_presenting():
    presenting.present(builder.current_pack())
    st.stop()

st.title("Committee pack", anchor=False)
choices, preview = st.columns([1, 2], gap="large")
with choices:
    builder.controls(chosen)
with preview:
    pack = builder.current_pack()
    with st.container(horizontal=True):
        for extension, label in DOWNLOADS.items():
            make = partial(render, pack, extension)
            st.download_button(
                label,
                make,
                f"committee-pack.{extension}",
                FORMATS[extension][1],
                on_click="ignore",
                type="primary",
            )
        presenting.start_button()
    st.header("Key findings", anchor=False)
    st.markdown("\n".join(f"- {plain(finding)}" for finding in pack.findings))
    st.caption(plain(f"{pack.subtitle} {len(pack.exhibits)} figures and tables follow, then the methods."))

sections = list(dict.fromkeys(page.section for page in pack.pages[1:]))
view, tab = open_tab("pack-view", sections)
with tab:
    for page in (page for page in pack.pages if page.section == view):
        for exhibit in page.exhibits:
            show(exhibit)
        if page.prose:
            show_facts({page.title: " ".join(page.prose)})
