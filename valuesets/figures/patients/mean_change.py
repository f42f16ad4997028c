"""Figures of the paired change in utility: by group, and under each value set."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.counts import agreeing, headcount
from valuesets.errors import AnalysisError
from valuesets.figures import base, cells
from valuesets.figures.base import Chart, Figure
from valuesets.figures.patients.common import caption
from valuesets.figures.registry import declared
from valuesets.figures.sets.naming import Ends, spoken_names
from valuesets.figures.trial.forest import forest
from valuesets.outcomes.profiles import mean_change
from valuesets.outcomes.profiles.sample import EVERYONE, Sample
from valuesets.patients import score
from valuesets.sets.uncertainty import has_covariance
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, count, number

_MEAN, _LOW, _HIGH = "Mean change", "95% low", "95% high"
_AXIS = "Mean change in utility"
_MOST_NAMED_ROWS = 16
"""More rows than this would not fit a screen, so they are ranked from left to right instead."""
_FEWEST_FOR_AN_INTERVAL = 5
"""A smaller group's interval would dwarf the others, so only the table has it."""


@declared("mean-change", "utilities", when_suppressed="rounded")
def by_group(sample: Sample, first: str, second: str) -> Figure:
    """Plot the mean change in utility between two visits, for all patients and in each group."""
    patients = paired_patients(sample, first, second)
    found, groups = mean_change.overall(patients), mean_change.by_group(patients)
    everyone = found.iloc[0]
    title = _finding(everyone, first, second)
    method = [_method(sample, everyone, first, second)]
    if len(groups) > 1:
        found = pd.concat([found, groups], ignore_index=True)
        title = _finding_in_groups(everyone, groups, first, second)
        method += _notes_on_groups(groups, str(sample.group_by))
    table = _table(found, "Group")
    drawn = table.copy()
    if len(groups) > 1:
        drawn.loc[found["pairs"] < _FEWEST_FOR_AN_INTERVAL, [_LOW, _HIGH]] = np.nan
    return Figure(
        key="mean-change",
        title=title,
        caption=caption(sample, " ".join(method), valued=True),
        chart=_chart(drawn, "Group", f"Groups of '{sample.group_by}'"),
        table=table,
        smallest_group=_smallest(found),
    )


@declared("mean-change-by-value-set", "answers", when_suppressed="rounded")
def by_value_set(sample: Sample, first: str, second: str, value_sets: Sequence[ValueSet]) -> Figure:
    """Plot all patients' mean change under the value set in use, and then under each of the others."""
    tariff = sample.scores.tariff
    others = {each.id: each for each in value_sets if tariff is None or each.id != tariff.id}
    if not others:
        raise AnalysisError("There is no other value set to try.", "Choose one for these answers.")
    own = tariff.short_name if isinstance(tariff, ValueSet) else capitalised(sample.scores.name)
    paired_patients(sample, first, second)  # It raises if nobody has both visits.
    scorings = [sample.scores, *(score(sample.visits, each) for each in others.values())]
    found = mean_change.under_each(sample.visits, scorings, first, second)
    found["group"] = [own, *(each.short_name for each in others.values())]
    table = _table(found, "Value set")
    patients_scored = headcount(int(found["pairs"].iloc[0]), "patient")
    method = (
        f"The change from {first} to {second}, in {patients_scored} scored at both, with 95% t intervals. "
        f"The value set in use, {own}, is marked. {_left_out(found.iloc[0], second)}"
    )
    return Figure(
        key="mean-change-by-value-set",
        title=_finding_across_sets(found, names_beside(sample, list(others.values()))),
        caption=caption(sample, method.strip()),
        chart=_chart(table, "Value set", "Value sets"),
        table=table,
        smallest_group=_smallest(found),
    )


def names_beside(sample: Sample, others: Sequence[ValueSet]) -> list[str]:
    """Name the value set in use and then the others, for a sentence."""
    tariff = sample.scores.tariff
    return spoken_names([tariff if isinstance(tariff, ValueSet) else sample.scores.name, *others])


