"""How interviewers differ, in the values that they got and in the interviews that were kept."""

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.valuation.responses import data_line
from valuesets.valuation.responses import distribution
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, number, percent

_SHARES = {
    "worse_than_dead": "Worse than dead",
    **{f"at {at:g}": f"At {number(at, 0 if at.is_integer() else 1)}" for at in distribution.CLUSTERS},
    "flagged": "Flagged",
    "excluded": "Excluded",
}
_SIZES = {0: "Under 30 interviews", 30: "30 to 49", 50: "50 or more"}


def interviewers(whole: Study, included: Study, *, named: bool = True) -> tuple[Figure, Tabulation]:
    """A chart of the differences, as in Bouckaert et al. (2022), and a table of each interviewer.

    `whole` is the study before exclusions. Unless `named`, numbers stand for the interviewers.
    """
    found = distribution.by_interviewer(whole, included)
    if not named:
        found["interviewer"] = range(1, len(found) + 1)
    measures = {name: label for name, label in _SHARES.items() if name in found}
    headings = {name: f"{label}, %" for name, label in measures.items()}
    table = found[["interviewer", "interviews", "mean"]].join(100 * found[list(measures)])
    table.columns = ["Interviewer", "Interviews", "Mean value", *headings.values()]
    notes = [data_line(whole), "Excluded is a share of all of an interviewer's interviews."]
    if "flagged" in found:
        notes.append("So is Flagged: those with any flagged value.")
    notes.append("The rest are shares of the cTTO values that were kept.")
    if not named:
        notes.append("Numbers stand for the interviewers' names.")
    widest = (found[list(measures)].max() - found[list(measures)].min()).idxmax()
    chart = Figure(
        key="interviewer-differences",
        title=f"Interviewers differ most in the share {measures[widest].lower()}: {_span(found[widest])}",
        caption=" ".join([*notes, "Each dot in a row is one interviewer."]),
        chart=_dots(found, measures),
        table=table,
    )
    return chart, Tabulation(
        key="interviewers",
        title=(
            f"Across {count(len(table), 'interviewer')}, {_span(found['worse_than_dead'])} "
            "of values are worse than dead"
        ),
        caption=" ".join([*notes, "Wide gaps, or values piled at one point, suggest interviewer effects."]),
        table=table,
        decimals=dict.fromkeys(headings.values(), 1),
    )


def _span(shares: pd.Series) -> str:
    return f"{percent(shares.min(), 0)} to {percent(shares.max(), 0)}"


def _dots(found: pd.DataFrame, measures: dict[str, str]) -> base.Chart:
    """A row for each measure, with a dot for each interviewer, shaded by their number of interviews."""
    rows = found.melt(["interviewer", "interviews"], list(measures), "Measure", "Share").dropna()
    sizes = list(_SIZES.values())
    data = pd.DataFrame(
        {
            "Interviewer": rows["interviewer"].astype(str),
            "Interviews": np.array(sizes)[np.digitize(rows["interviews"], list(_SIZES)) - 1],
            "Measure": rows["Measure"].map(measures),
            "Share, %": 100 * rows["Share"],
        }
    )
    dots = (
        alt.Chart(data)
        .mark_circle(size=110, opacity=0.7)
        .encode(
            x=alt.X("Share, %:Q", scale=alt.Scale(nice=False, padding=10), axis=alt.Axis(tickCount=8)),
            y=base.rows_of("Measure", list(measures.values())),
            color=base.colour_by("Interviews", sizes, (base.ORANGE, base.SKY, base.BLUE)),
            tooltip=base.tooltips(data, 1),
        )
    )
    return base.layer(dots, height=base.HEIGHT)
