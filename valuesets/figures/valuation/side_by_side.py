"""The table at the centre of most valuation papers: several models' coefficients, a column for each."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from valuesets.figures.base import Tabulation
from valuesets.figures.valuation.responses import data_line
from valuesets.sets.instruments import Instrument
from valuesets.sets.terms import level_terms
from valuesets.valuation.fitting.result import Estimates
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, number, percent

MOST_COLUMNS = 6
_OUT_OF_ORDER = "†"
_FIT = {
    "loglik": ("Log-likelihood", 1),
    "aic": ("AIC", 1),
    "bic": ("BIC", 1),
    "mae": ("MAE", 3),
    "validation_mae": ("Validation error", 4),
}

_Cells = dict[str, tuple[float, float]]
"""An estimate and its standard error, by row."""


def fitted_models(results: pd.DataFrame) -> dict[int, str]:
    """The models of a comparison that could be fitted, by their number: 1 is the best."""
    rows = enumerate(results.itertuples(), 1)
    return {rank: row.model for rank, row in rows if pd.notna(row.coefficients)}


def side_by_side(study: Study, results: pd.DataFrame, numbers: Sequence[int] = ()) -> list[Tabulation]:
    """Tables of the models with those `numbers`, or of the best few.

    The first is on the utility scale, if any model has utilities. The last has the models' own parameters.
    """
    numbers = sorted(numbers or list(fitted_models(results))[:MOST_COLUMNS])
    models = {f"Model {rank}": results.iloc[rank - 1] for rank in numbers}
    key = " ".join(f"{heading}: {row['model']}." for heading, row in models.items())
    caption = (
        f"{data_line(study)} Standard errors are in brackets. "
        f"{_OUT_OF_ORDER} marks a level that costs less than the one before. {key}"
    )
    valued = {heading: row for heading, row in models.items() if row["coefficients"].terms}
    tables = [_on_utility_scale(study.instrument, valued, caption)] if valued else []
    sizes = sorted({int(row["parameters"]) for row in models.values()})
    span = f"{sizes[0]} to " if len(sizes) > 1 else ""
    own = {heading: _cells(row["coefficients"].parameters) for heading, row in models.items()}
    title = f"As fitted, these models have {span}{count(sizes[-1], 'parameter')}"
    scale = "These are the models' own parameters, before any anchoring or rescaling."
    if len(study.trade_offs):
        scale += " Terms are disutilities, so a loss is positive here."
    return [*tables, _tabulate("parameters-side-by-side", title, f"{caption} {scale}", own, models)]


def _on_utility_scale(instrument: Instrument, models: Mapping[str, pd.Series], caption: str) -> Tabulation:
    worst = [row["worst_state"] for row in models.values()]
    low, high = number(min(worst)), number(max(worst))
    span = f"at {low}" if low == high else f"from {low} to {high}"
    columns = {heading: _cells(row["coefficients"].terms) for heading, row in models.items()}
    if any(level_terms(instrument)[0] in cells for cells in columns.values()):
        columns = {heading: _by_level(instrument, cells) for heading, cells in columns.items()}
    return _tabulate(
        "models-side-by-side",
        f"Under {count(len(models), 'model')}, the worst state is valued {span}",
        f"{caption} Utility is 1 plus each coefficient times its term.",
        columns,
        models,
    )


def _cells(estimates: Estimates) -> _Cells:
    """Each row's figures. Levels that were merged, as in "RL2=RL3", each have the one that they share."""
    figures = zip(estimates.names, estimates.values, estimates.errors, strict=True)
    return {row: (value, error) for name, value, error in figures for row in name.split("=")}


def _by_level(instrument: Instrument, cells: _Cells) -> _Cells:
    """The same column with each slope written out level by level, to stand beside models of level terms."""
    if cells.keys() & set(level_terms(instrument)):  # Its own level terms would clash with those rows.
        return cells
    sloped = {f"{dimension.code}_steps": dimension for dimension in instrument.dimensions}
    found: _Cells = {}
    for row, (value, error) in cells.items():
        if dimension := sloped.get(row):
            steps = range(1, dimension.levels)
            found |= {f"{dimension.code}{step + 1}": (step * value, step * error) for step in steps}
        else:
            found[row] = (value, error)
    return found


def _merged_order(columns: Iterable[_Cells]) -> list[str]:
    """The rows of all the columns, with each before whatever follows it in its own column."""
    order: list[str] = []
    for cells in columns:
        place = len(order)
        for row in reversed(cells):
            if row not in order:
                order.insert(place, row)
            place = order.index(row)
    return order


def _summary(row: pd.Series) -> dict[str, str]:
    """What stands under a model's coefficients: its consistency, its fit and its value set."""
    found = {"Levels out of order": str(len(row["coefficients"].out_of_order))}
    found |= {label: number(row[name], at) for name, (label, at) in _FIT.items() if pd.notna(row.get(name))}
    if pd.notna(row.get("worst_state")):
        found["Worst state"] = number(row["worst_state"])
        found["States worse than dead"] = percent(row["worse_than_dead"])
    return found | {"Dimensions, by worst level": " ".join(row["coefficients"].ranking)}


def _tabulate(
    key: str, title: str, caption: str, columns: Mapping[str, _Cells], models: Mapping[str, pd.Series]
) -> Tabulation:
    rows, texts, numbers = _merged_order(columns.values()), {}, {}
    for heading, cells in columns.items():
        model = models[heading]
        marks = dict.fromkeys(model["coefficients"].out_of_order, f" {_OUT_OF_ORDER}")
        texts[heading] = {
            row: f"{number(value, 4)} ({number(error, 4)}){marks.get(row, '')}"
            for row, (value, error) in cells.items()
        } | _summary(model)
        fit = {label: model.get(name) for name, (label, _) in _FIT.items()}
        numbers[heading] = {row: value for row, (value, _) in cells.items()} | fit
        numbers[f"{heading}, standard error"] = {row: error for row, (_, error) in cells.items()}
    table = pd.DataFrame(texts)
    table = table.loc[[*rows, *table.index.difference(rows, sort=False)]].fillna("")
    unrounded = pd.DataFrame(numbers, dtype=float).reindex(table.index).dropna(how="all")
    return Tabulation(
        key, title, caption, table.reset_index(names="Term"), numbers=unrounded.reset_index(names="Term")
    )