def paired_patients(sample: Sample, first: str, second: str) -> pd.DataFrame:
    """Give each patient's utilities at two visits, or raise if nobody has both."""
    if first == second:
        raise AnalysisError("Choose two different visits to compare.")
    patients = mean_change.of_each_patient(sample, first, second)
    if patients[["before", "after"]].dropna().empty:
        raise AnalysisError(
            f"No patient has a utility at both {first} and {second}.",
            "Choose other visits, or check the patient id on the Upload page.",
        )
    return patients


def _smallest(found: pd.DataFrame) -> int:
    return int(found["pairs"][found["pairs"] > 0].min())


def _table(found: pd.DataFrame, heading: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            heading: found["group"].astype(str),
            "Patients": cells.headcounts(found["pairs"]),
            "Mean before": found["before"],
            "Mean after": found["after"],
            _MEAN: found["mean"],
            _LOW: found["low"],
            _HIGH: found["high"],
            "Dead by then": cells.headcounts(found["dead"]),
            "Missing": cells.headcounts(found["missing"]),
        }
    )


def _is_clear(row: pd.Series) -> bool:
    return bool(row["low"] > 0 or row["high"] < 0)


def _moved(row: pd.Series) -> str:
    """Word a change as "rose by 0.330", or say that its interval includes none."""
    if _is_clear(row):
        return f"{'rose' if row['mean'] > 0 else 'fell'} by {number(abs(row['mean']))}"
    return "did not clearly change"


def _finding(row: pd.Series, first: str, second: str) -> str:
    # A fall is worded by its size, so its interval is too.
    low, high = (-row["high"], -row["low"]) if row["high"] < 0 else (row["low"], row["high"])
    mean, interval = number(row["mean"], signed=True), f"{number(low)} to {number(high)}"
    if np.isnan(row["low"]):
        return f"Utility changed by {mean} from {first} to {second}, in too few patients for an interval"
    size = "" if _is_clear(row) else f": {mean}"
    return f"Mean utility {_moved(row)} from {first} to {second}{size} (95% interval {interval})"


def standing_apart(everyone: pd.Series, groups: pd.DataFrame) -> list[str]:
    """Name the groups, of those large enough to judge, whose interval excludes the overall mean."""
    judged = groups[groups["pairs"] >= _FEWEST_FOR_AN_INTERVAL]
    return list(judged["group"][(judged["low"] > everyone["mean"]) | (judged["high"] < everyone["mean"])])


def _finding_in_groups(everyone: pd.Series, groups: pd.DataFrame, first: str, second: str) -> str:
    paired, judged = groups[groups["pairs"] > 0], groups[groups["pairs"] >= _FEWEST_FOR_AN_INTERVAL]
    if len(paired) == 2:
        one, other = (f"{number(row['mean'], signed=True)} in {row['group']}" for _, row in paired.iterrows())
        return f"From {first} to {second}, mean utility changed by {one} and {other}"
    if len(judged) < 2:
        return _finding(everyone, first, second)
    apart = len(standing_apart(everyone, groups))
    return (
        f"Mean utility {_moved(everyone)} from {first} to {second}; {apart or 'none'} of "
        f"{count(len(judged), 'group')} {'stand' if apart > 1 else 'stands'} apart"
    )


def _finding_across_sets(found: pd.DataFrame, names: Sequence[str]) -> str:
    total = len(found)
    every = "both value sets" if total == 2 else f"all {total} value sets"
    rose, fell = int((found["low"] > 0).sum()), int((found["high"] < 0).sum())
    if total in (rose, fell):
        sizes = Ends.of(names, found["mean"].abs())
        size = f": {sizes.ranked()}" if sizes.differ else f", by {sizes.low}"
        return f"Mean utility {'rose' if rose else 'fell'} under {every}{size}"
    ends = Ends.of(names, found["mean"], lambda mean: number(mean, signed=True))
    span = f"{ends.low} ({ends.lowest}) to {ends.high} ({ends.highest})"
    if not (rose or fell):
        return f"No value set shows a clear change in mean utility: it runs from {span}"
    moves = " and ".join(f"{verb} under {n}" for verb, n in (("rose", rose), ("fell", fell)) if n)
    return f"Mean utility clearly {moves} of the {total} value sets: the change runs from {span}"


