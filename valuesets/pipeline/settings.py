"""A saved analysis: every choice, and no patient data. Saved files must keep opening: add, never rename."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_serializer

from valuesets.errors import ValueSetsError
from valuesets.outcomes.options import ComparisonOptions, Options
from valuesets.patients import Layout
from valuesets.patients.detecting.detection import with_answers
from valuesets.pipeline import automatic, old_settings
from valuesets.pipeline.automatic import Automatic
from valuesets.report.options import PackOptions
from valuesets.saved import Record, read_saved, write_saved
from valuesets.sets.definition import Definition
from valuesets.sets.instruments import Instrument
from valuesets.sets.shipped import built_in_sets
from valuesets.sets.valueset import ValueSet

FORMAT_VERSION = 3

Scope = Literal["direct", "with-crosswalks", "chosen"]


class SettingsFileError(ValueSetsError):
    """A settings file that cannot be used as it stands."""


class Sensitivity(Record):
    """Which value sets the trial is analysed under, beside the base case."""

    scope: Scope = "direct"
    chosen: Annotated[tuple[str, ...], Field(max_length=300)] = ()

    def value_sets(
        self, instrument: Instrument, own: Iterable[ValueSet], find: Callable[[str], ValueSet]
    ) -> list[ValueSet]:
        if self.scope == "chosen":
            return [find(id) for id in dict.fromkeys(self.chosen)]
        shipped = built_in_sets(instrument, crosswalks=self.scope == "with-crosswalks")
        return [*(s for s in own if s.instrument == instrument), *shipped]


class Settings(Record):
    """Every choice that a result depends on."""

    data_sha256: str | None = None
    """The digest of the patient file that these settings were saved with."""
    scoring: tuple[str, ...] = ()
    """The ids that say how the patients are scored."""
    value_set_is_default: bool = False
    """Whether nobody chose the value set. If `scoring` is then empty, the instrument's default is used."""
    dsu_column: str | None = None
    dsu_sha256: str | None = None
    """The digest of the DSU table that scored the patients. The table is not saved."""
    layout: Layout | None = None
    choices: Annotated[dict[str, Any], Field(exclude=True)] = {}
    """Fields of Layout that the user has set since. With no `layout`, the rest are detected."""
    options: Options = Options()
    automatic: frozenset[Automatic] = frozenset()
    """The options that are left to suit the trial."""
    worked_out: Annotated[dict[Automatic, Any], Field(exclude=True)] = {}
    """What such options came to when the settings were saved. The file has these among its options."""
    imputed_the_earlier_way: Annotated[bool, Field(exclude=True)] = False
    """Whether these come from a file whose imputations, and so numbers, can no longer be repeated."""
    sensitivity: Sensitivity = Sensitivity()
    pack: PackOptions = PackOptions()
    own_value_sets: Annotated[tuple[Definition, ...], Field(max_length=50)] = ()

    @field_serializer("automatic")
    def _in_order(self, names: frozenset[Automatic]) -> list[Automatic]:
        return sorted(names)

    @property
    def reading(self) -> dict[str, Any]:
        """The choices of how to read the file: the saved layout, with what the user has set since."""
        return with_answers(dict(self.layout or {}), self.choices)


STARTING = Settings(value_set_is_default=True, automatic=frozenset(("missed_visits", "imputations")))
"""What the dashboard opens on."""


def for_another_file(settings: Settings) -> Settings:
    """Drop the choices that were about one file."""
    options = settings.options
    changes = {
        "comparison": ComparisonOptions(),
        "qalys": options.qalys.model_copy(
            update={"horizon_years": None, "schedule_years": (), "cost_schedule_years": ()}
        ),
        "costs": options.costs.model_copy(
            update={"cost_difference": None, "typed_costs": {}, "not_counted": (), "baseline_cost": None}
            | {"cost_currency": None, "exchange_rate": None}
        ),
        "submission": options.submission.without_states(),
    }
    about_file: dict[str, Any] = {
        "data_sha256": None,
        "layout": None,
        "choices": {},
        "worked_out": {},
        "imputed_the_earlier_way": False,
    }
    return settings.model_copy(update=about_file | {"options": options.model_copy(update=changes)})


def with_chosen(settings: Settings, options: Options, names: Collection[str]) -> Settings:
    """Take these options, of which the named ones have just been chosen and so are no longer automatic."""
    changes = {
        "options": options,
        "automatic": settings.automatic.difference(names),
        "worked_out": automatic.still_standing(settings.worked_out, names),
    }
    return settings.model_copy(update=changes)


def write_settings(settings: Settings) -> bytes:
    """Write a settings file. Every default is written out, so that no later release can change it."""
    changes = {
        "options": automatic.with_values(settings.options, settings.worked_out),
        "automatic": settings.automatic.union(settings.worked_out),
    }
    return write_saved(settings.model_copy(update=changes), "settings", FORMAT_VERSION, with_defaults=True)


def read_settings(data: bytes) -> Settings:
    """Read a settings file of any format, setting aside the values that nobody chose."""
    saved = read_saved(data, Settings, "settings", FORMAT_VERSION, SettingsFileError, old_settings.upgraded)
    written = saved.automatic - automatic.left_empty(saved.options) if saved.data_sha256 else ()
    changes = {
        "options": automatic.emptied(saved.options, saved.automatic),
        "automatic": saved.automatic.intersection(automatic.OF_METHOD),
        "worked_out": {name: automatic.value_of(saved.options, name) for name in written},
    }
    return saved.model_copy(update=changes)


def with_ids(settings: Settings, new_ids: Mapping[str, str]) -> Settings:
    """Rename value sets wherever the settings name them."""

    def renamed(ids: tuple[str, ...]) -> tuple[str, ...]:
        parts = (id.rpartition("=") for id in ids)
        return tuple(country + equals + new_ids.get(id, id) for country, equals, id in parts)

    return settings.model_copy(
        update={
            "scoring": renamed(settings.scoring),
            "sensitivity": settings.sensitivity.model_copy(
                update={"chosen": renamed(settings.sensitivity.chosen)}
            ),
            "pack": settings.pack.model_copy(
                update={
                    "value_sets": renamed(settings.pack.value_sets),
                    "added": tuple(
                        each.model_copy(update={"value_sets": renamed(each.value_sets)})
                        for each in settings.pack.added
                    ),
                }
            ),
        }
    )
