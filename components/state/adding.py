"""The "Add to pack" button.

A chart that the pack can draw by name goes into the settings, and so follows the file and is saved. Any other
is held as it stood, for this visit alone, and leaves the pack as soon as what it rests on changes.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from itertools import combinations

import streamlit as st

from components.state import uploaded
from components.state.choices import change, settings
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Exhibit, Figure
from valuesets.report.options import MOST_ADDED, Added
from valuesets.report.pack import Page
from valuesets.sets.describing.compare import MOST_COMPARED

_OF_VALUE_SETS = (
    "",
    "start",
    "catalogue",
    "value-set",
    "compare",
    "health-state",
    "own-value-set",
    "estimate",
)
"""The pages whose charts owe nothing to the patient file or the settings."""
_PAGE, _HELD, _BASES = "adding.page", "adding.held", "adding.bases"


@dataclass(frozen=True)
class _Held:
    page: Page
    url: str
    basis: object


def begin_run(url: str) -> None:
    st.session_state[_PAGE] = url


def charts_rest_on(basis: object) -> None:
    """For a page with inputs of its own, outside the settings. Its charts stand while `basis` stays equal."""
    st.session_state.setdefault(_BASES, {})[st.session_state[_PAGE]] = basis


def button(exhibit: Exhibit) -> None:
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
    """The held charts that still stand, and those that do not."""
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
    for key in keys:
        _held().pop(key, None)
    change("pack.added", [each for each in settings().pack.added if each.key not in keys])


def added_keys() -> list[str]:
    return [*(each.key for each in settings().pack.added), *_held()]


def _held() -> dict[str, _Held]:
    found: dict[str, _Held] = st.session_state.setdefault(_HELD, {})
    return found


def _basis(url: str) -> object:
    own = st.session_state.get(_BASES, {}).get(url)
    if url in _OF_VALUE_SETS:
        return own
    result = uploaded.result()
    now = result.settings
    analysed = None if url == "patients" else (now.options, now.automatic, now.sensitivity)
    return own, [source.sha256 for source in result.sources], now.reading, now.scoring, analysed


def _add(exhibit: Exhibit, url: str) -> None:
    from valuesets.report.pages.added import page_of

    options = settings().pack
    if len(added_keys()) >= MOST_ADDED:
        st.toast(f"A pack takes {MOST_ADDED} added charts. Remove one on the Committee pack page.")
        return
    if added := _by_name(exhibit, url):
        change("pack.added", list(dict.fromkeys([*options.added, added])))
        said = "Added to the committee pack."
    else:
        key = f"held-{sha256(f'{exhibit.key}{exhibit.title}{exhibit.caption}'.encode()).hexdigest()[:12]}"
        _held()[key] = _Held(page_of(exhibit, key, is_of_value_sets=url in _OF_VALUE_SETS), url, _basis(url))
        said = "Added to the committee pack, for this visit. Saved settings will not bring this chart back."
    change("pack.removed", [key for key in options.removed if key != exhibit.key])
    if url not in _OF_VALUE_SETS and not options.include_trial:
        said += " It will show once you include the patients there."
    st.toast(said, icon=":material/check:")


def _by_name(exhibit: Exhibit, url: str) -> Added | None:
    """A name counts only if it draws this very chart."""
    from valuesets.pipeline.packing import draw
    from valuesets.report.pages.added import is_same

    result = uploaded.result()
    for added in _guesses(exhibit.key, url):
        with suppress(ValueSetsError):
            if (drawn := draw(result, added)) and is_same(drawn, exhibit):
                return added
    return None


def _guesses(chart: str, url: str) -> Iterator[Added]:
    from valuesets.report.pages.added import OF_VISITS

    if url in ("compare", "value-set"):
        linked = st.session_state.get(f"linked.{url}.{'sets' if url == 'compare' else 'set'}", "")
        ids = tuple(linked.split(",")[:MOST_COMPARED])
        yield from (Added(chart=chart, value_sets=each) for each in (ids, *combinations(ids, 2)))
    elif url == "patients" and chart in OF_VISITS:
        visits, chosen = uploaded.result().trial.visits, st.session_state.get("patients.choices", {})
        names = list(visits.frame["visit"].cat.categories)
        likely = {chosen.get("Visit"), chosen.get("Compared with"), names[0], names[-1]}
        for group in dict.fromkeys((chosen.get("Group by") or None, visits.layout.arm, None)):
            for at in combinations([name for name in names if name in likely], OF_VISITS[chart][1]):
                yield Added(chart=chart, group=group, visits=at)
    elif url not in _OF_VALUE_SETS:
        yield from (Added(chart=chart, with_costs=each) for each in (url != "qalys", url == "qalys"))
