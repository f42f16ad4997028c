"""The visitor's patient file. How it is read is part of their settings."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import streamlit as st
from pydantic import BaseModel

from components.state import visitor
from components.state.choices import change, settings, use
from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Source, Table
from valuesets.outcomes.submission.options import ModelArm
from valuesets.patients import Join, Layout, Visits
from valuesets.patients.detecting.detection import with_answers
from valuesets.patients.example import EXAMPLE_NAME, EXAMPLES, is_example, is_same_file
from valuesets.pipeline.replacing import for_new_file, is_another_trial
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import STARTING, Settings, for_another_file
from valuesets.report.options import StoryId
from valuesets.runtime.progress import Progress, no_progress

EXAMPLE_VALUE_SET = "eq5d5l-uk-2026"
"""To go with the pounds and the threshold that every analysis starts with."""
EXAMPLE_MODEL = (
    ModelArm(name="Usual care", years={"Remission": 3.0, "Active disease": 5.0}, cost=24_000),
    ModelArm(name="New treatment", years={"Remission": 4.5, "Active disease": 3.5}, cost=30_000),
)
"""A made-up model in the example trial's disease states."""

NEXT_STORY = "next_story"
"""Where the question that the visitor started from waits for the file that they went to upload."""

_MOST_UNDOS = 50
_REMOVED = "removed_upload"


@dataclass(frozen=True)
class Answered:
    """A question about the file and the visitor's reply, kept so that it can be shown and taken back."""

    question: str
    answer: str
    fields: Mapping[str, Any]
    """The choices that the answer made."""
    before: Mapping[str, Any]
    """What those were until then, where they were chosen at all."""


