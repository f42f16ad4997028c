"""Further files and sheets, joined to the answers on the patient."""

from contextlib import suppress
from typing import Any

import pandas as pd
import streamlit as st

from components.controls.widgets import bound, pick_column, uploader
from components.state import uploaded, visitor
from components.state.uploaded import Upload
from components.text import plain
from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Table, csv_bytes
from valuesets.patients import Join, Layout
from valuesets.patients.joining.join_keys import Unmatched
from valuesets.patients.joining.other_sheets import other_sheets, sheets_to_join
from valuesets.wording import count

_LISTED_IDS = 20
_REPEATS = {"": "Ask me", "sum": "Add up their amounts", "first": "Use the first"}


def edit(upload: Upload, first: Table, layout: Layout | None) -> None:
    reader, joins = uploaded.result().reader, upload.joins()
    unmatched = reader.unmatched() if layout else ()
    books = {0: first}
    for position, join in enumerate(joins):
        table = None
        if join.file < len(upload.sources):
            with suppress(ValueSetsError):  # The page says why it cannot be read.
                table = books[join.file] = reader.further_table(position, join)
        with st.container(border=True, gap="xsmall"):
            _one_join(upload, position, layout.joins[position] if layout else join, table)
            if unmatched:
                _show_unmatched(position, unmatched[position])
    with st.container(horizontal=True):
        uploader("Add a file of arms, deaths or costs", "further", upload.add_file)
        _offer_sheets(upload, first, books, layout.joins if layout else joins)
        if how := upload.choices.get("join_repeats"):
            st.selectbox(
                "Several rows for one patient",
                list(_REPEATS),
                format_func=_REPEATS.__getitem__,
                width=220,
                **bound("join_repeats", how, lambda new: upload.choose(join_repeats=new or None)),
            )
    st.caption(
        "A table is joined on the patient, and on the visit if it has one. "
        "Its columns then appear with the rest."
    )


def offer_to_join(upload: Upload) -> None:
    """Offer one button to join every sheet that seems to hold these patients' arms, deaths or costs."""
    first, layout = uploaded.result().reader.first_table(), upload.layout()
    names = visitor.cached(
        "upload.sheets",
        (first, layout.model_dump_json()),
        lambda: sheets_to_join(first, other_sheets(upload.sources[0], first), layout),
    )
    if names:
        joins = (*upload.joins(), *(Join(file=0, sheet=name) for name in names))
        wording = plain(f"Join {list_some(names, 4)}")
        st.button(wording, on_click=upload.choose, kwargs={"joins": joins}, type="primary")


def _one_join(upload: Upload, position: int, join: Join, table: Table | None) -> None:
    """Draw the controls of one joined table. `join` has the columns found, if the tables could be joined."""
    called = f"table {position + 2}"

    def change(**fields: Any) -> None:
        joins = list(upload.joins())
        joins[position] = joins[position].model_copy(update=fields)
        upload.choose(joins=tuple(joins))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_here = join.file < len(upload.sources)
        name = upload.sources[join.file].name if is_here else "Your settings join a file. Add it again below."
        st.markdown(f"**{called.capitalize()}**  \n{plain(name)}")
        if table and len(table.sheets) > 1:
            st.selectbox(
                f"Sheet of {called}",
                table.sheets,
                **bound(
                    f"join.{position}.sheet", table.sheet, lambda s: change(sheet=s, id=None, visit=None)
                ),
            )
        if table:
            columns = table.columns
            pick_column(
                f"Patient in {called}", f"join.{position}.id", columns, join.id, lambda c: change(id=c)
            )
            st.selectbox(
                f"Visit in {called}",
                list(dict.fromkeys(["", *columns, join.visit or ""])),
                format_func=lambda column: column or "(none)",
                **bound(f"join.{position}.visit", join.visit, lambda column: change(visit=column)),
            )
        st.button(
            f"Remove {called}",
            on_click=upload.remove_join,
            args=(position,),
            type="tertiary",
            icon=":material/close:",
        )


def _show_unmatched(position: int, unmatched: Unmatched) -> None:
    lacking, extra = unmatched.without_row, unmatched.without_answers
    if not (lacking or extra):
        st.caption("Every id is in both tables.")
        return
    if lacking:
        st.markdown(
            plain(f"No row here for {count(len(lacking), 'patient')}: {list_some(lacking, _LISTED_IDS)}.")
        )
    if extra:
        st.markdown(
            plain(f"No answers for {count(len(extra), 'id')}, not analysed: {list_some(extra, _LISTED_IDS)}.")
        )
    only_in = ["The patient file"] * len(lacking) + [f"Table {position + 2}"] * len(extra)
    st.download_button(
        "Download the unmatched ids",
        lambda: csv_bytes(pd.DataFrame({"Id": [*lacking, *extra], "Only in": only_in})),
        "unmatched-ids.csv",
        "text/csv",
        key=f"unmatched.{position}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def _offer_sheets(upload: Upload, first: Table, books: dict[int, Table], joins: tuple[Join, ...]) -> None:
    """Offer to join any sheet of the uploaded workbooks that is not in use."""
    taken = {(0, first.sheet), *((each.file, each.sheet) for each in joins)}
    spare = {
        f"{sheet} ({book.name})" if file else sheet: Join(file=file, sheet=sheet)
        for file, book in books.items()
        for sheet in book.sheets
        if (file, sheet) not in taken and sheet != book.sheet
    }

    def add(name: str | None) -> None:
        if name:
            upload.choose(joins=(*upload.joins(), spare[name]))

    if names := list(spare):
        st.selectbox("Add a sheet", names, width=260, **bound("add_sheet", None, add))
