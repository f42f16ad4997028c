"""The visitor's value set: which it is, and the controls that change it."""

from functools import partial

import streamlit as st

from components.controls import pickers
from components.controls.widgets import bound, label, uploader
from components.state import listed_sets, uploaded, visitor
from components.state.choices import settings, use
from components.text import plain
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.files import Table, read_table
from valuesets.patients import ByCountry, Tariff, Visits
from valuesets.patients.scoring.demographics import countries
from valuesets.patients.scoring.tariffs import counterpart, countries_in, national_sets
from valuesets.sets.crosswalk import NOT_THE_DSU_MAPPING, SUFFIX
from valuesets.sets.instruments import EQ5D5L, Instrument
from valuesets.sets.reference.dsu import mapped_columns, read_dsu_table

_MOST_COUNTRIES = 60
_LARGEST_DSU_MB = 50


def choose(*ids: str) -> None:
    """Score the patients with this value set, or with these COUNTRY=ID pairs."""
    use(settings().model_copy(update={"scoring": ids, "value_set_is_default": False}))


def _is_by_country() -> bool:
    ids = settings().scoring
    return ids == (ByCountry.id,) or bool(countries_in(ids))


def _chosen() -> Tariff | None:
    """The tariff in use, whether or not it fits the instrument.

    Whoever scores the visits says why there is none.
    """
    try:
        return uploaded.result().tariff
    except ValueSetsError:
        return None


def _fitting(instrument: Instrument) -> dict[str, str]:
    """The labels of the sets that can score this instrument, by id."""
    in_use = [tariff.id] if (tariff := _chosen()) else []
    return pickers.offered(instrument, [*in_use, *countries_in(settings().scoring).values()])


def picker(visits: Visits) -> None:
    """Draw the list of value sets that can score these visits."""
    if not visits.instrument:
        st.selectbox("Value set", ["None: the file's utilities are already scored"], disabled=True)
        return
    names, dsu, shown = _fitting(visits.instrument), visitor.sets_at_hand().dsu, None
    if visits.layout.country or _is_by_country():
        names = {ByCountry.id: "Each country's own value set", **names}
    if dsu and dsu.instrument == visits.instrument:
        names = {dsu.id: dsu.name, **names}
    if (tariff := _chosen()) and tariff.instrument == visits.instrument:
        shown = tariff.id
        names.setdefault(tariff.id, tariff.name)

    def change(id: str | None) -> None:
        if id == ByCountry.id:
            _choose_countries(national_sets(visits.instrument, _countries(visits)))
        elif id:
            choose(id)

    st.selectbox(
        "Value set",
        list(names),
        format_func=lambda id: names.get(id, id),
        filter_mode="contains",
        placeholder="Type a country",
        **bound("tariff", ByCountry.id if _is_by_country() else shown, change),
    )


def confirm_default(*, named: bool = False) -> None:
    """Offer a button to keep the default value set, since picking it again would change nothing.

    `named` is for a page that has no picker beside it.
    """
    if (tariff := _chosen()) and uploaded.result().value_set_is_default:
        wording = plain(f"Keep {tariff.name} as the value set") if named else "Keep this value set"
        st.button(wording, on_click=choose, args=(tariff.id,))


def advice(visits: Visits) -> None:
    """Say what to know about the chosen set, or offer a way out of one that does not fit."""
    if not visits.instrument:
        return
    if _is_by_country():
        _country_pickers(visits, visits.instrument)
        return
    if not (tariff := _chosen()):
        return
    if other := counterpart(tariff, visits.instrument):
        wording = "Use its crosswalk" if other.endswith(SUFFIX) else "Use it without the crosswalk"
        st.button(wording, on_click=choose, args=(other,), type="primary")
    elif settings().value_set_is_default:
        if why := uploaded.result().why_this_value_set:
            st.caption(plain(why))
        else:
            confirm_default()
            _offer_listed(visits.instrument, tariff)
    elif tariff.id.endswith(SUFFIX) and tariff.instrument == visits.instrument == EQ5D5L:
        st.caption(NOT_THE_DSU_MAPPING)