@dataclass(eq=False)
class Upload:
    """The visitor's files, and the history of their choices about how to read them."""

    sources: tuple[Source, ...]
    """The patient file, then any that are joined to it."""
    answered: list[Answered] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    """A sentence for each choice that stopped applying, shown with every result until it is dismissed."""
    view: dict[str, Any] = field(default_factory=dict)
    """The state of controls that no setting holds."""
    last_layout: Layout | None = None
    """How the last file that could be read was read, which is what the choices were about."""
    story: StoryId | None = None
    """What the visitor is working on with this file, if they have shown that."""
    _history: list[tuple[Settings, dict[str, Any]]] = field(default_factory=list)
    """For each change to the choices: the settings before it, and the choices after."""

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
        """Set some fields of Layout, in a step that can be undone."""
        self._use(with_answers(self.choices, fields))

    def forget(self, *fields: str) -> None:
        """Leave these fields to be detected again."""
        self._use({name: value for name, value in self.choices.items() if name not in fields})

    def start_again(self, **choices: Any) -> None:
        """Drop every choice but those given. The further tables stay joined."""
        self.view = {name: value for name, value in self.view.items() if name == "editor"}
        joins = self.choices.get("joins")
        self._use(({"joins": joins} if joins else {}) | choices)

    def answer(self, question: str, answer: str, fields: Mapping[str, Any]) -> None:
        """Make the choices that answer a question, and record the answer."""
        before = {name: value for name, value in self.choices.items() if name in fields}
        self.choose(**fields)
        others = [each for each in self.answered if each.question != question]
        self.answered = [*others, Answered(question, answer, fields, before)]

    @property
    def answers(self) -> list[Answered]:
        """The answered questions that no later choice has overruled."""
        now = self.choices
        return [
            each
            for each in self.answered
            if all(name in now and now[name] == value for name, value in each.fields.items())
        ]

    def take_back(self, answered: Answered) -> None:
        """Put the choices that an answer made back as they were."""
        rest = {name: value for name, value in self.choices.items() if name not in answered.fields}
        self._use({**rest, **answered.before})

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to take back. Reopening settings clears the history."""
        return bool(self._history) and self._history[-1][1] == self.choices

    def undo(self) -> None:
        if self.can_undo:
            before, _ = self._history.pop()
            use(settings().model_copy(update={"layout": before.layout, "choices": before.choices}))

    def _use(self, choices: dict[str, Any]) -> None:
        """Replace the choices, and note the change for Undo."""
        before = settings()
        use(before.model_copy(update={"layout": None, "choices": choices}))
        self._history = [*self._history[-_MOST_UNDOS:], (before, self.choices)]

    def joins(self) -> tuple[Join, ...]:
        """The tables that are joined, even while reopened settings still wait for one's file."""
        try:
            return result().reader.joins()
        except ValueSetsError:
            return Layout(joins=self.choices.get("joins", ())).joins

    def add_file(self, data: bytes, name: str) -> None:
        source = Source.of_bytes(data, name)
        if source.sha256 not in (each.sha256 for each in self.sources):
            self.sources += (source,)

    def remove_join(self, position: int) -> None:
        """Stop joining a table. Its file goes too, unless another of its sheets is joined."""
        self.note_layout()
        joins = list(self.joins())
        file = joins.pop(position).file
        if file and all(each.file != file for each in joins):
            self.sources = self.sources[:file] + self.sources[file + 1 :]
            joins = [
                each.model_copy(update={"file": each.file - 1}) if each.file > file else each
                for each in joins
            ]
        self.choose(joins=tuple(joins))
        self._history = []
        self.keep_what_applies()

    def drop_further_files(self) -> None:
        """Stop joining every file but the patient file, and say so."""
        names = list_some(f"'{each.name}'" for each in self.sources[1:])
        if "joins" in self.choices:
            self.choose(joins=tuple(each for each in self.joins() if not each.file))
        self.sources = self.sources[:1]
        self.dropped.append(f"The new file seems to be of other patients, so it is not joined to {names}.")

    def note_layout(self) -> None:
        """Remember how the file is read now, before something changes it."""
        with suppress(ValueSetsError):
            self.last_layout = self.layout()

    def keep_what_applies(self) -> None:
        """Drop the choices that no longer fit the data, and say which."""
        # A file that cannot be read drops nothing, so the choices are still there for the next.
        with suppress(ValueSetsError):
            kept, dropped = for_new_file(settings(), self.sources, visitor.cache(), self.last_layout)
            use(kept)
            self.dropped += dropped

    def table(self) -> Table:
        return result().reader.table()

    def layout(self) -> Layout:
        return result().reader.layout()

    def visits(self) -> Visits:
        visits = result().reader.visits()
        if getattr(visits.time_obstacle, "field", None) == "date_order":
            visits.require_times()  # Until then, not even the order of the visits is known.
        return visits


@dataclass(frozen=True)
class Removed:
    """A file that the visitor has removed, held so that they can bring it back."""

    upload: Upload
    settings_before: Settings
    settings_after: Settings


def current() -> Upload | None:
    return st.session_state.get("upload")


def result(progress: Progress = no_progress) -> Result:
    """What follows from the visitor's file, if any, and their settings as they are now."""
    upload = current()
    sources = upload.sources if upload else ()
    return Result(sources, _settings_for(upload), visitor.sets_at_hand(), visitor.cache(), progress)


def _settings_for(upload: Upload | None) -> Settings:
    """The visitor's settings, with the example's value set if they chose none for it.

    That set is not stored, so no other file can inherit it as a choice.
    """
    now = settings()
    if upload and upload.simulated and now.value_set_is_default and not (now.scoring or now.options.agency):
        return now.model_copy(update={"scoring": (EXAMPLE_VALUE_SET,), "value_set_is_default": False})
    return now


def is_awaiting_file() -> bool:
    """Whether saved settings were opened before their file."""
    return current() is None and settings().layout is not None


