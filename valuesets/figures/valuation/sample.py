"""Tables of who answered."""

from collections.abc import Sequence

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.figures.valuation.responses import SIGNIFICANT, data_line, p_value
from valuesets.valuation.responses import distribution
from valuesets.valuation.responses.population import Weighting
from valuesets.valuation.responses.sample import (
    RespondentTrait,
    characteristics,
    characteristics_by,
    groups_by,
)
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, joined, number, percent

_MOST_TRAITS_NAMED = 3


def sample_characteristics(whole: Study, included: Study) -> Tabulation | None:
    """A table of the included and the excluded respondents' traits. None if the files give no traits."""
    if not (traits := characteristics(whole, included)):
        return None
    n_excluded = whole.n_people - included.n_people
    headings = [
        "Trait",
        "Group",
        f"Included ({included.n_people:,})",
        f"Excluded ({n_excluded:,})",
        "p",
        "Test",
    ]
    table = pd.DataFrame([row for trait in traits for row in _rows(trait)], columns=headings)
    differing = [trait.name for trait in traits if trait.p < SIGNIFICANT]
    if not n_excluded:
        title, table = f"All {count(whole.n_people, 'respondent')} are included", table[headings[:3]]
    elif differing:
        named = joined(differing) if len(differing) <= _MOST_TRAITS_NAMED else count(len(differing), "trait")
        title = f"Those excluded differ in {named}"
    else:
        title = "Those excluded do not clearly differ from the rest"
    caption = f"{data_line(whole)} Counts and shares, or means and standard deviations (SD). Unweighted."
    if n_excluded:
        caption += " Tests leave out those who did not give the trait, and are not adjusted for their number."
    return Tabulation("sample", title, caption, table)


def _rows(trait: RespondentTrait) -> list[tuple[str, ...]]:
    """One trait's rows of that table. Its test is on the first."""
    rows = _described(trait, (trait.included, trait.excluded))
    tests = [(p_value(trait.p), trait.test), *[("", "")] * (len(rows) - 1)]
    return [(trait.name, *row, *test) for row, test in zip(rows, tests, strict=True)]


def _described(trait: RespondentTrait, sides: Sequence[pd.Series]) -> list[tuple[str, ...]]:
    """A row for a number's mean, or for each category's count, with a cell for each side."""
    if trait.is_number:
        return [("Mean (SD)", *map(_mean_and_sd, sides))]
    return [
        (group, *(f"{s[group]:,} ({percent(s[group] / max(s.sum(), 1))})" for s in sides))
        for group in trait.included.index
    ]


def _mean_and_sd(side: pd.Series) -> str:
    return f"{number(side['mean'], 1)} ({number(side['sd'], 1)})" if side["n"] else ""


def population_weights(weighting: Weighting) -> Tabulation:
    """A table of each group's share of the sample and of the population, and any mean weight."""
    groups = weighting.groups
    furthest = groups.loc[(groups["sample"] - groups["population"]).abs().idxmax()]
    headings = ["Group", "Respondents", "Sample, %", "Population, %", "Mean weight"]
    table = groups.set_axis(headings[: groups.shape[1]], axis=1)
    table[headings[2:4]] *= 100
    return Tabulation(
        "population",
        f"The widest gap is for {furthest['group']}: {percent(furthest['sample'], 0)} of the sample, "
        f"{percent(furthest['population'], 0)} of the population",
        f"{data_line(weighting.study)} {weighting.caveats[0].text}"
        + (" Once weighted, the shares are the population's." if weighting.is_applied else ""),
        table,
        {headings[2]: 1, headings[3]: 1, headings[4]: 2},
    )


def sample_by_group(study: Study, trait: str) -> Tabulation | None:
    """A table of the respondents' other traits, with a column for each group. None if there are no others."""
    by_group, sizes = characteristics_by(study, trait), groups_by(study, trait).value_counts()
    rows = [
        (same[0].name, *row)
        for same in zip(*by_group.values(), strict=True)
        for row in _described(same[0], [each.included for each in same])
    ]
    if not rows:
        return None
    headings = ["Trait", "Group", *(f"{group} ({sizes[group]:,})" for group in by_group)]
    return Tabulation(
        "sample-by-group",
        f"By {trait}, the smallest of {count(len(sizes), 'group')} has {count(sizes.min(), 'respondent')}",
        f"{data_line(study)} After exclusions, unweighted. "
        "Counts and shares within each group, or means and standard deviations (SD).",
        pd.DataFrame(rows, columns=headings),
    )


def responses_by_group(study: Study, trait: str) -> Tabulation:
    """A table of what each group of respondents answered."""
    table = distribution.by_group(study, groups_by(study, trait))
    better = "longer life" if study.has_durations else "milder state"
    notes = [f"{data_line(study)} After exclusions, unweighted."]
    if "mean" in table:
        low, high = table.loc[table["mean"].idxmin()], table.loc[table["mean"].idxmax()]
        title = (
            f"By {trait}, mean values run from {number(low['mean'], 2)} ({low['group']}) "
            f"to {number(high['mean'], 2)} ({high['group']})"
        )
        notes.append(
            "The mean and its standard error are of respondents' own mean cTTO values. "
            "Groups that were shown different states may differ for that reason alone."
        )
    elif "better" in table:
        low, high = (percent(share, 0) for share in table["better"].agg(["min", "max"]))
        title = f"By {trait}, the {better} won {low} to {high} of the choices"
    else:
        title = f"The respondents by {trait}"
    shares = {"worse_than_dead": "Worse than dead, %", "better": f"Chose the {better}, %"}
    headings = {"group": "Group", "respondents": "Respondents", "mean": "Mean value", "se": "Standard error"}
    table[table.columns.intersection(list(shares))] *= 100
    table = table.rename(columns=headings | shares | {"worst": f"Mean for {study.instrument.worst}"})
    return Tabulation("responses-by-group", title, " ".join(notes), table, dict.fromkeys(shares.values(), 1))
