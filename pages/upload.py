import streamlit as st

from components.upload import state, steps

st.title("Upload", anchor=False)
if upload := state.current():
    steps.review(upload)
else:
    steps.invite()
