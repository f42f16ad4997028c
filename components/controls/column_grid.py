"""The first rows of the visitor's file, each column headed by its role, which can be changed there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import streamlit as st

from components.controls.editors import COLUMNS
from components.controls.widgets import bound, label, pick_column
from components.state import visitor
from components.state.uploaded import Upload
from components.text import plain
from components.views.frame import show_table
from valuesets.errors import list_some
from valuesets.files import Table
from valuesets.patients import Layout, Visits, column_roles, role_options, takes_visit, with_role
from valuesets.patients.choices.editing import ROLE_LABELS, UNUSED, ColumnRole, merge_targets, with_merged
from valuesets.sets.instruments import EQ5D5L
from valuesets.wording import count

_ROWS = 4
_FEW_COLUMNS = 20
_COLUMNS_AT_ONCE = 30
_MOST_TEST_CODES = 2000
_SCREEN_PIXELS = 1010
_WIDEST_COLUMN_PIXELS = 260
_MERGED = "merged"
_NO_VISIT = "(no one visit)"
_KINDS = {"dimensions": "A code per dimension", "state": "State codes", "utility": "Utilities"}


def roles_of(table: Table, layout: Layout, visits: Visits | None) -> list[ColumnRole]:
    """Each column's role, cached for this visitor."""
    key = (table, layout.model_dump_json(), visits)
    return visitor.cached("upload.roles", key, lambda: column_roles(table, layout, visits))


def draw(upload: Upload, layout: Layout, visits: Visits | None) -> None:
    """Draw the grid, and below it what is unused and the switch for the file's shape."""
    st.html(Path(__file__).with_suffix(".css"))
    table = upload.table()
    roles = roles_of(table, layout, visits)
    is_wide = not layout.item and bool(layout.visit_columns or upload.view.get("wide"))
    grid = _Grid(upload, table, layout, is_wide)
    with st.container(gap="xsmall"):
        shown = _filter_columns(upload, roles, visits is not None) if len(roles) > _FEW_COLUMNS else roles
        with st.container(horizontal=True, wrap=False, key="column-grid"):
            width = sum(grid.column(position, each) for position, each in enumerate(shown))
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            scroll = " Scroll sideways for more." if width > _SCREEN_PIXELS else ""
            st.caption(plain(_about(table, roles) + scroll))
            if not layout.item:
                st.toggle(
                    "Visits side by side",
                    help="For a file with a row per patient, and columns for each visit.",
                    **bound("wide", is_wide, partial(_change_shape, upload)),
                )
            if upload.choices:
                st.button("Detect everything afresh", on_click=upload.start_again, type="tertiary")
        if layout.item in table.columns:
            _pick_test_codes(upload, table, layout)


def _about(table: Table, roles: Sequence[ColumnRole]) -> str:
    """A sentence or two giving the table's size and its unused columns."""
    unused = sorted((each for each in roles if each.role == UNUSED), key=lambda each: not each.looks_like)
    names = (f"{e.column} (looks like {e.looks_like})" if e.looks_like else e.column for e in unused)
    size = f"{count(len(table.rows), 'row')} and {count(len(roles), 'column')}"
    return f"{size}. Not used: {list_some(names, 4)}." if unused else f"{size}, all used."


def _filter_columns(upload: Upload, roles: list[ColumnRole], is_read: bool) -> list[ColumnRole]:
    """Let the visitor filter and search a file with too many columns, and return those to show."""
    view = upload.view
    groups = {
        "In use": [each for each in roles if each.role != UNUSED],
        "Not used": sorted((e for e in roles if e.role == UNUSED), key=lambda each: not each.looks_like),
        "All columns": roles,
    }
    group, sought = view.setdefault("group", "In use" if is_read else "All columns"), view.get("sought", "")
    found = [e for e in roles if sought.casefold() in e.column.casefold()] if sought else groups[group]
    starts = range(0, len(found), _COLUMNS_AT_ONCE)
    start = view["start"] if view.get("start") in starts else 0
    with st.container(horizontal=True, vertical_alignment="center"):
        st.segmented_control(
            "Columns to show",
            list(groups),
            label_visibility="collapsed",
            **bound(
                "group",
                None if sought else group,
                lambda new: view.update(group=new or group, sought="", start=0),
            ),
        )
        st.text_input(
            "Find a column",
            placeholder="Find a column",
            label_visibility="collapsed",
            icon=":material/search:",
            width=240,
            **bound("sought", sought, lambda text: view.update(sought=text.strip(), start=0)),
        )
        if len(starts) > 1:
            st.selectbox(
                "Which of them",
                starts,
                format_func=lambda at: (
                    f"{at + 1} to {min(at + _COLUMNS_AT_ONCE, len(found))} of {len(found)}"
                ),
                label_visibility="collapsed",
                width=190,
                **bound("start", start, lambda at: view.update(start=at)),
            )
        else:
            st.caption(count(len(found), "column"))
    return found[start : start + _COLUMNS_AT_ONCE]


