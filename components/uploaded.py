"""The visitor's upload and choices, and each step from its bytes to its visits. No step is done twice."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from components import visitor
from valuesets.errors import ValueSetsError
from valuesets.files import Table, read_table
from valuesets.patients import ChoiceNeeded, Layout, Visits, detect, read_visits
from valuesets.patients.detecting.detection import sheet_with_answers, with_answers
from valuesets.sets.dsu import DsuMapping

_Result = TypeVar("_Result")


@dataclass(eq=False)
class Upload:
    name: str
    data: bytes = field(repr=False)
    sha256: str
    simulated: bool
    choices: dict[str, Any] = field(default_factory=dict)
    """The fields of Layout that the visitor has set. The rest are detected."""
    asked: dict[str, ChoiceNeeded] = field(default_factory=dict)
    """Questions stay on the page once answered, so that a slip can be undone."""
    view: dict[str, Any] = field(default_factory=dict)
    """The state of controls that no field of Layout holds."""

    def choose(self, **fields: Any) -> None:
        self.choices = with_answers(self.choices, fields)

    def start_again(self, **choices: Any) -> None:
        self.choices, self.asked, self.view = choices, {}, {}

    def table(self) -> Table:
        sheet, read = self.choices.get("sheet"), partial(read_table, self.data, self.name)
        key = (self.sha256, self.name, sheet)
        return step("table", key, lambda: read(sheet) if sheet else sheet_with_answers(read))

    def layout(self) -> Layout:
        table = self.table()
        return step("layout", (table, repr(self.choices)), lambda: detect(table, **self.choices))

    def visits(self) -> Visits:
        table, layout = self.table(), self.layout()
        visits = step("visits", (table, layout.model_dump_json()), lambda: read_visits(table, layout))
        if getattr(visits.time_obstacle, "field", None) == "date_order":
            visits.require_times()  # Until then, not even the order of the visits is known.
        return visits


@dataclass
class Preferences:
    """Choices that outlast a file."""

    tariff_ids: tuple[str, ...] = ()
    """Empty until the visitor chooses."""
    dsu: DsuMapping | None = None
    awaiting_file: Layout | None = None
    """Saved settings that were opened before their file."""


def preferences() -> Preferences:
    found: Preferences = st.session_state.setdefault("upload.preferences", Preferences())
    return found


def current() -> Upload | None:
    return st.session_state.get("upload")


def receive(data: bytes, name: str, *, simulated: bool = False) -> None:
    remove()
    upload = st.session_state["upload"] = Upload(name, data, hashlib.sha256(data).hexdigest(), simulated)
    saved = preferences().awaiting_file
    if saved and not simulated:
        upload.start_again(**dict(saved))
        preferences().awaiting_file = None


def remove() -> None:
    st.session_state.pop("upload", None)
    visitor.forget_results()


def step(slot: str, key: Hashable, compute: Callable[[], _Result]) -> _Result:
    """Remembers a refusal as well as a result, so that a bad file is not parsed on every click."""

    def outcome() -> _Result | ValueSetsError:
        try:
            return compute()
        except ValueSetsError as error:
            return error.with_traceback(None)

    found = visitor.memo(f"upload.{slot}", key, outcome)
    if isinstance(found, ValueSetsError):
        raise found.with_traceback(None)
    return found
