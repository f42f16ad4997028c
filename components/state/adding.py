"""The "Add to pack" button.

A chart that the pack can draw again goes into the settings, and so follows the file and is saved. Any other
is held as it stood, for this visit alone, and leaves the pack as soon as what it rests on changes.
"""

from dataclasses import dataclass
from hashlib import sha256

import streamlit as st

from components.state import uploaded
from components.state.choices import change, settings
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Exhibit, Figure
from valuesets.report.options import MOST_ADDED
from valuesets.report.pack import Page

_OF_VALUE_SETS = (
    "",
    "start",
    "catalogue",
    "value-set",
    "compare",
    "estimate",
)
"""The pages whose charts owe nothing to the patient file or the settings."""
_DESCRIBING = "describing"
"""Stands for the page, in the views that rest on the scored file and on no option of the analysis."""
_PAGE, _HELD, _BASES = "adding.page", "adding.held", "adding.bases"


@dataclass(frozen=True)
class _Held:
    """A chart held as it stood, with the page that it came from and what it then rested on."""

    page: Page
    url: str
    basis: object


def begin_run(url: str) -> None:
    """Record which page the charts that follow belong to."""
    st.session_state[_PAGE] = url


def charts_only_describe() -> None:
    """Record that the charts that follow rest on the scored file alone."""
    st.session_state[_PAGE] = _DESCRIBING


def charts_rest_on(basis: object) -> None:
    """Record a page's own inputs, outside the settings. Its held charts stand while they stay equal."""
    st.session_state.setdefault(_BASES, {})[st.session_state[_PAGE]] = basis


def button(exhibit: Exhibit) -> None:
    """Show "Add to pack", except under a chart of one patient."""
    if not (isinstance(exhibit, Figure) and exhibit.of_one_patient):
        st.button(
            "Add to pack",
            key=f"add-{exhibit.key}",
            on_click=_add,
            args=(exhibit, st.session_state.get(_PAGE, "")),
            type="tertiary",
            icon=":material/add:",
        )


def held() -> tuple[list[Page], list[Page]]:
    """Give the held charts that still stand, and those that do not."""
    wanted = [
        each for each in _held().values() if uploaded.result().includes_trial or each.url in _OF_VALUE_SETS
    ]
    standing = [each for each in wanted if each.basis == _basis(each.url)]
    return [each.page for each in standing], [each.page for each in wanted if each not in standing]


def awaits_patients() -> bool:
    """Whether some added charts are out of the pack only because its patients are switched off."""
    is_added = any(not each.value_sets for each in settings().pack.added)
    is_held = any(each.url not in _OF_VALUE_SETS for each in _held().values())
    return (is_added or is_held) and bool(uploaded.current()) and not uploaded.result().includes_trial


def forget(*keys: str) -> None:
    """Take these added charts out of the pack, whether saved or held."""
    for key in keys:
        _held().pop(key, None)
    change("pack.added", [each for each in settings().pack.added if each.key not in keys])


def added_keys() -> list[str]:
    return [*(each.key for each in settings().pack.added), *_held()]


def _held() -> dict[str, _Held]:
    found: dict[str, _Held] = st.session_state.setdefault(_HELD, {})
    return found


def _basis(url: str) -> object:
    """Gather all that a page's charts now rest on."""
    own = st.session_state.get(_BASES, {}).get(url)
    if url in _OF_VALUE_SETS:
        return own
    result = uploaded.result()
    now = result.settings
    analysed = None if url == _DESCRIBING else (now.options, now.automatic, now.sensitivity)
    return own, [source.sha256 for source in result.sources], now.reading, now.scoring, analysed


def _add(exhibit: Exhibit, url: str) -> None:
    """Add a chart to the settings if they can describe it, or else hold it for this visit."""
    from valuesets.report.pages.added import entry_for, held_page

    options = settings().pack
    if len(added_keys()) >= MOST_ADDED:
        st.toast(f"A pack takes {MOST_ADDED} added charts. Remove one on the Committee pack page.")
        return
    if _has_known_sets(exhibit) and (added := entry_for(exhibit)):
        change("pack.added", list(dict.fromkeys([*options.added, added])))
        said = "Added to the committee pack."
    else:
        key = f"held-{sha256(f'{exhibit.key}{exhibit.title}{exhibit.caption}'.encode()).hexdigest()[:12]}"
        page = held_page(exhibit, key, is_of_value_sets=url in _OF_VALUE_SETS)
        _held()[key] = _Held(page, url, _basis(url))
        said = "Added to the committee pack, for this visit. Saved settings will not bring this chart back."
    change("pack.removed", [key for key in options.removed if key != exhibit.key])
    if url not in _OF_VALUE_SETS and not options.include_trial:
        said += " It will show once you include the patients there."
    st.toast(said, icon=":material/check:")


def _has_known_sets(exhibit: Exhibit) -> bool:
    """Whether an id finds each value set that a chart describes. It does not for one still being made."""
    from valuesets.report.pages.added import value_sets_of

    find = uploaded.result().available.find
    try:
        return all(find(each.id).definition == each.definition for each in value_sets_of(exhibit))
    except ValueSetsError:
        return False