def _change_shape(upload: Upload, is_wide: bool) -> None:
    """Read the file afresh, as a row per patient or a row per visit."""
    layout = upload.layout()
    kept = {field: upload.choices[field] for field in ("sheet", "id", "arm") if field in upload.choices}
    untimed = {"time": None, "visit": None, "id": layout.id, "arm": layout.arm} if is_wide else {}
    upload.start_again(**kept | untimed, visit_columns=(), item=None)
    upload.view.update(wide=is_wide, editor=COLUMNS)


@dataclass(frozen=True)
class _Grid:
    """Draws each column of the grid, and applies the changes made at its head."""

    upload: Upload
    table: Table
    layout: Layout
    is_wide: bool

    @property
    def _unfinished(self) -> dict[str, str]:
        """The roles that wait for their visit, or for the column to merge with, by column."""
        waiting: dict[str, str] = self.upload.view.setdefault("unfinished", {})
        return waiting

    def column(self, position: int, found: ColumnRole) -> int:
        """Draw one column, and return its width in pixels."""
        column = found.column
        into = next((first for first, others in self.layout.merged.items() if column in others), None)
        options = self._role_options(found, is_merged=bool(into))
        if self._unfinished.get(column, UNUSED) not in options:
            del self._unfinished[column]
        is_open = column in self._unfinished
        role = self._unfinished.get(column) or (_MERGED if into else found.role)
        cells = self._first_cells(column)
        by_visit = self._is_by_visit(role)
        heads = (options[role], (found.visit or "Pick or type a visit") if by_visit else "")
        width = _width_for(heads, [column, *cells])
        if is_open or found.looks_like:
            style = "open"
        elif role == UNUSED:
            style = "unused"
        else:
            style = "used"
        with st.container(width=width, gap="xxsmall", key=f"grid-column-{style}-{position}"):
            with st.container(gap="xxsmall", key=f"grid-head-{position}"):
                st.selectbox(
                    label(f"Role of {column}"),
                    list(options),
                    format_func=options.__getitem__,
                    filter_mode="contains",
                    label_visibility="collapsed",
                    **bound(f"role.{column}", role, partial(self._change_role, found)),
                )
                if role == _MERGED:
                    self._pick_target(column, None if is_open else into)
                elif by_visit:
                    self._pick_visit(column, role, None if is_open else found.visit or _NO_VISIT)
            self._show_cells(column, cells)
        return width

    def _role_options(self, found: ColumnRole, *, is_merged: bool) -> dict[str, str]:
        """The roles that a column may be given, each with its label."""
        layout = self.layout
        options = role_options(layout)
        if self.is_wide:
            options = {role: words for role, words in options.items() if role not in ("time", "visit")}
        options.setdefault(found.role, ROLE_LABELS.get(found.role, found.role))
        if is_merged or merge_targets(layout):
            options[_MERGED] = f"{options[found.role]}, merged with" if is_merged else "Merge with…"
        if layout.arm == layout.time == found.column:
            options[found.role] = found.label
        return {UNUSED: options[UNUSED], **options}

    def _first_cells(self, column: str) -> list[str]:
        """A column's first cells, each with its meaning if the file labels its codes."""
        meanings = self.table.labels.get(column, {})
        return [
            f"{cell} ({meanings[cell]})" if cell in meanings else cell
            for cell in self.table.cells[column].iloc[:_ROWS]
        ]

    def _show_cells(self, column: str, cells: Sequence[str]) -> None:
        descriptions = self.table.descriptions
        about = f"{column}: {descriptions[column]}" if column in descriptions else column
        rows = "".join(
            f'<div title="{escape(hint[:300])}">{escape(text[:80])}</div>'
            for text, hint in zip((column, *cells), (about, *cells), strict=True)
        )
        st.html(f'<div class="cells">{rows}</div>')

    def _is_by_visit(self, role: str) -> bool:
        return self.is_wide and takes_visit(self.layout, role)

    def _change_role(self, found: ColumnRole, role: str | None) -> None:
        self.upload.view["editor"] = COLUMNS  # Or the first change that gives a result would close the grid.
        role = role or UNUSED
        if role == _MERGED or (self._is_by_visit(role) and not found.visit):
            self._unfinished[found.column] = role
        else:
            self._give(found.column, role, found.visit if self._is_by_visit(role) else None)

    def _give(self, column: str, role: str, visit: str | None) -> None:
        """Give a column its role, at a visit if it has one. A blank visit leaves the role waiting."""
        if visit is not None and not (visit := visit.strip()):
            return
        self._unfinished.pop(column, None)
        self.upload.view["wide"] = self.is_wide  # Even if this takes away the last visit's last column.
        self.upload.choose(**with_role(self.layout, column, role, None if visit == _NO_VISIT else visit))

    def _pick_visit(self, column: str, role: str, visit: str | None) -> None:
        known = [at.visit for at in self.layout.visit_columns] or ["Baseline"]
        if role == "death":
            known.append(_NO_VISIT)
        if visit:
            known.append(visit)
        st.selectbox(
            label(f"Visit of {column}"),
            list(dict.fromkeys(known)),
            placeholder="Pick or type a visit",
            accept_new_options=True,
            label_visibility="collapsed",
            **bound(f"part.visit.{column}", visit, lambda name: self._give(column, role, name or "")),
        )

    def _pick_target(self, column: str, into: str | None) -> None:
        """Draw the list of columns whose blanks this one may fill."""

        def merge(target: str | None) -> None:
            if target:
                self._unfinished.pop(column, None)
                self.upload.choose(**with_merged(self.layout, column, target))

        targets = [each for each in merge_targets(self.layout) if each != column]
        st.selectbox(
            label(f"Column whose blanks {column} fills"),
            list(dict.fromkeys([*targets, *filter(None, [into])])),
            placeholder="Which?",
            filter_mode="contains",
            label_visibility="collapsed",
            **bound(f"part.into.{column}", into, merge),
        )


