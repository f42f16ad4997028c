import streamlit as st

from components.controls import choice_bar, tariff
from components.controls.tabs import every_tab
from components.state import story, uploaded
from components.views.frame import show_facts
from components.views.pack import builder, presenting, sorter, story_picker
from components.views.pack.pictures import Pictures

chosen = builder.chosen_sets()
if presenting.is_presenting():
    presenting.present(builder.current_pack())
    st.stop()

with st.container(horizontal=True, vertical_alignment="center", key="pack-actions"):
    st.title("Committee pack", anchor=False)
    with st.popover("Title and options").container(width=440):
        builder.options(chosen)
    outputs = st.container(horizontal=True, width="content")
told = story.shown()
if includes_trial := uploaded.result().includes_trial:
    if told == "countries":
        builder.offer_without_patients()
    choice_bar.draw(names_arms=not builder.has_coded_arms())
with st.container(horizontal=True, vertical_alignment="bottom"):
    story_picker.draw(told)
    builder.ask_for_names()
    if includes_trial:
        tariff.confirm_default(named=True)
# One place for all of these, or the thumbnails would be made anew whenever one came or went.
with st.container(key="pack-notices"):
    story_picker.explain_refusal()
    builder.say_what_is_switched_off()
    pack = builder.current_pack()
    pictures = Pictures(pack, told)
    builder.show_notices(pack, pictures.foreign_letters)
with outputs:
    presenting.start_button()
    builder.offer_download(pack)
_, (slides, methods) = every_tab("pack-view", ["Slides", "Methods"])
with methods:
    show_facts({page.title: " ".join(page.prose) for page in pack.pages if page.prose})
with slides:
    pictures.send(sorter.draw(pack, pictures))
