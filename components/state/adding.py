"""The "Add to pack" button. It saves how to draw a chart in the settings, so the chart follows the file."""

from itertools import takewhile

import streamlit as st

from components.state import visitor
from components.state.choices import change, settings
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Exhibit
from valuesets.report.options import MOST_ADDED, Added
from valuesets.report.pack import APPENDIX
from valuesets.report.pages.added import entry_for, value_sets_of


def button(exhibit: Exhibit) -> None:
    """Show "Add to pack", if the pack could draw this again from saved settings and the patient file."""
    if _has_known_sets(exhibit) and (added := entry_for(exhibit)):
        st.button(
            "Add to pack",
            key=f"add-{exhibit.key}",
            on_click=_add,
            args=(added,),
            type="tertiary",
            icon=":material/add:",
        )


def _add(added: Added) -> None:
    options = settings().pack
    charts = list(dict.fromkeys([*options.added, added]))
    if len(charts) > MOST_ADDED:  # Those that were removed now go for good.
        charts = [each for each in charts if each == added or each.key not in options.removed]
    if len(charts) > MOST_ADDED:
        st.toast(f"A pack takes {MOST_ADDED} added charts. Remove one on the Committee pack page.")
        return
    change("pack.added", charts)
    # The pack may have this chart already, removed or in the appendix, under either key.
    keys = {added.key, added.chart}
    buried = keys.difference(takewhile(lambda key: key != APPENDIX, options.order))
    change("pack.removed", [key for key in options.removed if key not in keys])
    change("pack.order", [key for key in options.order if key not in buried])
    said = "Added to the committee pack."
    if added.needs_patients and not options.includes_patients:
        said += " It will show once you put the patients back in there."
    st.toast(said, icon=":material/check:")


def _has_known_sets(exhibit: Exhibit) -> bool:
    """Whether an id finds each value set that a chart describes. It does not for one still being made."""
    try:
        return all(
            (found := visitor.value_set(each.id)) is each or found.definition == each.definition
            for each in value_sets_of(exhibit)
        )
    except ValueSetsError:
        return False
