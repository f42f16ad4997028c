"""Opens the browser as the server starts, which Streamlit does for a plain script but not for `st.App`."""

import threading

import streamlit as st
from streamlit.cli_util import open_browser
from streamlit.web.server.server_util import get_url


def open_in_browser() -> None:
    """Show the dashboard, unless the server is headless or serves other computers. Call it once listening."""
    if st.get_option("server.headless") or st.get_option("server.address") != "localhost":
        return
    # By number, since "localhost" may lead to another program that has the same port over IPv6.
    threading.Thread(target=open_browser, args=(get_url("127.0.0.1"),), daemon=True).start()
