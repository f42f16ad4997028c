"""Gives each visit its utility: a lookup of its state."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, warning
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, list_some
from valuesets.patients.detecting.column_names import fold
from valuesets.patients.reading.answers import UNCONSCIOUS
from valuesets.patients.reading.cells import quoted
from valuesets.patients.reading.problems import INCOMPLETE, SCORED, Problems, as_statuses
from valuesets.patients.scoring import demographics
from valuesets.patients.scoring.tariffs import ByCountry, Tariff, check_fit
from valuesets.patients.visits import Counts, Visits
from valuesets.sets.own.importing import doubts_about
from valuesets.sets.reference.dsu import DsuMapping
from valuesets.sets.valueset import ValueSet

UNSCORED = (
    "no age or sex that the DSU mapping can use",
    "an age band that straddles the DSU mapping's",
    "no value set for their country",
)
_NO_AGE_OR_SEX, _STRADDLING, _NO_COUNTRY = 1, 2, 3
_PLACED = {
    "average": "the utility is averaged over its ages",
    "younger": "the younger band is used",
    "older": "the older band is used",
    "exclude": "no utility is given",
}


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """Each visit's utility and status under one tariff, aligned to `Visits.frame`."""

    name: str
    tariff: Tariff | None
    value_sets: tuple[ValueSet, ...]
    utility: Floats
    """0 for dead, NaN when not scored."""
    status: pd.Series
    problem: pd.Series
    counts: Counts
    caveats: tuple[Caveat, ...] = ()
    unscored: Ints | None = None
    """Why a whole answer has no utility: a position in UNSCORED counted from 1, else 0."""


def score(visits: Visits, tariff: Tariff | None) -> Scores:
    """Give each visit its utility under a tariff. With none, take the utilities that the file gives."""
    frame = visits.frame
    if tariff is None:
        if visits.instrument:
            raise AnalysisError(
                f"The file holds {visits.instrument.name} answers.",
                "Choose a value set for them.",
                setting="value_set",
            )
        name, utility = "utilities given in the file", frame["utility"].to_numpy()
        return Scores(name, None, (), utility, frame["status"], frame["problem"], visits.counts)
    if isinstance(tariff, DsuMapping):
        return _by_age_and_sex(visits, tariff)
    if isinstance(tariff, ByCountry):
        return _by_country(visits, tariff)
    utility = _look_up(visits, tariff)
    if tariff.definition.unconscious is not None and frame["unconscious"].any():
        return _amended(visits, tariff, (tariff,), utility, Problems(frame["row"].to_numpy()))
    status, problem = frame["status"], frame["problem"]
    return Scores(
        tariff.name, tariff, (tariff,), utility, status, problem, visits.counts, _own_set_caveats((tariff,))
    )


def _own_set_caveats(value_sets: tuple[ValueSet, ...]) -> tuple[Caveat, ...]:
    return tuple(warning("own-value-set", text) for each in value_sets for text in doubts_about(each))


def _look_up(visits: Visits, value_set: ValueSet) -> Floats:
    """Each visit's utility under one value set."""
    check_fit(value_set, visits.instrument)
    state = visits.frame["state"].to_numpy()
    utility = np.where(state >= 0, value_set.utilities[state], visits.frame["utility"].to_numpy())
    if value_set.definition.unconscious is not None:
        utility[visits.frame["unconscious"].to_numpy()] = value_set.definition.unconscious
    return utility


