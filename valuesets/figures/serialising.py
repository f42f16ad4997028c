"""Writes a chart as Vega-Lite. Altair's `to_dict` gives the same, but takes most of the time of a click.

It copies every layer, and cleans a table again for each layer that uses it. Here, types are never inferred
from the table, so every channel must name its own.
"""

from hashlib import blake2b
from math import isfinite
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

_Rows = list[dict[str, Any]]


def as_dict(chart: Any) -> dict[str, Any]:
    if not isinstance(chart, alt.Chart | alt.LayerChart):
        return dict(chart.to_dict(validate=False))
    datasets: dict[str, _Rows] = {}
    names: dict[int, str] = {}

    def named(data: Any) -> dict[str, str]:
        if id(data) not in names:
            rows = _rows(data) if isinstance(data, pd.DataFrame) else data["values"]
            # After its content, so that the page draws it afresh whenever that changes.
            names[id(data)] = name = f"data-{blake2b(repr(rows).encode(), digest_size=16).hexdigest()}"
            datasets[name] = rows
        return {"name": names[id(data)]}

    def written(part: Any, has_data: bool) -> dict[str, Any]:
        spec = alt.SchemaBase.to_dict(part, validate=False, ignore=["data", "layer"])
        if part.data is not alt.Undefined:
            spec["data"] = named(part.data)
        if isinstance(part, alt.LayerChart):
            spec["layer"] = [written(layer, has_data or "data" in spec) for layer in part.layer]
        elif not has_data:
            spec.setdefault("data", named(_ONE_EMPTY_ROW))
        return spec

    return {"$schema": alt.SCHEMA_URL, **written(chart, False), "datasets": datasets}


_ONE_EMPTY_ROW: dict[str, _Rows] = {"values": [{}]}


def _rows(table: pd.DataFrame) -> _Rows:
    names = table.columns.tolist()
    return [dict(zip(names, map(_plain, row), strict=True)) for row in table.to_numpy(object).tolist()]


def _plain(cell: Any) -> Any:
    """Turn a cell into a value that JSON can hold."""
    if isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, float):
        return cell if isfinite(cell) else None
    return None if cell is pd.NA else cell
