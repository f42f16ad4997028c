"""Starts the dashboard: `streamlit run app.py`."""

from pathlib import Path

import streamlit as st

from components.shell.privacy import lifespan
from components.shell.warming import warm_up

warm_up()

# No page may be drawn here, or a deep link to a cold server would bypass the shell's navigation.
app = st.App(Path(__file__).parent / "components" / "shell" / "main.py", lifespan=lifespan)
