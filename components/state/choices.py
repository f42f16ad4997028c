"""The visitor's settings, which outlive any page, and widgets that are tied to them."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from valuesets.pipeline.settings import STARTING, Settings, with_chosen

BEFORE_AGENCY = "before_agency"
"""Where the choices that an agency replaced are kept."""


def settings() -> Settings:
    """Give the visitor's settings as they are now."""
    current: Settings = st.session_state.setdefault("settings", STARTING)
    return current


def use(changed: Settings) -> None:
    """Replace the visitor's settings."""
    st.session_state["settings"] = changed


def _with(record: Any, path: list[str], value: object) -> Any:
    """Copy a record with the field at this path changed, and checked."""
    inner = _with(getattr(record, path[0]), path[1:], value) if path[1:] else value
    return type(record).model_validate(dict(record) | {path[0]: inner})


def supposing(path: str, value: object) -> Settings:
    """Give the settings as they would be with one of them changed, for a view. Nothing is stored."""
    supposed: Settings = _with(settings(), path.split("."), value)
    return supposed


def change(path: str, value: object) -> None:
    """Set one of the settings, such as "options.qalys.discount"."""
    changed = supposing(path, value)
    use(with_chosen(changed, changed.options, [path.rpartition(".")[2]]))


def bound(
    path: str,
    show: Callable[[Any], Any] = lambda value: value,
    read: Callable[[Any], Any] = lambda value: value,
) -> dict[str, Any]:
    """Make the arguments that tie a widget to one of the settings, converting to and from what it shows."""
    value: Any = settings()
    for name in path.split("."):
        value = getattr(value, name)
    key = f"settings.{path}"
    st.session_state[key] = show(list(value) if isinstance(value, tuple) else value)
    return {"key": key, "on_change": lambda: change(path, read(st.session_state[key]))}


def bound_percent(path: str) -> dict[str, Any]:
    """Make the arguments that tie a widget in percent to a rate in the settings."""
    return bound(
        path, lambda rate: rate and round(100 * rate, 8), lambda shown: shown and round(shown / 100, 10)
    )
