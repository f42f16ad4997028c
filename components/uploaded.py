"""The visitor's patient file. How it is read is part of their settings."""

from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from components import visitor
from components.choices import change, settings, use
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Source, Table
from valuesets.outcomes.options import Progress, no_progress
from valuesets.patients import Layout, Visits, example_trial
from valuesets.patients.detecting.detection import with_answers
from valuesets.patients.example import EXAMPLE_NAME, is_example
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import Settings, for_another_file

EXAMPLE_VALUE_SET = "eq5d5l-uk-2026"
"""To go with the pounds and the threshold that every analysis starts with."""


@dataclass(eq=False)
class Upload:
    sources: tuple[Source, ...]
    asked: dict[str, ChoiceNeeded] = field(default_factory=dict)
    """Questions stay on the page once answered, so that a slip can be undone."""
    view: dict[str, Any] = field(default_factory=dict)
    """The state of controls that no setting holds."""

    @property
    def name(self) -> str:
        return self.sources[0].name

    @property
    def simulated(self) -> bool:
        return is_example(self.sources[0].sha256)

    @property
    def choices(self) -> dict[str, Any]:
        """The fields of Layout that the visitor has set. The rest are detected."""
        return settings().reading

    def choose(self, **fields: Any) -> None:
        self._use(with_answers(self.choices, fields))

    def forget(self, *fields: str) -> None:
        self._use({name: value for name, value in self.choices.items() if name not in fields})

    def start_again(self, **choices: Any) -> None:
        self.asked, self.view = {}, {}
        self._use(choices)

    def _use(self, choices: dict[str, Any]) -> None:
        use(settings().model_copy(update={"layout": None, "choices": choices}))

    def table(self) -> Table:
        return result().reader.table()

    def layout(self) -> Layout:
        return result().reader.layout()

    def visits(self) -> Visits:
        visits = result().reader.visits()
        if getattr(visits.time_obstacle, "field", None) == "date_order":
            visits.require_times()  # Until then, not even the order of the visits is known.
        return visits


def current() -> Upload | None:
    return st.session_state.get("upload")


def result(progress: Progress = no_progress) -> Result:
    """What follows from the visitor's file, if any, and their settings as they are now."""
    upload = current()
    sources = upload.sources if upload else ()
    return Result(sources, _settings_for(upload), visitor.shelf(), visitor.kept(), progress)


def _settings_for(upload: Upload | None) -> Settings:
    """The example comes with a value set. It is not stored, so no other file can inherit it as a choice."""
    now = settings()
    if upload and upload.simulated and now.value_set_is_default and not now.scoring:
        return now.model_copy(update={"scoring": (EXAMPLE_VALUE_SET,), "value_set_is_default": False})
    return now


def is_awaiting_file() -> bool:
    """Whether saved settings were opened before their file."""
    return current() is None and settings().layout is not None


def receive(data: bytes, name: str) -> None:
    source, awaited = Source.of_bytes(data, name), is_awaiting_file()
    reopened: Settings | None = st.session_state.get("reopened")
    remove(keeping_settings=awaited and not is_example(source.sha256))
    st.session_state["upload"] = Upload((source,))
    if reopened and not awaited and reopened.data_sha256 == source.sha256:
        use(reopened)
    elif not settings().layout:
        _keep_the_files_own_instrument()


def _keep_the_files_own_instrument() -> None:
    """A value set that was chosen for an earlier file says nothing about this one's questionnaire."""
    try:
        reader = result().reader
        if reader.expected and (shown := reader.detected().instrument) not in (None, reader.expected.id):
            change("choices", {"instrument": shown})
    except ValueSetsError:
        pass  # The Upload page says what is wrong.


def remove(*, keeping_settings: bool = False) -> None:
    st.session_state.pop("upload", None)
    visitor.forget_results()
    if not keeping_settings:
        use(for_another_file(settings()))


def load_example() -> None:
    if settings().value_set_is_default:  # Saved settings name even a set that nobody chose.
        change("scoring", ())
    receive(example_trial(), EXAMPLE_NAME)
    try:
        _ = result().trial
    except ValueSetsError:  # The value set chosen for another file cannot score it.
        use(settings().model_copy(update={"scoring": (), "value_set_is_default": True}))
