"""Whatever a user calls something, its charts draw and say it."""

from xml.etree import ElementTree

import altair as alt
import pandas as pd
import pytest

from tests.trials import analyse
from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.figures.trial import qalys


def texts(figure):
    drawing = images.svg(figure).decode().replace("\N{WORD JOINER}", "").replace("\N{SET MINUS}", "\\")
    return [node.text for node in ElementTree.fromstring(drawing).iter() if node.text]


@pytest.mark.parametrize(
    ("label", "shown"),
    [
        *((f"a{odd}b", "a b") for odd in ("\x00", "\x01", "\x0b", "\n", "\r\n", "\x1b", "\x85", "\u2028")),
        *((f"a{odd}b", "a b") for odd in ("\ufffe", "\uffff")),
        *((label, label) for label in ("a\\", 'a"b', "a\\u12", "a'b", 'a\\"b', "{a}", "a&<b", "a\\nb")),
        *((label, label) for label in ("constructor", "__proto__", "toString")),
    ],
)
def test_a_label_anywhere_in_a_chart(label, shown):
    table = pd.DataFrame({"name": [label, "other"], "value": [1.0, 2.0]})
    bars = alt.Chart(table, height=80).mark_bar()
    chart = bars.encode(
        x=alt.X("value:Q", title=f"x {label}"),
        y=base.rows_of("name", [label, "other"]),
        color=base.colour_by("name", [label, "other"]),
    )
    found = texts(Figure("key", f"title {label}", f"caption {label}", chart, table))
    assert {f"x {shown}", f"title {shown}", f"caption {shown}"} <= set(found)
    assert found.count(shown) == 2


def test_a_line_break_in_a_cell_does_not_make_another_arm():
    text = 'id,arm,month,utility\n1,"Usual\ncare",0,1\n1,Usual care,12,1\n2,Usual\x0bcare\x01,0,1\n'
    assert analyse(text).visits.frame["arm"].cat.categories.tolist() == ["Usual care"]


@pytest.mark.parametrize("months", [(0, 12), (0, 6, 12), (0, 1.5, 12, 24), (0, 0.25, 1), (0, 18, 36, 60)])
def test_the_time_axis_names_each_visit_in_plain_figures(months):
    text = "id,month,utility\n" + "".join(f"{n},{month},0.{n}5\n" for n in (1, 2) for month in months)
    assert texts(qalys.mean_utility(analyse(text)))[: len(months)] == [str(month) for month in months]