def receive(data: bytes, name: str) -> None:
    """Take a new patient file, keeping whichever choices for the last one still apply."""
    source, old, awaited = Source.of_bytes(data, name), current(), is_awaiting_file()
    reopened: Settings | None = st.session_state.get("reopened")
    st.session_state.pop(_REMOVED, None)
    if old and old.view.get("instrument_shown", "") == old.choices.get("instrument"):
        old.forget("instrument")  # It was that file's own, and nobody's choice.
    if old:
        old.note_layout()
    carried = None if is_example(source.sha256) else old
    if carried and carried.sources[1:] and is_another_trial(carried.sources[0], source, carried.choices):
        carried.drop_further_files()
    remove(keeping_settings=bool(awaited or old) and not is_example(source.sha256))
    further = carried.sources[1:] if carried else ()
    upload = st.session_state["upload"] = Upload((source, *(s for s in further if s.sha256 != source.sha256)))
    upload.story = st.session_state.pop(
        NEXT_STORY, carried.story if carried and not carried.simulated else None
    )
    if reopened and not awaited and is_same_file(reopened.data_sha256 or "", source.sha256):
        use(reopened)
    elif carried:
        upload.answered, upload.dropped = carried.answered, carried.dropped
        upload.last_layout = carried.last_layout
        upload.keep_what_applies()
        upload.view["carried"] = upload.choices
    if not settings().layout and "instrument" not in upload.choices:
        _keep_the_files_own_instrument(upload)


def _keep_the_files_own_instrument(upload: Upload) -> None:
    """Choose the instrument that the file shows, where the value set expects another.

    A value set that was chosen for an earlier file says nothing about this one's questionnaire.
    """
    with suppress(ValueSetsError):  # The Upload page says what is wrong.
        reader = result().reader
        if reader.expected and (shown := reader.detected().instrument) not in (None, reader.expected.id):
            change("choices", upload.choices | {"instrument": shown})
            upload.view["instrument_shown"] = shown


def remove(*, keeping_settings: bool = False) -> None:
    """Forget the patient file and its results and, unless told to keep them, the settings made for it."""
    had_file = st.session_state.pop("upload", None) is not None
    visitor.forget_results()
    if settings().options.submission.model == EXAMPLE_MODEL:  # Made-up years must not meet real patients.
        use(_without_states(settings()))
    if not keeping_settings:
        use(for_another_file(settings()))
        if had_file:  # Or the next trial's slides would bear this one's name, and tell its story.
            for name in ("title", "story", "order"):
                change(f"pack.{name}", getattr(STARTING.pack, name))


def _without_states(now: Settings) -> Settings:
    options = now.options.model_copy(update={"submission": now.options.submission.without_states()})
    return now.model_copy(update={"options": options})


def set_aside() -> None:
    """Remove the patient file, but hold it until another arrives, so that `bring_back` can undo this."""
    if upload := current():
        before = settings()
        remove()
        st.session_state[_REMOVED] = Removed(upload, before, settings())


def removed() -> Removed | None:
    return st.session_state.get(_REMOVED)


def bring_back() -> None:
    """Use the removed file again, with the choices that went with it. Any made since then stand."""
    if held := st.session_state.pop(_REMOVED, None):
        st.session_state["upload"] = held.upload
        use(_restored(held.settings_before, held.settings_after, settings()))


def _restored(before: Any, after: Any, now: Any) -> Any:
    """Take back a change to a record, from `before` to `after`, in each field that is still as it left it."""
    if now == after:
        return before
    if not all(isinstance(each, BaseModel) for each in (before, after, now)):
        return now
    fields = {name: _restored(getattr(before, name), getattr(after, name), value) for name, value in now}
    return now.model_copy(update=fields)


def load_example(name: str = EXAMPLE_NAME) -> None:
    """Use one of the simulated `EXAMPLES` as the patient file."""
    if settings().value_set_is_default:  # Saved settings name even a set that nobody chose.
        change("scoring", ())
    receive(EXAMPLES[name](), name)
    try:
        _ = result().trial
    except ValueSetsError:  # The value set chosen for another file cannot score it.
        use(settings().model_copy(update={"scoring": (), "value_set_is_default": True}))


def load_example_model() -> None:
    """Use the example trial, with its disease states and a made-up model."""
    load_example()
    change("options.submission.states.column", "disease_state")
    change("options.submission.model", EXAMPLE_MODEL)
