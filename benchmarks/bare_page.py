"""The least that a Streamlit page can do: a choice and one Altair chart."""

import altair as alt
import pandas as pd
import streamlit as st

height = st.selectbox("Height", [10, 20])
bars = pd.DataFrame({"name": list("abcde"), "height": [height * step for step in range(1, 6)]})
st.altair_chart(alt.Chart(bars).mark_bar().encode(x="name", y="height"), width="stretch")
