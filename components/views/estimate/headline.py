"""What heads each tab of an estimation."""

from dataclasses import replace

import streamlit as st

from components.text import plain
from components.views.caveats import show_warnings
from components.views.estimate.workflow import caveats_so_far
from valuesets.caveats import Caveat
from valuesets.valuation.estimation import SIMULATED, Estimation
from valuesets.valuation.fitting import export
from valuesets.valuation.responses.direction import READ_AS_DISUTILITIES, READ_AS_OPTION_A


def headline(estimation: Estimation) -> None:
    """Draw what nobody should miss, whichever tab is open: the simulated badge, remarks and warnings."""
    caveats = caveats_so_far(estimation)
    if SIMULATED in caveats:
        st.markdown(f":orange-badge[Simulated data] {SIMULATED.text}")
    if remarks := remarks_of(estimation):
        st.caption(plain(remarks))
    show_warnings(_with_remedy(caveat) for caveat in caveats if caveat != SIMULATED)


def _with_remedy(caveat: Caveat) -> Caveat:
    """The same warning, with where on this page to act on it."""
    ordering = "keep levels in order or " if caveat.setting else ""
    remedies = {
        "rows-left-out": "The Responses tab gives each reason.",
        export.INCONSISTENT: f"Under “Change the model” you can {ordering}simplify it.",
    }
    if caveat.setting:
        remedies["unmatched-respondents"] = "Under “Change the model”, use “Choices, alone or anchored”."
        remedies["no-value-set"] = "The anchor is under “Change the model”."
    return replace(caveat, text=f"{caveat.text} {remedies.get(caveat.code, '')}".strip())


def remarks_of(estimation: Estimation) -> str:
    """Sentences on what the recipe's name would hide: changes, inferred readings and exclusions."""
    study, included, settings = estimation.reading.study, estimation.screening.study, estimation.settings
    remarks = [caveat.text for caveat in estimation.response_caveats if caveat.code == "not-a-hybrid"]
    if settings.recipe and settings.departs_from_recipe:
        label = settings.model.label(
            included.instrument, included.has_durations and settings.model.responses != "ctto"
        )
        remarks = [f"You have changed the methods of {settings.recipe.name}: the model is {label}."]
    files = {source.sha256 for file, source in estimation.sources.items() if file != "population"}
    if len(files) == 1 and len(estimation.reading.layouts) > 1:
        remarks.append(
            f"The file holds {len(study.trade_offs):,} trade-offs and {len(study.choices):,} choices."
        )
    inferred = (READ_AS_DISUTILITIES, READ_AS_OPTION_A)
    remarks += [caveat.text for caveat in estimation.response_caveats if caveat.code in inferred]
    if excluded := study.n_people - included.n_people:
        remarks.append(
            f"Excluded: {excluded:,} of {study.n_people:,} respondents (see Sample, on the Responses tab)."
        )
    return " ".join(remarks)
