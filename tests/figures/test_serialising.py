import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.serialising import as_dict


def with_rows_in_place(node, datasets):
    if isinstance(node, list):
        return [with_rows_in_place(each, datasets) for each in node]
    if not isinstance(node, dict):
        return node
    return {
        key: datasets[value["name"]] if key == "data" else with_rows_in_place(value, datasets)
        for key, value in node.items()
        if key not in ("datasets", "config")
    }


def test_a_chart_is_written_as_altair_writes_it():
    table = pd.DataFrame(
        {
            "name": pd.Categorical(["a", None, "c"]),
            "text": ["x", None, "z"],
            "value": [0.5, np.nan, np.inf],
            "count": np.array([1, 2, 3], np.int8),
            "perhaps": pd.array([1, None, 3], "Int64"),
            "flag": [True, False, True],
        }
    )
    shared = alt.Chart(table).encode(x=alt.X("value:Q"), tooltip=base.tooltips(table))
    both = alt.layer(shared.mark_point(), shared.mark_line())
    other = alt.Chart(table[["count", "value"]]).mark_rule().encode(y=alt.Y("count", type="ordinal"))
    for chart in (other, both, alt.layer(both, other, base.dead_line("x"), height=200)):
        ours, theirs = as_dict(chart), chart.to_dict()
        assert with_rows_in_place(ours, ours["datasets"]) == with_rows_in_place(theirs, theirs["datasets"])
