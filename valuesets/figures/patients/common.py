"""What the figures of patients share."""

from collections.abc import Mapping, Sequence

import altair as alt
import pandas as pd

from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.figures import base
from valuesets.figures.base import Chart
from valuesets.outcomes.profiles.sample import Sample
from valuesets.wording import capitalised, number

_HEADINGS = {"visit": "Visit", "group": "Group", "dimension": "Dimension", "patients": "Patients"}
_DARK_TEXT = "#1A1A1A"


def headed(
    table: pd.DataFrame, percents: Mapping[str, str] | None = None, /, **headings: str
) -> pd.DataFrame:
    """Give a table headings for people, and multiply the shares in `percents` by 100."""
    if table.empty:
        raise AnalysisError("No patient has the answers that this needs.", "Choose another visit.")
    table = table.assign(**{column: 100 * table[column] for column in percents or {}})
    texts = {column: "str" for column in table.columns if table[column].dtype == "category"}
    return (
        table.astype(texts)
        .rename(columns={**_HEADINGS, **(percents or {}), **headings})
        .reset_index(drop=True)
    )


def at_visit(table: pd.DataFrame, visit: str) -> pd.DataFrame:
    return table[table["visit"] == visit]


def when(sample: Sample, visit: str) -> str:
    """Give " at Month 6" for the end of a sentence, or nothing where the file has one visit."""
    return f" at {visit}" if len(sample.visit_names) > 1 else ""


def caption(sample: Sample, method: str, patients: int | None = None, *, valued: bool = False) -> str:
    """Join the method, the number of patients and the source: the value set if `valued`, else the answers."""
    source = f"Scored with {sample.scores.name}." if valued else f"{sample.instrument.name} answers."
    if valued and sample.scores.tariff is None:
        source = "Utilities as given in the file."
    size = "" if patients is None else f"{capitalised(headcount(patients, 'patient'))}."
    return " ".join(filter(None, (method, size, source, *sample.notes)))


def pooled_share(table: pd.DataFrame, column: str) -> float:
    """Average a column over the groups, weighted by their patients."""
    return float((table[column] * table["Patients"]).sum() / table["Patients"].sum())


def span(by_group: pd.Series) -> str:
    """Word the range over the groups of a measure that cannot be pooled, such as a correlation."""
    low, high = number(by_group.min(), 2), number(by_group.max(), 2)
    if low != high:
        return f"{low} to {high} by group"
    return f"{low} in each group" if len(by_group) > 1 else low


def by_group(sample: Sample) -> alt.Color:
    sample.require_few_groups()
    return base.colour_by_arm("Group", sample.groups)


def visit_axis(table: pd.DataFrame, sample: Sample) -> alt.X:
    names = [name for name in sample.visit_names if name in set(table["Visit"])]
    crowded = f"width < {len(names) * (12 + 7 * min(max(map(len, names)), 20))}"
    axis = alt.Axis(
        labelAngle=alt.ExprRef(f"{crowded} ? 315 : 0"),
        labelAlign=alt.ExprRef(f"{crowded} ? 'right' : 'center'"),
        labelLimit=140,
        labelOverlap=False,
        ticks=False,
        labelPadding=6,
    )
    return alt.X("Visit:N", scale=alt.Scale(domain=names), title=None, axis=axis)


def with_rows(table: pd.DataFrame, column: str, sample: Sample) -> tuple[pd.DataFrame, alt.Y, int]:
    """Add `row`, naming a column's value and the group. Also give its axis and the chart's height."""
    sample.require_few_groups()
    order = pd.factorize(table[column])[0] * len(sample.groups) + table["Group"].map(sample.groups.index)
    label = table[column] + " · " + table["Group"] if len(sample.groups) > 1 else table[column]
    names = list(dict.fromkeys(label[order.sort_values(kind="stable").index]))
    y = base.rows_of("row", names)
    y["axis"]["grid"] = False
    return (
        table.assign(row=label),
        y,
        len(names) * (44 if len(names) <= 6 else 29 if len(names) <= 12 else 22),
    )


def stacked_shares(
    table: pd.DataFrame, y: alt.Y, part: str, parts: Sequence[str], colours: Sequence[str], height: int
) -> Chart:
    """Draw a bar of 100% for each `row`, split by the column `part`, with large shares written in."""
    table = table.assign(order=table[part].map(list(parts).index)).sort_values(["row", "order"])
    end = table.groupby("row")["Percent"].cumsum()
    pale = [_is_pale(colour) for colour in colours]
    drawn = table.assign(
        start=end - table["Percent"],
        end=end,
        middle=end - table["Percent"] / 2,
        ink=[_DARK_TEXT if pale[order] else "white" for order in table["order"]],
    )
    chart = alt.Chart(drawn).encode(y=y, tooltip=base.tooltips(table.drop(columns=["row", "order"]), 1))
    x = alt.X(
        "start:Q",
        title="Patients (%)",
        scale=alt.Scale(domain=[0, 100], nice=False),
        axis=alt.Axis(tickCount=5),
    )
    bars = chart.mark_bar().encode(x=x, x2=alt.X2("end:Q"), color=base.colour_by(part, parts, colours))
    fits = alt.ExprRef("datum.Percent * width > 1900 ? 1 : 0")
    labels = chart.mark_text(fontSize=12, opacity=fits).encode(
        x=alt.X("middle:Q"), text=alt.Text("Percent:Q", format=".0f"), fill=alt.Fill("ink:N", scale=None)
    )
    return base.layer(bars, labels, height=height)


def _is_pale(colour: str) -> bool:
    red, green, blue = (int(colour[start : start + 2], 16) for start in (1, 3, 5))
    return 0.299 * red + 0.587 * green + 0.114 * blue > 135


def grouped_bars(
    table: pd.DataFrame, x: alt.X, value: str, sample: Sample, decimals: int = 1, top: float | None = None
) -> Chart:
    """Draw a bar of `value` for each group, side by side at each place on `x`."""
    y = alt.Y(value, type="quantitative", title=value, axis=alt.Axis(tickCount=6))
    return (
        alt.Chart(table, height=base.HEIGHT)
        .mark_bar()
        .encode(
            x=x,
            xOffset=alt.XOffset("Group:N", scale=alt.Scale(domain=sample.groups)),
            y=y if top is None else y.scale(domain=[0, top]),
            color=by_group(sample),
            tooltip=base.tooltips(table, decimals),
        )
    )


def utility_axis(column: str, lowest: float, title: str = "Utility") -> alt.Y:
    scale = alt.Scale(domain=[min(lowest - 0.05, -0.05), 1], nice=False, clamp=True)
    return alt.Y(column, type="quantitative", title=title, scale=scale, axis=alt.Axis(tickCount=7))
