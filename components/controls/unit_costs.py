"""The prices of counts of resource use, typed in or read from a table."""

from functools import partial

import streamlit as st

from components.controls.editors import TABLES
from components.controls.widgets import bound, label, uploader
from components.shell import navigation
from components.state import uploaded
from components.state.uploaded import Upload
from components.text import message_of
from valuesets.errors import ValueSetsError
from valuesets.files import read_table
from valuesets.outcomes.options import LARGEST_AMOUNT
from valuesets.patients import Layout, Visits
from valuesets.patients.resource_use import columns_of, is_named_as_resource, price_choices, unpriced_counts

_MOST_OFFERED = 24


def offer(visits: Visits) -> None:
    """Offer the way to the unit costs, if the file seems to count resource use."""
    upload = uploaded.current()
    if upload and any(map(is_named_as_resource, visits.other_columns)):
        wording = "Give unit costs for the resources used"
        if st.button(wording, type="primary", on_click=upload.view.update, kwargs={"editor": TABLES}):
            navigation.go("upload")


def edit(upload: Upload, layout: Layout) -> None:
    """Draw a box for the price of each item, and the ways to add items."""
    table, prices = upload.table(), layout.unit_costs
    has_item = {column for item in prices for column in columns_of(item, table)}
    spare = [column for column in unpriced_counts(table, layout) if column not in has_item]
    if not spare and not prices:
        return
    likely = list(filter(is_named_as_resource, spare))[:_MOST_OFFERED]

    def set_price(item: str, price: float | None) -> None:
        now = upload.layout().unit_costs | {item: price}
        upload.choose(
            unit_costs={name: each for name, each in now.items() if name != item or each is not None}
        )

    def add_item(column: str | None) -> None:
        if column:
            upload.choose(unit_costs=prices | {column: None})

    def receive(data: bytes, name: str) -> None:
        try:
            upload.choose(**price_choices(read_table(data, name), table, layout.decimal))
        except ValueSetsError as error:
            upload.view["unit_costs_error"] = message_of(error)

    with st.expander("Unit costs, for counts of resource use", expanded=bool(prices or likely)):
        with st.container(horizontal=True):
            for item in sorted([*prices, *likely]):
                st.number_input(
                    label(f"Price of {item}"),
                    0.0,
                    LARGEST_AMOUNT,
                    value=None,
                    format="%.2f",
                    placeholder="Not costed",
                    width=200,
                    **bound(f"price.{item}", prices.get(item), partial(set_price, item)),
                )
            if others := [column for column in spare if column not in likely]:
                st.selectbox("Price another column", others, width=220, **bound("price_more", None, add_item))
        uploader("Or add a table of items and their prices", "unit-costs", receive)
        if error := upload.view.pop("unit_costs_error", None):
            st.error(error)