def _by_age_and_sex(visits: Visits, mapping: DsuMapping) -> Scores:
    """Score with NICE's DSU mapping, which depends on age band and sex."""
    check_fit(mapping, visits.instrument)
    state = visits.frame["state"].to_numpy()
    problems = Problems(visits.frame["row"].to_numpy())
    weights, straddles, age, age_reasons = demographics.age_bands(visits)
    sex, sex_codes, sex_reasons = demographics.sexes(visits)
    for codes, reasons in ((age, age_reasons), (sex_codes, sex_reasons)):
        problems.add_each(np.where(state >= 0, codes % len(reasons), len(reasons)), [*reasons, ""])
    known = (state >= 0) & (weights.sum(axis=1)[age] > 0) & (sex >= 0)
    mapped = sum(weights[age, band] * each[sex, state] for band, each in enumerate(mapping.utilities))
    utility = np.where(known, mapped, visits.frame["utility"].to_numpy())
    problems.note(
        "dsu-mapping",
        f"{mapping.between} It used age from '{visits.layout.age}', and sex from '{visits.layout.sex}'.",
    )
    straddling, rule = (state >= 0) & straddles[age] & (sex >= 0), visits.layout.age_bands
    lacking = (state >= 0) & ~known & ~straddling
    if straddling.any():
        who = f"For {headcount(demographics.patients_in(visits, straddling), 'patient')}"
        text = f"{who}, the age band straddles the DSU mapping's, and {_PLACED[rule or 'exclude']}."
        (problems.warn if rule == "exclude" else problems.note)(
            "age-band-straddles", text, setting="age_bands"
        )
    if lacking.any():
        patients = headcount(demographics.patients_in(visits, lacking), "patient")
        problems.warn(
            "no-age-or-sex", f"The DSU mapping could not score {patients} with no usable age or sex."
        )
    unscored = np.select([lacking, straddling & ~known], [_NO_AGE_OR_SEX, _STRADDLING]).astype(np.int8)
    return replace(_amended(visits, mapping, (), utility, problems), unscored=unscored)


def _by_country(visits: Visits, tariff: ByCountry) -> Scores:
    """Score each patient with their own country's value set."""
    countries = demographics.countries(visits)
    answered = visits.frame["state"].to_numpy() >= 0
    utility, problems = visits.frame["utility"].to_numpy().copy(), Problems(visits.frame["row"].to_numpy())
    chosen = {fold(country): value_set for country, value_set in tariff.sets.items()}
    sets = [chosen.get(fold(country)) for country in countries.categories]
    used = tuple(dict.fromkeys(filter(None, sets)))
    if not used:
        raise AnalysisError(
            f"None of the countries in '{visits.layout.country}' has a value set.",
            f"Choose one for {list_some(countries.categories)}.",
            setting="value_set",
        )
    for value_set in used:
        rows = np.array([*(each is value_set for each in sets), False])[countries.codes]
        utility[rows] = _look_up(visits, value_set)[rows]
    lacking = [country for country, each in zip(countries.categories, sets, strict=True) if not each]
    reasons = [
        "" if each else f"No value set is chosen for {quoted(country)}."
        for country, each in zip(countries.categories, sets, strict=True)
    ]
    problems.add_each(np.where(answered, countries.codes, len(sets)), [*reasons, "", "No country."])
    if lost := int((answered & np.isnan(utility)).sum()):
        problems.warn(
            "country-without-value-set",
            f"No utility was given to {headcount(lost, 'answered visit')} "
            "with no country, or no value set for it.",
            f"No value set is chosen for {list_some(lacking)}." if lacking else "",
        )
    unscored = np.where(answered & np.isnan(utility), _NO_COUNTRY, 0)
    return replace(_amended(visits, tariff, used, utility, problems), unscored=unscored)


def _amended(
    visits: Visits, tariff: Tariff, value_sets: tuple[ValueSet, ...], utility: Floats, more: Problems
) -> Scores:
    """Build Scores with new statuses, for a tariff that scores more or fewer visits than have a state."""
    frame = visits.frame
    codes = frame["status"].cat.codes.to_numpy().copy()
    revived: Mask = frame["unconscious"].to_numpy() & ~np.isnan(utility)
    codes[(codes == SCORED) & np.isnan(utility)] = INCOMPLETE
    codes[revived] = SCORED
    texts, problems = list(frame["problem"].cat.categories), Problems(frame["row"].to_numpy())
    problem_codes = frame["problem"].cat.codes.to_numpy().astype(np.int64)
    problems.add_each(
        np.where(revived, problem_codes + len(texts), problem_codes),
        [*texts, *(text.replace(UNCONSCIOUS, "").strip() for text in texts)],
    )
    problems.extend(more)
    status = pd.Series(as_statuses(codes), name="status")
    problem = pd.Series(problems.by_row(), name="problem")
    caveats = (*more.caveats, *_own_set_caveats(value_sets))
    return Scores(tariff.name, tariff, value_sets, utility, status, problem, Counts.of(status), caveats)
