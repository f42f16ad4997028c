"""Which currency a trial's costs are in."""

from valuesets.patients import Visits
from valuesets.patients.currency_signs import is_shared, may_be_same, shown_in_column, shown_in_columns

__all__ = ["is_shared", "may_be_same", "shown_in", "shown_in_column"]


def shown_in(visits: Visits, *, only_certain: bool = False) -> list[str]:
    """List the currencies that the file and its table of prices show. A sound trial has one or none."""
    table, layout = visits.table, visits.layout
    columns = [column for column in dict.fromkeys(layout.cost_columns) if column in table.columns]
    of_prices = [layout.unit_cost_currency] if layout.unit_cost_currency and layout.resource_use else []
    return shown_in_columns(table, columns, known=of_prices, only_certain=only_certain)
