"""Runs on every visit and click: navigation, then the page, then any error as one plain message."""

import logging
import sys
from pathlib import Path

import streamlit as st

# Streamlit puts this file's folder on the path, but imports start from the project's.
ROOT = str(Path(__file__).parents[2])
if ROOT not in sys.path:
    sys.path.append(ROOT)

from components import links  # noqa: E402
from components.shell import addresses, browser, navigation, privacy  # noqa: E402
from components.state import saving  # noqa: E402
from components.text import message_of  # noqa: E402
from components.views.pack import presenting  # noqa: E402
from valuesets.errors import ValueSetsError  # noqa: E402
from valuesets.runtime.memory import OUT_OF_MEMORY  # noqa: E402

st.set_page_config(layout="wide", page_icon=str(Path(__file__).with_name("icon.svg")))
page = st.navigation(navigation.sections(), expanded=True)
st.set_page_config(page_title=f"{page.title} · valuesets")
st.html(Path(__file__).with_name("style.css"))
links.begin_run()
if page.url_path != "pack":  # Back leaves a talk without pressing its Stop button.
    presenting.stop()
try:
    # A page may stop early, so all this comes first, in one place that keeps the page below it still.
    with st.container(key="shell"):
        browser.run_script(Path(__file__).with_name("main.js"))
        browser.mark("has-work", saving.has_work())
        saving.menu()
        with st.container(key="shell-notice"):
            saving.reopening_notice(page.url_path)
            if privacy.sweep_failed.is_set():
                st.error(privacy.NOT_RELEASED, icon=":material/error:")
    if moved := addresses.moved_to(page.url_path, st.query_params.to_dict()):
        navigation.forward(moved)
    else:
        page.run()
except ValueSetsError as error:
    st.error(message_of(error), icon=":material/error:")
except MemoryError:
    st.error(OUT_OF_MEMORY, icon=":material/error:")
except Exception:
    logging.getLogger("valuesets").exception("A page failed.")  # `privacy` removes the exception's message.
    st.container(key="fault").error(
        "Something went wrong in valuesets, and this page could not be finished. Your upload is safe. "
        "Undo your last change, and please report the lines that were printed in the terminal.",
        icon=":material/bug_report:",
    )
