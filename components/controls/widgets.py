"""Controls that show a choice and write changes back to it, so that the choice outlives the page."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from components.text import plain
from valuesets.files.limits import MOST_BYTES

_MOST_MB = MOST_BYTES // 2**20


def bound(name: str, value: object, change: Callable[[Any], object]) -> dict[str, Any]:
    """Arguments that make a widget show `value` and pass each new value to `change`."""
    key = f"upload.{name}"
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: change(st.session_state[key])}


def label(text: str) -> str:
    """A widget's label, escaped only if it has to be, since a screen reader speaks the escapes."""
    return text if re.fullmatch(r"[^\W\d_]+([ -][^\W_]+)*", text) else plain(text)


def pick_column(
    title: str,
    name: str,
    columns: Sequence[str],
    chosen: str | None,
    change: Callable[[str | None], object],
    help: str | None = None,
) -> None:
    """Draw a list of columns, from which one or none is chosen."""
    options = list(dict.fromkeys(["", *columns, chosen or ""]))
    st.selectbox(
        title,
        options,
        format_func=lambda column: column or "(none)",
        filter_mode="contains",
        help=help,
        **bound(name, chosen or "", lambda column: change(column or None)),
    )


def uploader(title: str, name: str, receive: Callable[[bytes, str], object], most_mb: int = _MOST_MB) -> None:
    """Draw an uploader that hands its file to `receive` and empties itself.

    So the page never shows a file that is not in use.
    """
    turn = f"upload.{name}.turn"
    key = f"{turn}.{st.session_state.get(turn, 0)}"

    def take() -> None:
        if file := st.session_state[key]:
            st.session_state[turn] = st.session_state.get(turn, 0) + 1
            receive(file.getvalue(), file.name)
            # Streamlit would otherwise keep its own copy until the visitor leaves.
            context = get_script_run_ctx()
            if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
                context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)

    # No list of types: the contents tell the format, and the reader explains a refusal.
    st.file_uploader(title, key=key, on_change=take, max_upload_size=most_mb)
