"""The patients beside the general population of their age and sex."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError
from valuesets.outcomes.caveats import MANY
from valuesets.outcomes.distributions import t_95
from valuesets.patients import Trial, Visits
from valuesets.patients.scoring import demographics
from valuesets.sets.reference.population import Norms
from valuesets.wording import count

_MOST_VISITS = 12
_AGE_GROUPS = {0: "Under 50", 50: "50 to 59", 60: "60 to 69", 70: "70 to 79", 80: "80 and over"}


@dataclass(frozen=True, eq=False)
class AgainstNorms:
    """Both tables have: group, patients, utility, norm, gap, low, high."""

    norms: Norms
    by_visit: pd.DataFrame
    by_age_and_sex: pd.DataFrame
    """At each patient's first answer."""
    first: pd.Series
    """The same for them all."""
    caveats: tuple[Caveat, ...]


def people(visits: Visits) -> tuple[pd.DataFrame, bool]:
    """By row: id, age and female, NaN where unknown. And whether any age was given as a band."""
    lacking = [role for role in ("age", "sex") if getattr(visits.layout, role) is None]
    if lacking:
        raise AnalysisError(
            f"The norms are by age and sex, and no column is chosen for {' or '.join(lacking)}. Choose it "
            "with the file's other columns."
        )
    age, is_banded = demographics.ages(visits)
    sex = demographics.sexes(visits)[0]
    female = np.where(sex < 0, np.nan, sex == 0)
    return pd.DataFrame({"id": visits.frame["id"].cat.codes, "age": age, "female": female}), is_banded


def typical_patient(visits: Visits) -> tuple[float, float]:
    """Mean age and the share who are female, each patient counting once, as at their first visit."""
    found = people(visits)[0].iloc[np.argsort(visits.frame["visit"].cat.codes.to_numpy(), kind="stable")]
    age, female = found[found["id"] >= 0].groupby("id").first().mean()
    if np.isnan(age + female):
        raise AnalysisError("No patient has a usable age and sex. Check those columns.")
    return float(age), float(female)


def against_norms(trial: Trial, norms: Norms) -> AgainstNorms:
    frame = trial.visits.frame
    found, is_banded = people(trial.visits)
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
        _row(f"{'Women' if sex else 'Men'}, {str(age).lower()}", rows)
        for sex in (1, 0)
        for age, rows in first[first["female"] == sex].groupby(ages, observed=True)
    ]
    by_visit = [_row(str(visit), rows) for visit, rows in found.groupby("visit", observed=True)]
    caveats = []
    if lost := everyone - len(first):
        text = (
            f"The comparison with the general population leaves out {count(lost, 'patient')} with no sex, or "
            "no age that the norms cover."
        )
        caveats.append((warning if lost > MANY * everyone else note)("no-norm", text))
    if trial.scores.tariff is None:
        text = "The utilities came already scored, so they may not be on the value set of the norms."
        caveats.append(warning("norms-unchecked", text))
    if is_banded:
        text = "For the norms, an age band counts as its middle, and an open band as its first age."
        caveats.append(note("norm-of-band", text))
    return AgainstNorms(
        norms,
        pd.DataFrame(by_visit if len(by_visit) <= _MOST_VISITS else []),
        pd.DataFrame(by_age_and_sex),
        pd.Series(_row("Everyone", first)),
        tuple(caveats),
    )


def _row(group: str, rows: pd.DataFrame) -> dict[str, object]:
    gap = rows["utility"] - rows["norm"]
    margin = float(t_95(len(gap) - 1)) * gap.std() / np.sqrt(len(gap)) if len(gap) >= 5 else np.nan
    return {
        "group": group,
        "patients": len(gap),
        "utility": rows["utility"].mean(),
        "norm": rows["norm"].mean(),
        "gap": gap.mean(),
        "low": gap.mean() - margin,
        "high": gap.mean() + margin,
    }
