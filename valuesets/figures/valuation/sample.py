"""Tables of who answered."""

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.figures.valuation.responses import SIGNIFICANT, data_line, p_value
from valuesets.valuation.responses.population import Weighting
from valuesets.valuation.responses.sample import Characteristic, characteristics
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


def _rows(trait: Characteristic) -> list[tuple[str, ...]]:
    """One trait's rows of that table. Its test is on the first."""
    sides = (trait.included, trait.excluded)
    if trait.is_number:
        rows = [("Mean (SD)", *map(_mean_and_sd, sides))]
    else:
        rows = [
            (group, *(f"{s[group]:,} ({percent(s[group] / max(s.sum(), 1))})" for s in sides))
            for group in trait.included.index
        ]
    tests = [(p_value(trait.p), trait.test), *[("", "")] * (len(rows) - 1)]
    return [(trait.name, *row, *test) for row, test in zip(rows, tests, strict=True)]


def _mean_and_sd(side: pd.Series) -> str:
    return f"{number(side['mean'], 1)} ({number(side['sd'], 1)})" if side["n"] else ""


def population_weights(weighting: Weighting) -> Tabulation:
    """A table of each group's share of the sample and of the population, and its mean weight."""
    groups = weighting.groups
    furthest = groups.loc[(groups["sample"] - groups["population"]).abs().idxmax()]
    headings = ["Group", "Respondents", "Sample, %", "Population, %", "Mean weight"]
    table = groups.set_axis(headings, axis=1)
    table[headings[2:4]] *= 100
    return Tabulation(
        "population",
        f"The widest gap is for {furthest['group']}: {percent(furthest['sample'], 0)} of the sample, "
        f"{percent(furthest['population'], 0)} of the population",
        f"{data_line(weighting.study)} {weighting.caveats[0].text} "
        "Once weighted, the shares are the population's.",
        table,
        {headings[2]: 1, headings[3]: 1, headings[4]: 2},
    )