def _offer_listed(instrument: Instrument, default: Tariff) -> None:
    """Offer the first set in the visitor's own list, which is likelier to be theirs than the default is."""
    listed = listed_sets.current(instrument) if listed_sets.is_chosen() else []
    if listed and default not in listed:
        st.button(plain(f"Use {listed[0].short_name}"), on_click=choose, args=(listed[0].id,))


def _countries(visits: Visits) -> list[str]:
    return list(countries(visits).categories) if visits.layout.country else []


def _choose_countries(sets: dict[str, str]) -> None:
    choose(*[f"{country}={id}" for country, id in sets.items() if id] or [ByCountry.id])


def _country_pickers(visits: Visits, instrument: Instrument) -> None:
    found, names = _countries(visits), {"": "(not scored)", **_fitting(instrument)}
    if len(found) > _MOST_COUNTRIES:
        raise AnalysisError(
            f"'{visits.layout.country}' has {headcount(len(found))} different values.",
            "Check that column.",
            setting="country",
        )
    given = {country.casefold(): id for country, id in countries_in(settings().scoring).items()}
    sets = {country: given.get(country.casefold(), "") for country in found}

    def change(country: str, id: str) -> None:
        _choose_countries(sets | {country: id})

    with st.container(horizontal=True):
        for country, id in sets.items():
            st.selectbox(
                label(country),
                list(names),
                format_func=lambda id: names.get(id, id),
                filter_mode="contains",
                width=320,
                **bound(f"country.{country}", id if id in names else "", partial(change, country)),
            )


def dsu_loader(*, scores: bool = True) -> None:
    """Draw the uploader for NICE's DSU table.

    Without `scores`, the table is only for mapping a mean, and the patients keep their value set.
    """
    needs = " Your file needs columns for age and sex." if scores else ""
    st.markdown(
        "NICE's Decision Support Unit (DSU) maps between EQ-5D-5L and 3L by age and sex. **A van Hout "
        "crosswalk is not this mapping.** We do not ship the DSU's lookup table: load your copy, in either "
        f"direction.{needs}"
    )
    uploader(
        "DSU lookup table",
        "dsu" if scores else "dsu_for_means",
        partial(_receive_dsu, scores),
        _LARGEST_DSU_MB,
    )
    if error := st.session_state.pop("upload.dsu.error", None):
        st.error(plain(error), icon=":material/error:")
    dsu = visitor.sets_at_hand().dsu
    if table := st.session_state.get("dsu_of_many"):
        st.selectbox(
            "Its column to use",
            mapped_columns(table),
            index=None,
            placeholder="Choose a country",
            width=340,
            **bound(f"dsu_column.{scores}", dsu and dsu.column, partial(_use_dsu, scores, table)),
        )
    if dsu:
        st.success(plain(f"Loaded from {dsu.file_name}. {dsu.between}"), icon=":material/check:")


def _receive_dsu(scores: bool, data: bytes, name: str) -> None:
    try:
        table = read_table(data, name)
    except ValueSetsError as error:
        st.session_state["upload.dsu.error"] = error.without_flags
        return
    _use_dsu(scores, table, settings().dsu_column if settings().dsu_column in table.columns else None)


def _use_dsu(scores: bool, table: Table, column: str | None) -> None:
    """Read one column of a DSU table. With several and none chosen, keep the table until one is."""
    try:
        mapping = read_dsu_table(table, column)
    except ChoiceNeeded:
        mapping = None
    except ValueSetsError as error:
        st.session_state["upload.dsu.error"] = error.without_flags
        return
    st.session_state.update(dsu=mapping, dsu_of_many=table if len(mapped_columns(table)) > 1 else None)
    if mapping and scores:
        choose(mapping.id)
