"""The value sets that the ids in Settings can name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError
from valuesets.patients import ByCountry, Tariff
from valuesets.patients.scoring.tariffs import countries_in
from valuesets.sets.agencies import MAPPED, Agency
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.instruments import Instrument
from valuesets.sets.reference.dsu import ID_PREFIX, DsuMapping
from valuesets.sets.shipped import built_in, built_in_sets
from valuesets.sets.valueset import ValueSet


@dataclass(frozen=True, eq=False)
class AvailableSets:
    """The shipped value sets, with the user's own and any DSU table that they have given."""

    own: Sequence[ValueSet] = ()
    find: Callable[[str], ValueSet] = built_in
    """Finds a set by its id, among the user's own too."""
    dsu: DsuMapping | None = None

    def tariff(self, ids: Sequence[str]) -> Tariff:
        """Find what scores the patients, from one id or from COUNTRY=ID for each country."""
        if tuple(ids) == (ByCountry.id,):
            raise AnalysisError(
                "No country has a value set yet.",
                "Choose a value set for at least one country.",
                setting="value_set",
            )
        if by_country := countries_in(ids):
            return ByCountry({country: self.find(id) for country, id in by_country.items()})
        if not ids[0].startswith(ID_PREFIX):
            return self.find(ids[0])
        if self.dsu is None or self.dsu.id != ids[0]:
            raise ChoiceNeeded(
                "dsu_table", f"'{ids[0]}' needs NICE's DSU lookup table, which we do not ship."
            )
        return self.dsu

    def for_agency(self, agency: Agency, instrument: Instrument) -> Tariff | None:
        """Find what an agency asks for. None where the user must choose a set, or load the DSU table."""
        scale = agency.scale_for(instrument)
        if scale and scale.startswith(MAPPED):
            return self.dsu if self.dsu and self.dsu.instrument is instrument else None
        return built_in(scale) if scale else None


def default_for(
    instrument: Instrument, own: Sequence[ValueSet] = (), agency: Agency | None = None
) -> ValueSet:
    """Pick the set that the dashboard starts on. It is no agency's choice, but may be its country's."""
    if agency and (scale := agency.value_sets.get(instrument.id, "")).startswith(MAPPED):
        return built_in(scale.removeprefix(MAPPED) + SUFFIX)
    if agency and (national := agency.national_sets(instrument)):
        return national[0]
    if instrument.example_sets:
        return built_in(instrument.example_sets[0])
    for each in (*built_in_sets(instrument), *own):
        if each.instrument == instrument:
            return each
    raise AnalysisError(f"There is no value set for {instrument.name}.", "Add your own.", setting="value_set")
