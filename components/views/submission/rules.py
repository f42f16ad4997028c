"""The tabs of the agency's rules, and of mapping a published mean."""

import streamlit as st

from components.controls import tariff
from components.state.choices import bound
from components.views.submission.common import PATH, female_input, saying_what_is_missing, show, show_all
from valuesets.figures.submission import agency as figures
from valuesets.figures.submission.population import mapped_mean
from valuesets.pipeline.result import Result


def rules(result: Result) -> None:
    if table := figures.rules(result.submission):
        show(table)
    else:
        st.info("Choose who this is for, above, to take that agency's rules and see any departure from them.")


def published_mean(result: Result) -> None:
    if result.available.dsu is None:
        tariff.dsu_loader(scores=False)
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input(
            "Published mean",
            -2.0,
            1.0,
            value=None,
            format="%.3f",
            width=150,
            **bound(f"{PATH}.published.mean"),
        )
        st.number_input(
            "Mean age",
            18.0,
            120.0,
            value=None,
            step=1.0,
            format="%g",
            width=130,
            **bound(f"{PATH}.published.age"),
        )
        female_input(f"{PATH}.published.female")
        st.number_input(
            "Bandwidth",
            0.0,
            2.0,
            value=None,
            step=0.05,
            format="%g",
            width=190,
            placeholder="As the DSU advises",
            help="How near the mean a state's value must be to count. 0 is an exact match.",
            **bound(f"{PATH}.published.bandwidth"),
        )
        with st.popover("DSU table").container(width=420):
            tariff.dsu_loader(scores=False)
    with saying_what_is_missing():
        show_all(mapped_mean(result.submission), result.submission.mapping_caveats())