def _width_for(heads: Sequence[str], cells: Sequence[str]) -> int:
    """Pixels enough for a column's lists and its cells: so many a letter, and a margin."""
    for_heads = 6 * max(map(len, heads)) + 56
    for_cells = 7 * max(map(len, cells)) + 22
    return min(max(for_heads, for_cells), _WIDEST_COLUMN_PIXELS)


def _pick_test_codes(upload: Upload, table: Table, layout: Layout) -> None:
    """Let the visitor say which test code is which question, in a file with a row per answer."""
    codes = [code for code in table.distinct(layout.item or "")[:_MOST_TEST_CODES] if code]
    kind = layout.answer_kind or upload.view.get("kind", "dimensions")
    dimensions = (layout.questionnaire or EQ5D5L).dimensions
    chosen = [*layout.dimensions, *[""] * len(dimensions)][: len(dimensions)]

    def change_kind(kind: str) -> None:
        upload.view["kind"] = kind
        upload.choose(dimensions=(), vas=layout.vas)

    def change_dimension(position: int, code: str | None) -> None:
        changed = (*chosen[:position], code or "", *chosen[position + 1 :])
        upload.choose(dimensions=changed if any(changed) else ())

    def change(field: str, code: str | None) -> None:
        upload.choose(**{field: code})

    st.radio(
        plain(f"The test codes in '{layout.item}' give"),
        list(_KINDS),
        format_func=_KINDS.__getitem__,
        horizontal=True,
        **bound("kind", kind, change_kind),
    )
    with st.container(horizontal=True, gap="xsmall"):
        for at, each in enumerate(dimensions if kind == "dimensions" else ()):
            pick_column(each.name, f"dimension.{at}", codes, chosen[at], partial(change_dimension, at))
        for field in ("vas", "cost") if kind == "dimensions" else (kind, "vas", "cost"):
            pick_column(
                ROLE_LABELS[field], f"code.{field}", codes, getattr(layout, field), partial(change, field)
            )


def show_rows(table: Table, rows: Sequence[int], first: Sequence[str] = ()) -> None:
    """Show some rows, by the file's own numbers. Where not every column fits, those in `first` lead."""
    columns = table.columns if len(table.columns) <= 10 else list(dict.fromkeys([*first, *table.columns]))
    positions = np.flatnonzero(np.isin(table.rows, rows))[: len(rows)]
    shown = as_text(table.cells.iloc[positions][columns[:60]])
    shown.insert(
        0, "Row in your file" if "Row" in shown else "Row", table.rows[positions], allow_duplicates=True
    )
    show_table(shown, alt="Rows of your file")


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with each categorical column as plain values.

    A categorical column would send all of the file's values to the browser, not only those shown.
    """
    return pd.DataFrame(
        {name: list(cells) if cells.dtype == "category" else cells for name, cells in rows.items()},
        rows.index,
    )
