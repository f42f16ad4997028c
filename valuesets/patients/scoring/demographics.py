"""Each visit's age and sex, as NICE's DSU mapping and population norms need them. Neither is ever guessed."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.errors import list_some
from valuesets.flags import flag_of
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import AGE_BAND_RULES
from valuesets.patients.choices.questions import Question, some_rows
from valuesets.patients.detecting.column_names import fold, inverted
from valuesets.patients.reading.cells import quoted
from valuesets.patients.reading.levels import read_answer
from valuesets.patients.reading.repeats import patients_own
from valuesets.patients.visits import Visits
from valuesets.sets.reference.dsu import AGE_BANDS, SEXES, age_range, band_of
from valuesets.sets.reference.population import OLDEST

_SEX_OF = inverted(vocabulary.SEXES)
_NO_BAND = np.zeros(len(AGE_BANDS))
_OPEN_BAND_ENDS = 89
"""The last age counted when a band such as 60+ is shared out among the DSU's bands."""

Classified = tuple[Ints, Ints, list[str]]
"""Each row's position in SEXES, or -1; each row's code from `_column`; and by code, why it has no sex."""


def age_bands(visits: Visits) -> tuple[Floats, Mask, Ints, list[str]]:
    """Place each distinct age in the DSU's bands.

    Returns:
        weights: For each distinct age, its weight in each band.
        straddles: For each distinct age, whether it spans several bands.
        codes: For each row, which distinct age it has.
        why: For each distinct age, the reason that it has no band, or "".
    """
    codes, texts = _column(visits, "age")
    no_age = (_NO_BAND, "No age, which the DSU mapping needs.")
    spans, reasons = zip(*map(_bands_spanned, texts), no_age, strict=True)
    weights, rule = np.array(spans), visits.layout.age_bands
    straddles = (weights > 0).sum(axis=1) > 1
    if rule is None and (asked := straddles[codes] & (visits.frame["state"].to_numpy() >= 0)).any():
        raise ChoiceNeeded(
            "age_bands",
            f"For {headcount(patients_in(visits, asked), 'patient')}, the age band straddles "
            f"two of the DSU's ({', '.join(label for _, label in AGE_BANDS)}). How should they be placed?",
            AGE_BAND_RULES,
            some_rows(visits.frame["row"].to_numpy(), asked),
        )
    why = list(reasons)
    if rule == "average":
        return weights, straddles, codes, why
    for at in np.flatnonzero(straddles):
        spanned, weights[at] = np.flatnonzero(weights[at]), 0
        if rule in ("younger", "older"):
            weights[at, spanned[0 if rule == "younger" else -1]] = 1
        else:
            why[at] = f"The age band {quoted(texts[at])} does not lie within one of the DSU's bands."
    return weights, straddles, codes, why


def _bands_spanned(text: str) -> tuple[Floats, str]:
    """The share of an age band's years in each of the DSU's bands, and the reason if there is none."""
    ages = age_range(text)
    if ages is None or ages[0] > OLDEST:
        return _NO_BAND, f"{quoted(text)} is not an age, which the DSU mapping needs."
    youngest = ages[0]
    oldest = min(ages[1], max(youngest, _OPEN_BAND_ENDS))
    bands = band_of(np.arange(int(youngest), int(oldest) + 1))
    if bands[0] < 0:
        return _NO_BAND, f"The DSU mapping is for ages of 18 and over, not {quoted(text)}."
    return np.bincount(bands, minlength=len(AGE_BANDS)) / len(bands), ""


def ages(visits: Visits) -> tuple[Floats, bool]:
    """Each row's age, NaN if unknown; and whether any is the middle of a band or the start of an open one."""
    codes, texts = _column(visits, "age")
    spans = [span if span and span[0] <= OLDEST else None for span in map(age_range, texts)]
    middles = [_middle(*span) if span else np.nan for span in spans]
    return np.array([*middles, np.nan])[codes], any(span and span[0] != span[1] for span in spans)


def _middle(youngest: float, oldest: float) -> float:
    return youngest if np.isinf(oldest) else (youngest + oldest) / 2


def patients_in(visits: Visits, rows: Mask) -> int:
    """Count the patients in these rows. A row with no id counts as one."""
    patient = visits.frame["id"].cat.codes.to_numpy()[rows]
    return len(np.unique(patient[patient >= 0])) + int((patient < 0).sum())


def sexes(visits: Visits) -> Classified:
    """Classify each row as male or female. Asks if the codes do not say which is which."""
    codes, texts = _column(visits, "sex")
    told = {fold(code): sex for code, sex in visits.layout.sex_codes.items()}
    folded = [fold(text) for text in texts]
    # Beside H for hombre, M is mujer.
    known = {} if "h" in folded and "f" not in folded else _SEX_OF | {"h": "male"}
    if texts and not any(text in told or text in known for text in folded):
        raise Question(
            "sex_codes",
            f"The column '{visits.layout.sex}' holds {list_some(texts)}. Which means male, and which female?",
            {text: (f"{text} is male", {"sex_codes": _male_being(text, texts)}) for text in texts[:20]},
            f"Give {flag_of('sex_codes', 'CODE=male,CODE=female')}.",
            some_rows(visits.frame["row"].to_numpy(), codes >= 0),
        )
    found = [told.get(text) or known.get(text) for text in folded]
    reasons = [
        "" if sex else f"The DSU mapping needs male or female, not {quoted(text)}."
        for sex, text in zip(found, texts, strict=True)
    ]
    classes = np.array([*(SEXES.index(sex) if sex else -1 for sex in found), -1])
    return classes[codes], codes, [*reasons, "No sex, which the DSU mapping needs."]


def _male_being(code: str, texts: list[str]) -> dict[str, str]:
    """The sex codes that follow from this one being male.

    Female is the only other code that is not one for missing. Among several, it is left unsaid.
    """
    others = [text for text in texts if text != code and read_answer(text).kind != "missing"]
    return {code: "male"} | ({others[0]: "female"} if len(others) == 1 else {})


def countries(visits: Visits) -> pd.Categorical:
    """Give each row's country, as the file spells it."""
    return pd.Categorical.from_codes(*_column(visits, "country"))


def _column(visits: Visits, role: str) -> tuple[Ints, list[str]]:
    """A role's code for each row and its texts, with a patient's gaps filled from their other rows.

    Many files give these only on a patient's first row. A code is a position in the texts, or -1 for a blank.
    So callers put the entry for a blank last in whatever they index by code.
    """
    name = getattr(visits.layout, role)
    if name is None:
        question = f"This way of scoring needs each patient's {role}. Which column holds it?"
        raise ChoiceNeeded(role, question, {column: column for column in visits.other_columns})
    column = visits.column(name)
    codes, _ = patients_own(column.cat.codes.to_numpy(), visits.frame["id"].cat.codes.to_numpy())
    return codes, list(column.cat.categories)
