import streamlit as st

from components import uploaded
from components.views.upload import steps

st.title("Upload", anchor=False)
if upload := uploaded.current():
    steps.review(upload)
else:
    steps.invite()
