"""Keeps a page's selection in its URL, as ids, and remembers it while the visitor is elsewhere."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from components.text import plain


def begin_run() -> None:
    """Count this run of the script, so that `remember` can tell a visitor's first."""
    st.session_state["linked.runs"] = st.session_state.get("linked.runs", 0) + 1


def recall(page: str, parameter: str, default: str) -> str:
    """The URL's value, else the one last used on this page, else the default."""
    remembered: str = st.session_state.get(f"linked.{page}.{parameter}", default)
    return st.query_params.get(parameter, remembered)


def remember(page: str, parameter: str, value: str) -> None:
    """Keep a parameter's value for this page, and write it to the URL."""
    st.session_state[f"linked.{page}.{parameter}"] = value
    # Until shell/main.js has run, each write would cost a press of Back, and a default can go without saying.
    if st.session_state["linked.runs"] == 1 and parameter not in st.query_params:
        return
    if st.query_params.get(parameter) != value:
        st.query_params[parameter] = value


def keep_unless(page: str, parameter: str, value: str, default: str) -> None:
    """Remember a value, but leave it out of the URL while it is the default.

    This is for a switch that most visitors never touch, so that their links stay short.
    """
    if value != default:
        remember(page, parameter, value)
        return
    st.session_state[f"linked.{page}.{parameter}"] = value
    if parameter in st.query_params:
        del st.query_params[parameter]


def bound(
    page: str, parameter: str, value: object, encode: Callable[[Any], str] = str, widget: str = ""
) -> dict[str, Any]:
    """Arguments that make a widget show `value` and write its changes to the URL."""
    key = f"{page}.{parameter}.{widget}"
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: remember(page, parameter, encode(st.session_state[key]))}


def known(page: str, parameter: str, options: Mapping[str, str], default: str) -> str:
    """The URL's choice among `options`, which maps ids to labels. Says so if it names none of them."""
    value = recall(page, parameter, default)
    if value not in options:
        st.warning(plain(f"The link's {parameter}, '{value}', is not known. Showing: {options[default]}."))
        value = default
    return value


def switch(
    page: str,
    parameter: str,
    label: str,
    options: Mapping[str, str],
    help: str | None = None,
    *,
    labelled: bool = True,
) -> str:
    """Draw a row of choices that is kept in the URL, and return the one chosen. The first is the default."""
    default = next(iter(options))
    value = known(page, parameter, options, default)
    keep_unless(page, parameter, value, default)
    if labelled:
        st.markdown(label, width="content", help=help)
    st.segmented_control(
        label,
        list(options),
        format_func=options.__getitem__,
        required=True,
        label_visibility="collapsed",
        **bound(page, parameter, value),
    )
    return value
