"""What every figure is made of, and the look they share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import altair as alt
import pandas as pd
from altair.utils.schemapi import disable_debug_mode

from valuesets.figures.registry import Declaration
from valuesets.figures.serialising import as_dict
from valuesets.wording import breadth, one_line, wrapped

# Validating each piece as it is built costs more than drawing it; the tests validate whole charts.
disable_debug_mode()
alt.data_transformers.disable_max_rows()

Chart = Any
"""A single or layered Altair chart. Facets and concatenations cannot fit a narrow screen."""

# Value sets, arms and verdicts each have colours of their own, so that none changes its meaning in a deck.
# Value sets have Okabe and Ito's, with a purple and a grey for their black and yellow, which vanish on one
# theme. So does whatever else a chart must tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8856A7", "#8C8C8C")
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, PURPLE, GREY = PALETTE
ARM_COLOURS = ("#9C7A3C", "#6F4BE0", "#FFA587", "#5A5A4B", "#00B0B9", "#FF4B96", "#784B00", "#9687FF")
"""For arms, the control first, and for other groups of patients."""
# The green is much lighter than the red, so that they differ for those who cannot tell the hues apart.
VERDICT_COLOURS = ("#6DB33F", "#A3B1C6", "#B8174F")
COST_EFFECTIVE, UNDECIDED, NOT_COST_EFFECTIVE = VERDICT_COLOURS
STATUS_COLOURS = ("#7FD8C8", "#2F6F73", "#E8D98A", "#9A2A1A", "#D4D4D4", "#66667A")
"""For what became of patients: better or worse, scored or not."""
AQUA, TEAL, SAND, RUST, SILVER, SLATE = STATUS_COLOURS
SHAPES = (
    "circle",
    "square",
    "triangle-up",
    "diamond",
    "triangle-down",
    "cross",
    "triangle-left",
    "triangle-right",
)
INK = "currentColor"
"""For text and rules: the page's own text colour, light or dark, and black in an export."""
HEIGHT = 320
CLICKED = "clicked"
"""Names the selection that holds the `id` of a clicked mark."""
ON_A_PHONE = "windowSize()[0] < 640"
_JAVASCRIPT_NAMES = frozenset(
    ("constructor", "toString", "toLocaleString", "valueOf", "hasOwnProperty", "isPrototypeOf")
)
"""Vega mistakes these labels for its own objects' properties."""
_LONGEST_TITLES = {"x": 64, "y": 40}
"""An axis's title is broken at this many characters, since an arm's name in it may run off the chart."""
_LEVEL_COLOURS = {
    3: ("#C6DBEF", "#6BAED6", "#1F66B0"),
    5: ("#DEEBF7", "#A9CFE8", "#6BAED6", "#3585C0", "#17579E"),
    6: ("#DEEBF7", "#B5D5EB", "#84BCDD", "#529DCC", "#2A79B9", "#14509A"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class _ForPack:
    """What an exhibit tells a pack about itself."""

    declaration: Declaration | None = field(default=None, repr=False)
    """Set by `registry.declared`, as are the arguments."""
    arguments: dict[str, Any] | None = field(default=None, repr=False)
    """Those that draw it again, by name. None where saved settings could not describe them."""
    smallest_group: int | None = field(default=None, repr=False)
    """The fewest patients that any of its results describes, where that may be less than a whole arm."""
    short_caption: str = field(default="", repr=False)
    """For a slide, where the caption lists settings that the deck's summary has stated already."""


@dataclass(frozen=True, eq=False)
class Figure(_ForPack):
    """A finding with its chart, and the numbers behind it."""

    key: str
    """Unique on a page; names the downloads."""
    title: str
    """States the finding. Plain text, as is the caption."""
    caption: str
    """Source and method."""
    chart: Chart
    """With a height and no width."""
    table: pd.DataFrame
    """The numbers behind the chart, under headings that people can read."""
    interactive: Callable[[], Any] | None = None
    """Builds a Plotly figure that the screen shows instead of `chart`."""
    of_one_patient: bool = False
    """Such a figure never goes into a pack."""
    numbers: pd.DataFrame | None = None
    """The table's rows unrounded, where it has numbers as text."""


@dataclass(frozen=True, eq=False)
class Tabulation(_ForPack):
    """A finding that is best shown as a table."""

    key: str
    title: str
    caption: str
    table: pd.DataFrame
    decimals: dict[str, int] = field(default_factory=dict)
    """By column; three for other fractional columns."""
    numbers: pd.DataFrame | None = None
    """The table's rows unrounded, where it has numbers as text."""


Exhibit = Figure | Tabulation


def downloaded(exhibit: Exhibit) -> pd.DataFrame:
    """Give the table that a workbook or a CSV file holds."""
    return exhibit.table if exhibit.numbers is None else exhibit.numbers


def specification(chart: Chart, width: int | None = None) -> dict[str, Any]:
    """Write a chart as the Vega-Lite specification that serves both the screen and exports."""
    spec: dict[str, Any] = _drawable(as_dict(chart))
    # Unlike `width`, this does not change as the chart is fitted, which would clip a legend that reflowed.
    spec["params"] = [
        *spec.get("params", ()),
        {"name": "frame", "expr": str(width or "containerSize()[0] || 900")},
    ]
    spec["autosize"] = {"type": "fit-x", "contains": "padding"}
    # Streamlit would draw a chart of many points on a canvas, where INK is black even on a dark page.
    spec["usermeta"] = {"embedOptions": {"renderer": "svg"}}
    lettering = {
        "labelFontSize": {"expr": f"{ON_A_PHONE} ? 11 : 13"},
        "labelColor": INK,
        "titleFontSize": 13,
        "titleColor": INK,
        "titleFontWeight": "normal",
    }
    spec["config"] = {
        "view": {"stroke": None},
        "axis": lettering | {"gridColor": GREY, "gridOpacity": 0.18, "labelFlush": False, "titlePadding": 8},
        "legend": lettering | {"orient": "bottom", "offset": 10, "labelLimit": {"expr": "frame - 80"}},
        "text": {"fontSize": 13, "color": INK},
    }
    return spec


def _drawable(node: Any, *, is_title: bool = False) -> Any:
    """Copy part of a specification, with every text in a form that Vega can draw."""
    if isinstance(node, str):
        # A control character aborts the process that exports a chart, and a line break blanks the chart.
        text = node if node.isprintable() else one_line(node)
        if is_title:  # Vega-Lite puts it in an expression, with backslashes unescaped.
            text = text.replace("\\", "\N{SET MINUS}")
        return f"{text}\N{WORD JOINER}" if text in _JAVASCRIPT_NAMES else text
    if isinstance(node, dict):
        drawn = {_drawable(key): _drawable(value, is_title=key == "title") for key, value in node.items()}
        for channel, most in _LONGEST_TITLES.items():
            title = axis.get("title") if isinstance(axis := drawn.get(channel), dict) else None
            if isinstance(title, str) and breadth(title) > most:
                drawn[channel]["title"] = wrapped(title, most, 3)
        return drawn
    return [_drawable(item) for item in node] if isinstance(node, list) else node


def layer(*charts: Chart, height: float | None = None) -> Chart:
    """Layer charts as `alt.layer` does, without its copying of every chart several times."""
    size: dict[str, Any] = {} if height is None else {"height": height}
    if any(each[name] is not alt.Undefined for each in charts for name in ("params", "height", "width")):
        return alt.layer(*charts, **size)
    layered = alt.LayerChart(**size)
    layered.layer = list(charts)
    return layered


def legend(names: Sequence[str], title: str | None = None, **options: Any) -> alt.Legend:
    """Make a legend below the chart, in as many columns as fit."""
    entry = 34 + 6.6 * min(max(map(breadth, names), default=1), 90)
    columns = alt.ExprRef(f"max(1, floor((frame - 60) / {entry:.0f}))")
    return alt.Legend(title=title, columns=columns, symbolOpacity=1, symbolLimit=0, **options)


def colour_by(
    column: str, names: Sequence[str], colours: Sequence[str] = PALETTE, *, shown: bool = True
) -> alt.Color:
    """Colour by a column. A name gets the same colour wherever the same `names` are passed."""
    scale = alt.Scale(domain=list(names), range=[colours[i % len(colours)] for i in range(len(names))])
    return alt.Color(column, type="nominal", scale=scale, legend=legend(names) if shown else None)


def arm_colours(arms: Sequence[str]) -> dict[str, str]:
    """Give each arm its colour. A lone arm has a treatment's, and not the control's."""
    return dict(zip(arms, cycle(ARM_COLOURS[1:] if len(arms) == 1 else ARM_COLOURS)))


def colour_by_arm(column: str, arms: Sequence[str], *, shown: bool = True) -> alt.Color:
    """Colour by a column of arms or groups of patients. A lone one needs no legend."""
    return colour_by(column, arms, list(arm_colours(arms).values()), shown=shown and len(arms) > 1)


def level_colours(levels: int) -> tuple[str, ...]:
    """Give a shade for each level, from level 1, the palest, to the worst."""
    if levels in _LEVEL_COLOURS:
        return _LEVEL_COLOURS[levels]
    palest, darkest = (bytes.fromhex(_LEVEL_COLOURS[6][at][1:]) for at in (0, -1))
    channels = [
        [round(start + (end - start) * level / max(levels - 1, 1)) for level in range(levels)]
        for start, end in zip(palest, darkest, strict=True)
    ]
    return tuple(f"#{bytes(shade).hex()}" for shade in zip(*channels, strict=True))


def rows_of(column: str, names: Sequence[str], *, two_lines: bool = False) -> alt.Y:
    """Make an axis with a row for each name, in order. With `two_lines`, a name's bracket goes below it."""
    axis = alt.Axis(
        labelLimit=alt.ExprRef(f"{ON_A_PHONE} ? 175 : 400"),
        labelFontSize=alt.ExprRef(f"{ON_A_PHONE} ? 10 : 13"),
        labelOverlap=False,
        labelPadding=8,
        labelBaseline="middle",
        maxExtent=420,
        ticks=False,
        domain=False,
        grid=len(names) > 12,
    )
    if two_lines:
        axis["labelExpr"] = r"split(replace(datum.label, ' (', '\n('), '\n')"
        axis["labelOffset"] = alt.ExprRef("indexof(datum.label, ' (') < 0 ? 0 : -7")
    return alt.Y(column, type="nominal", scale=alt.Scale(domain=list(names)), title=None, axis=axis)


def dimension_axis(column: str, names: Sequence[str], *, on_top: bool = False) -> alt.X:
    """Make an axis of dimension names, broken over two lines and turned on a narrow screen."""
    narrow = f"width < {72 * len(names)}"
    axis = alt.Axis(
        orient="top" if on_top else "bottom",
        labelAlign=alt.ExprRef(f"{narrow} ? '{'left' if on_top else 'right'}' : 'center'"),
        labelFontSize=alt.ExprRef(f"{ON_A_PHONE} ? 10 : 13"),
        labelExpr=r"split(replace(replace(datum.label, '/', '/\n'), ' ', '\n'), '\n')",
        labelAngle=alt.ExprRef(f"{narrow} ? 270 : 0"),
        labelOverlap=False,
        ticks=False,
        labelPadding=alt.ExprRef(f"{narrow} ? 4 : {20 if on_top else 6}"),
    )
    return alt.X(column, type="nominal", scale=alt.Scale(domain=list(names)), title=None, axis=axis)


def reference_line(channel: str, value: float = 0, label: str = "", *, dashed: bool = True) -> Chart:
    """Draw a line across the chart at a value of the "x" or "y" scale."""
    at = alt.XDatum(value, type="quantitative") if channel == "x" else alt.YDatum(value, type="quantitative")
    base = alt.Chart(alt.InlineData(values=[{}])).encode(at)
    spoken = f"{label or 'Reference line'}, at {value:,g}"
    rule = base.mark_rule(color=INK, opacity=0.7, strokeDash=[4, 3] if dashed else [1, 0], description=spoken)
    if not label:
        return rule
    if channel == "x":
        return layer(rule, base.mark_text(text=label, y=0, dy=-3, baseline="bottom", fontSize=12))
    return layer(
        rule,
        base.mark_text(text=label, x="width", dx=-2, dy=-3, align="right", baseline="bottom", fontSize=12),
    )


def dead_line(channel: str) -> Chart:
    """Mark zero as "Dead", as every utility axis does."""
    return reference_line(channel, 0, "Dead")


def tooltips(table: pd.DataFrame, decimals: int = 3) -> list[alt.Tooltip]:
    return [
        alt.Tooltip(column, type="quantitative", format=f",.{decimals}f")
        if table[column].dtype.kind == "f"
        else alt.Tooltip(column, type="nominal")
        for column in table.columns
    ]
