"""The patients beside the general population of their age and sex."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.caveats import MANY
from valuesets.outcomes.distributions import t_95
from valuesets.patients import Trial, Visits
from valuesets.patients.scoring import demographics
from valuesets.sets.reference.population import Norms

_MOST_VISITS = 12
_FEWEST_FOR_AN_INTERVAL = 5
_AGE_GROUPS = {0: "Under 50", 50: "50 to 59", 60: "60 to 69", 70: "70 to 79", 80: "80 and over"}


@dataclass(frozen=True, eq=False)
class AgainstNorms:
    """The patients' mean utility beside their norm.

    Both tables have the columns group, patients, utility, norm, gap, low and high.
    """

    norms: Norms
    by_visit: pd.DataFrame
    by_age_and_sex: pd.DataFrame
    """The comparison at each patient's first answer."""
    first: pd.Series
    """The comparison at the first answer, for all patients together."""
    caveats: tuple[Caveat, ...]


def _ages_and_sexes(visits: Visits) -> tuple[pd.DataFrame, bool]:
    """Each row's id, age and female (NaN where unknown), and whether any age was given as a band."""
    lacking = [role for role in ("age", "sex") if getattr(visits.layout, role) is None]
    if lacking:
        raise AnalysisError(
            f"The norms are by age and sex, and no column is chosen for {' or '.join(lacking)}.",
            "Choose it with the file's other columns.",
        )
    age, has_age_bands = demographics.ages(visits)
    sex = demographics.sexes(visits)[0]
    female = np.where(sex < 0, np.nan, sex == 0)
    return pd.DataFrame({"id": visits.frame["id"].cat.codes, "age": age, "female": female}), has_age_bands


def typical_patient(visits: Visits) -> tuple[float, float]:
    """Mean age and the share who are female, each patient counting once, as at their first visit."""
    found = _ages_and_sexes(visits)[0].iloc[
        np.argsort(visits.frame["visit"].cat.codes.to_numpy(), kind="stable")
    ]
    age, female = found[found["id"] >= 0].groupby("id").first().mean()
    if np.isnan(age + female):
        raise AnalysisError("No patient has a usable age and sex.", "Check those columns.")
    return float(age), float(female)


def against_norms(trial: Trial, norms: Norms) -> AgainstNorms:
    """Compare each answer's utility with the norm for that patient's age and sex."""
    frame = trial.visits.frame
    found, has_age_bands = _ages_and_sexes(trial.visits)
    found = found.assign(utility=trial.scores.utility, visit=frame["visit"])
    found = found[np.asarray(trial.scores.status == "scored") & ~frame["repeat"] & (found["id"] >= 0)]
    everyone = found["id"].nunique()
    found = found[found["female"].notna() & (found["age"] >= norms.ages[0])]
    if found.empty:
        raise AnalysisError(f"No patient has a sex and an age of {norms.ages[0]} or more, as the norms need.")
    found = found.assign(norm=norms.at(found["age"], found["female"].to_numpy()))
    first = found.sort_values("visit", kind="stable").drop_duplicates("id")
    ages = pd.cut(first["age"], [*_AGE_GROUPS, np.inf], right=False, labels=list(_AGE_GROUPS.values()))
    by_age_and_sex = [
        _gap_to_norm(f"{'Women' if sex else 'Men'}, {str(age).lower()}", rows)
        for sex in (1, 0)
        for age, rows in first[first["female"] == sex].groupby(ages, observed=True)
    ]
    by_visit = [_gap_to_norm(str(visit), rows) for visit, rows in found.groupby("visit", observed=True)]
    return AgainstNorms(
        norms,
        pd.DataFrame(by_visit if len(by_visit) <= _MOST_VISITS else []),
        pd.DataFrame(by_age_and_sex),
        pd.Series(_gap_to_norm("Everyone", first)),
        tuple(_caveats(trial, everyone - len(first), everyone, has_age_bands=has_age_bands)),
    )


def _caveats(trial: Trial, left_out: int, everyone: int, *, has_age_bands: bool) -> Iterator[Caveat]:
    if left_out:
        text = (
            f"The comparison with the general population leaves out {headcount(left_out, 'patient')} "
            "with no sex, or no age that the norms cover."
        )
        yield warning("no-norm", text) if left_out > MANY * everyone else note("no-norm", text)
    if trial.scores.tariff is None:
        text = "The utilities came already scored, so they may not be on the value set of the norms."
        yield warning("norms-unchecked", text)
    if has_age_bands:
        text = "For the norms, an age band counts as its middle, and an open band as its first age."
        yield note("norm-of-band", text)


def _gap_to_norm(group: str, rows: pd.DataFrame) -> dict[str, object]:
    """One group's mean utility and norm, and the gap between them with its 95% interval."""
    gap = rows["utility"] - rows["norm"]
    margin = (
        float(t_95(len(gap) - 1)) * gap.std() / np.sqrt(len(gap))
        if len(gap) >= _FEWEST_FOR_AN_INTERVAL
        else np.nan
    )
    return {
        "group": group,
        "patients": len(gap),
        "utility": rows["utility"].mean(),
        "norm": rows["norm"].mean(),
        "gap": gap.mean(),
        "low": gap.mean() - margin,
        "high": gap.mean() + margin,
    }
