"""Each visit's age band and sex, as NICE's DSU mapping needs them. Neither is ever guessed."""

import numpy as np
import pandas as pd

from valuesets.arrays import Ints
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import list_some
from valuesets.patients import vocabulary
from valuesets.patients.column_names import fold, inverted
from valuesets.patients.questions import Question, some_rows
from valuesets.patients.reading.cells import quoted
from valuesets.patients.reading.levels import read_answer
from valuesets.patients.reading.repeats import patients_own
from valuesets.patients.visits import Visits
from valuesets.sets.dsu import AGE_BANDS, SEXES, age_range

_SEX_OF = inverted(vocabulary.SEXES)
_OLDEST = 120

Classified = tuple[Ints, Ints, list[str]]
"""Per row its class, or -1; per row a code; and by that code, why there is no class."""


def age_bands(visits: Visits) -> Classified:
    codes, texts = _column(visits, "age")
    bands, reasons = zip(*map(_age_band, texts), (-1, "No age, which the DSU mapping needs."), strict=True)
    return np.array(bands)[codes], codes, list(reasons)


def _age_band(text: str) -> tuple[int, str]:
    ages = age_range(text)
    if ages is None or ages[0] > _OLDEST:
        return -1, f"{quoted(text)} is not an age, which the DSU mapping needs."
    youngest, oldest = np.searchsorted([start for start, _ in AGE_BANDS], ages, side="right") - 1
    if oldest < 0:
        return -1, f"The DSU mapping is for ages of 18 and over, not {quoted(text)}."
    if youngest != oldest:
        return -1, f"The age band {quoted(text)} does not lie within one of the DSU's bands."
    return int(youngest), ""


def sexes(visits: Visits) -> Classified:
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
            "Give --sex-codes CODE=male,CODE=female.",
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
    """Female is the only other code that is not one for missing. Among several, it is left unsaid."""
    others = [text for text in texts if text != code and read_answer(text).kind != "missing"]
    return {code: "male"} | ({others[0]: "female"} if len(others) == 1 else {})


def countries(visits: Visits) -> pd.Categorical:
    return pd.Categorical.from_codes(*_column(visits, "country"))


def _column(visits: Visits, role: str) -> tuple[Ints, list[str]]:
    """Many files give these only on a patient's first row."""
    name = getattr(visits.layout, role)
    if name is None:
        question = f"This way of scoring needs each patient's {role}. Which column holds it?"
        raise ChoiceNeeded(role, question, {column: column for column in visits.other_columns})
    column = visits.column(name)
    codes, _ = patients_own(column.cat.codes.to_numpy(), visits.frame["id"].cat.codes.to_numpy())
    return codes, list(column.cat.categories)
