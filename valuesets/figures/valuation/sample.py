"""Tables of who answered."""

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.figures.valuation.responses import SIGNIFICANT, data_line, p_value
from valuesets.valuation.responses.population import Weighting
from valuesets.valuation.responses.sample import Characteristic, characteristics
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, joined, number, percent


def sample_characteristics(whole: Study, kept: Study) -> Tabulation | None:
    """None if the files give no traits."""
    if not (traits := characteristics(whole, kept)):
        return None
    n_excluded = whole.n_people - kept.n_people
    headings = ["Trait", "Group", f"Included ({kept.n_people:,})", f"Excluded ({n_excluded:,})", "p", "Test"]
    table = pd.DataFrame([row for trait in traits for row in _rows(trait)], columns=headings)
    differing = [trait.name for trait in traits if trait.p < SIGNIFICANT]
    if not n_excluded:
        title, table = f"All {count(whole.n_people, 'respondent')} are included", table[headings[:3]]
    elif differing:
        title = (
            "Those excluded differ in "
            f"{joined(differing) if len(differing) < 4 else count(len(differing), 'trait')}"
        )
    else:
        title = "Those excluded do not clearly differ from the rest"
    tested = " Tests leave out those who did not give the trait, and are not adjusted for their number."
    caption = f"{data_line(whole)} Counts and shares, or means and standard deviations (SD). Unweighted."
    return Tabulation("sample", title, caption + tested * (n_excluded > 0), table)


def _rows(trait: Characteristic) -> list[tuple[str, ...]]:
    sides = (trait.included, trait.excluded)
    if trait.is_number:
        rows = [
            ("Mean (SD)", *(f"{number(s['mean'], 1)} ({number(s['sd'], 1)})" * bool(s["n"]) for s in sides))
        ]
    else:
        rows = [
            (group, *(f"{s[group]:,} ({percent(s[group] / max(s.sum(), 1))})" for s in sides))
            for group in trait.included.index
        ]
    tests = [(p_value(trait.p), trait.test), *[("", "")] * (len(rows) - 1)]
    return [(trait.name, *row, *test) for row, test in zip(rows, tests, strict=True)]


def population_weights(weighting: Weighting) -> Tabulation:
    groups = weighting.groups
    furthest = groups.loc[(groups["sample"] - groups["population"]).abs().idxmax()]
    headings = ["Group", "Respondents", "Sample, %", "Population, %", "Mean weight"]
    table = groups.set_axis(headings, axis=1)
    table[headings[2:4]] *= 100
    return Tabulation(
        "population",
        f"The widest gap is for {furthest['group']}: {percent(furthest['sample'], 0)} of the sample, "
        f"{percent(furthest['population'], 0)} of the population",
        f"{data_line(weighting.study)} {weighting.caveats[0].text} Once weighted, the shares are "
        "the population's.",
        table,
        {headings[2]: 1, headings[3]: 1, headings[4]: 2},
    )
