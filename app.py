"""Starts the dashboard: `streamlit run app.py`."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import streamlit as st

from components.shell import privacy
from components.shell.opening import open_in_browser
from components.shell.warming import warm_up


@asynccontextmanager
async def lifespan(app: object) -> AsyncIterator[None]:
    async with privacy.lifespan(app):
        open_in_browser()
        yield


warm_up()

# No page may be drawn here, or a deep link to a cold server would bypass the shell's navigation.
app = st.App(Path(__file__).parent / "components" / "shell" / "main.py", lifespan=lifespan)
