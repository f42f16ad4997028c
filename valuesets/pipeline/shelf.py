"""The value sets that the ids in Settings can name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError
from valuesets.patients import ByCountry, Tariff
from valuesets.patients.scoring.tariffs import countries_in
from valuesets.sets.dsu import ID_PREFIX, DsuMapping
from valuesets.sets.instruments import Instrument
from valuesets.sets.shipped import built_in, built_in_sets
from valuesets.sets.valueset import ValueSet


@dataclass(frozen=True, eq=False)
class Shelf:
    own: Sequence[ValueSet] = ()
    find: Callable[[str], ValueSet] = built_in
    """Knows the user's own sets too."""
    dsu: DsuMapping | None = None

    def tariff(self, ids: Sequence[str]) -> Tariff:
        """From one id, or from COUNTRY=ID for each country."""
        if tuple(ids) == (ByCountry.id,):
            raise AnalysisError("Choose a value set for at least one country.")
        if by_country := countries_in(ids):
            return ByCountry({country: self.find(id) for country, id in by_country.items()})
        if not ids[0].startswith(ID_PREFIX):
            return self.find(ids[0])
        if self.dsu is None or self.dsu.id != ids[0]:
            raise ChoiceNeeded(
                "dsu_table", f"'{ids[0]}' needs NICE's DSU lookup table, which we do not ship."
            )
        return self.dsu


def default_for(instrument: Instrument, own: Sequence[ValueSet] = ()) -> ValueSet:
    """What the dashboard starts on. It is no agency's choice."""
    if instrument.example_sets:
        return built_in(instrument.example_sets[0])
    for each in (*built_in_sets(instrument), *own):
        if each.instrument == instrument:
            return each
    raise AnalysisError(f"There is no value set for {instrument.name}. Add your own.")
