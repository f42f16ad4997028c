"""A saved analysis: every choice, and no patient data. Saved files must keep opening: add, never rename."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from valuesets.errors import ValueSetsError
from valuesets.outcomes.defaults import Automatic
from valuesets.outcomes.options import ComparisonOptions, Options
from valuesets.patients import Layout
from valuesets.patients.detecting.detection import with_answers
from valuesets.report.options import PackOptions
from valuesets.saved import Record, read_saved, write_saved
from valuesets.sets.definition import Definition
from valuesets.sets.instruments import Instrument
from valuesets.sets.reference.dsu import ID_PREFIX
from valuesets.sets.shipped import built_in_sets
from valuesets.sets.valueset import ValueSet

FORMAT_VERSION = 2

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
    data_sha256: str | None = None
    """Of the patient file that these settings were saved with."""
    scoring: tuple[str, ...] = ()
    """The ids that say how the patients are scored."""
    value_set_is_default: bool = False
    """Whether nobody chose the value set. If `scoring` is then empty, the instrument's default is used."""
    dsu_column: str | None = None
    dsu_sha256: str | None = None
    """Of the DSU table that scored the patients, which is not saved."""
    layout: Layout | None = None
    choices: Annotated[dict[str, Any], Field(exclude=True)] = {}
    """Fields of Layout that the user has set since. With no `layout`, the rest are detected."""
    options: Options = Options()
    automatic: Annotated[frozenset[Automatic], Field(exclude=True)] = frozenset()
    """The options that are left to suit the trial. Saved settings say what they came to."""
    sensitivity: Sensitivity = Sensitivity()
    pack: PackOptions = PackOptions()
    own_value_sets: Annotated[tuple[Definition, ...], Field(max_length=50)] = ()

    @property
    def reading(self) -> dict[str, Any]:
        return with_answers(dict(self.layout or {}), self.choices)


STARTING = Settings(value_set_is_default=True, automatic=frozenset(("missed_visits", "imputations")))
"""What the dashboard opens on."""


def for_another_file(settings: Settings) -> Settings:
    """Less the choices that were about one file."""
    options = settings.options
    changes = {
        "comparison": ComparisonOptions(),
        "qalys": options.qalys.model_copy(
            update={"horizon_years": None, "schedule_years": (), "cost_schedule_years": ()}
        ),
        "costs": options.costs.model_copy(
            update={"cost_difference": None, "typed_costs": {}, "not_counted": (), "baseline_cost": None}
        ),
        "submission": options.submission.without_states(),
    }
    about_file: dict[str, Any] = {"data_sha256": None, "layout": None, "choices": {}}
    return settings.model_copy(update=about_file | {"options": options.model_copy(update=changes)})


def write_settings(settings: Settings) -> bytes:
    # Defaults are written out, so that a later release's defaults cannot change a saved analysis.
    return write_saved(settings, "settings", FORMAT_VERSION, with_defaults=True)


def read_settings(data: bytes) -> Settings:
    return read_saved(data, Settings, "settings", FORMAT_VERSION, SettingsFileError, _upgraded)


def _upgraded(settings: Settings, version: int) -> Settings:
    """Format 1 left out a patient with a missing covariate, and drew every imputation singly.

    It also left out, unasked, those whose age band straddles the DSU mapping's.
    """
    if version > 1:
        return settings
    options = settings.options
    changes = {
        "comparison": options.comparison.model_copy(
            update={"missing_covariate": "exclude", "reference_as_in_0_1": True}
        ),
        "qalys": options.qalys.model_copy(update={"imputed_singly": max(options.qalys.imputations, 20)}),
    }
    layout = settings.layout
    if layout and any(id.startswith(ID_PREFIX) for id in settings.scoring):
        layout = layout.model_copy(update={"age_bands": "exclude"})
    return settings.model_copy(update={"layout": layout, "options": options.model_copy(update=changes)})


def with_ids(settings: Settings, new_ids: Mapping[str, str]) -> Settings:
    """The same settings, after some value sets have been given other ids."""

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