def _method(sample: Sample, everyone: pd.Series, first: str, second: str) -> str:
    sentences = [
        f"Mean utility was {number(everyone['before'])} at {first} and {number(everyone['after'])} at "
        f"{second}, in {headcount(int(everyone['pairs']), 'patient')} scored at both.",
        _left_out(everyone, second),
        "Lines are 95% t intervals of each patient's own change.",
    ]
    if has_covariance(sample.scores.tariff):
        sentences.append("They leave out the fitted value set's own uncertainty.")
    return " ".join(filter(None, sentences))


def _left_out(row: pd.Series, second: str) -> str:
    dead, missing = int(row["dead"]), int(row["missing"])
    parts = []
    if dead:
        parts.append(f"{headcount(dead)} who had died by {second}")
    if missing:
        parts.append(
            f"{headcount(missing)} who {agreeing(missing, 'lacks', 'lack')} a utility at one visit or both"
        )
    return f"Left out: {', and '.join(parts)}." if parts else ""


def _notes_on_groups(groups: pd.DataFrame, column: str) -> list[str]:
    notes = [f"Groups are by '{column}', with no adjustment for how their patients differed at the start."]
    pairs = groups["pairs"]
    if (pairs > 0).sum() > 2 and (pairs >= _FEWEST_FOR_AN_INTERVAL).sum() > 1:
        notes.append(
            "One stands apart if its interval excludes the overall mean, as about 1 in 20 would by chance."
        )
    if small := int((pairs < _FEWEST_FOR_AN_INTERVAL).sum()):
        notes.append(
            f"No interval is drawn for {count(small, 'group')} with under {_FEWEST_FOR_AN_INTERVAL} patients."
        )
    return notes


def _chart(table: pd.DataFrame, column: str, what: str) -> Chart:
    """Draw each row's change against the first row's, which is marked."""
    if len(table) > _MOST_NAMED_ROWS:
        return _ranked(table, column, what)
    # A group may bear the name of the first row, or two value sets the same name.
    repeats = table.groupby(column).cumcount()
    names = [f"{name} ({n + 1})" if n else name for name, n in zip(table[column], repeats, strict=True)]
    labels = [_label(*row) for row in table[[_MEAN, _LOW, _HIGH]].to_numpy()]
    return forest(table, names, names[0], _AXIS, column=_MEAN, labels=labels, zero="No change")


def _label(mean: float, low: float, high: float) -> str:
    if np.isnan(mean):
        return "nobody scored at both"
    return f"{number(mean)} ({'too few patients' if np.isnan(low) else f'{number(low)} to {number(high)}'})"


def _ranked(table: pd.DataFrame, column: str, what: str) -> Chart:
    """Draw a caterpillar plot: a forest plot on its side, in order of size, with the names on hovering."""
    marked = table.iloc[0]
    rows = table.iloc[1:].dropna(subset=_MEAN).sort_values(_MEAN, kind="stable")
    shades = np.full(len(rows), base.TEAL)
    key = f"Solid line: {marked[column]}, {number(marked[_MEAN])}"
    if marked[column] == EVERYONE:
        key += ". Blue groups stand apart from it"
        is_apart = (rows[_LOW] > marked[_MEAN]) | (rows[_HIGH] < marked[_MEAN])
        shades = np.where(is_apart, base.TEAL, base.GREY)
    x = alt.X(
        "rank:Q",
        title=f"{what}, from the lowest change to the highest. {key}",
        scale=alt.Scale(domain=[0, len(rows) + 1], nice=False),
        axis=alt.Axis(labels=False, ticks=False, grid=False),
    )
    chart = alt.Chart(rows.assign(rank=np.arange(1, len(rows) + 1), shade=shades)).encode(
        x=x, color=alt.Color("shade:N", scale=None), tooltip=base.tooltips(table)
    )
    is_crowded = len(rows) > 80
    return base.layer(
        chart.mark_circle(size=18 if is_crowded else 60, opacity=1).encode(
            y=alt.Y(f"{_MEAN}:Q", title=_AXIS, axis=alt.Axis(tickCount=6))
        ),
        chart.mark_rule(strokeWidth=1 if is_crowded else 2, opacity=0.7).encode(
            y=alt.Y(f"{_LOW}:Q"), y2=alt.Y2(f"{_HIGH}:Q")
        ),
        base.reference_line("y", 0, "No change"),
        base.reference_line("y", round(float(marked[_MEAN]), 3), dashed=False),
        height=base.HEIGHT - 40,
    )
