"""The parts of a value set's page that are not charts."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
import streamlit as st

from components import links
from components.text import plain
from components.views.caveats import show_warnings
from components.views.frame import show_facts, show_metrics, show_table
from valuesets.arrays import Ints
from valuesets.files import csv_bytes
from valuesets.sets.describing import arithmetic, properties, provenance
from valuesets.sets.describing.mix import MOST_DRAWN, Mix, counted
from valuesets.sets.own.importing import own_set_caveats
from valuesets.sets.shipped import write_value_set_file
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.sets.valueset import ValueSet
from valuesets.wording import in_sentence, number, percent

_STRENGTHS: dict[int, tuple[Literal["gray", "orange", "blue", "green"], str]] = {
    0: ("gray", "help"),
    1: ("orange", "looks_one"),
    2: ("blue", "done_all"),
    3: ("green", "verified"),
}


def evidence_badge(value_set: ValueSet) -> None:
    strength, words = provenance.evidence(value_set)
    colour, icon = _STRENGTHS[strength]
    help = "How its figures were checked. The Source tab says more."
    st.badge(words, color=colour, icon=f":material/{icon}:", help=help)


def doubts(value_sets: Sequence[ValueSet]) -> None:
    """Warn of any of the visitor's own sets that looks mistyped."""
    show_warnings(own_set_caveats(value_sets))


def headline(value_set: ValueSet, mix: Mix | None = None) -> None:
    """Show a set's main figures, over all its states or over the patients' answers."""
    if mix:
        utilities = counted(value_set, mix)
        below = properties.worse_than_dead(utilities)
        show_metrics(
            {
                "Answers": f"{len(utilities):,}",
                "Mean utility": number(utilities.mean()),
                "Answers worse than dead": f"{below.sum():,} ({percent(below.mean())})",
                "In the best state": percent((mix.states == 0).mean()),
            }
        )
        return
    summary, ranks = properties.summarise(value_set), properties.ranking(value_set)
    show_metrics(
        {
            f"Best state, {value_set.instrument.best}": number(summary.best),
            f"Worst state, {value_set.instrument.worst}": number(summary.worst),
            "States worse than dead": f"{summary.worse_than_dead_states:,} "
            f"({percent(summary.worse_than_dead_share)})",
            "Matters most": ", ".join(ranks.loc[ranks["rank"] == 1, "dimension"]),
        }
    )


def loss_switch(page: str, value_sets: Sequence[ValueSet]) -> bool:
    """Draw the switch for the full loss from one problem alone, and return whether it is on.

    Without shared terms that loss is the same, so there is no switch.
    """
    if not any(len(properties.shared_terms(each)) for each in value_sets):
        return False
    options = {"own": "Each level's own term", "alone": "Full loss from one problem alone"}
    return links.switch(page, "loss", "Show", options) == "alone"


def formula(value_set: ValueSet) -> None:
    about = value_set.definition
    st.header(plain(arithmetic.formula_in_words(value_set)), anchor=False)
    if about.formula.terms:
        st.caption("A term is 1 when it holds and 0 otherwise, unless it is a level, a weight or a count.")
        coefficients = arithmetic.coefficient_table(value_set)
        numeric = coefficients.select_dtypes("number").columns
        show_table(
            coefficients.assign(
                **{c: coefficients[c].map(arithmetic.exact, na_action="ignore") for c in numeric}
            )
        )
    if weights := about.formula.level_weights:
        st.markdown("**Level weights**")
        rows = [
            {"Dimension": code} | {f"Level {i}": w for i, w in enumerate(row, 1)}
            for code, row in weights.items()
        ]
        show_table(pd.DataFrame(rows), {f"Level {level}": 4 for level in range(1, 8)})
    if about.reported:
        st.markdown("**As the study reports it**")
        st.caption(plain(about.reported.caption))
        estimates = [(e.name, e.estimate, e.standard_error) for e in about.reported.estimates]
        table = pd.DataFrame(estimates, columns=["Parameter", "Estimate", "Standard error"])
        show_table(table, {"Estimate": 4, "Standard error": 5})


def source(value_set: ValueSet) -> None:
    """Show where a set comes from, how it was checked, and the utility of every state."""
    facts, checks = st.columns([3, 2], gap="large")
    with facts:
        show_facts(provenance.source_facts(value_set))
        if doi := value_set.definition.source.doi:
            st.link_button("Open the paper", f"https://doi.org/{doi}", icon=":material/open_in_new:")
    with checks:
        st.markdown("**Paper says, we compute**")
        if value_set.definition.checks:
            show_table(provenance.paper_against_ours(value_set))
            st.caption("Papers work from unrounded coefficients, so small differences are real and are left.")
        else:
            st.caption("No check figures from a paper are recorded for this set.")
        st.caption(f"Id, for commands and links: `{value_set.id}`")
        _all_states(value_set)


def _all_states(value_set: ValueSet) -> None:
    def table(states: Ints | None = None) -> pd.DataFrame:
        found = table_with_intervals(value_set, states)
        if (unconscious := value_set.definition.unconscious) is None:
            return found
        return pd.concat([found, pd.DataFrame({"state": ["unconscious"], "utility": [unconscious]})])

    with st.container(horizontal=True):
        st.download_button(
            "All states (CSV)",
            lambda: csv_bytes(table()),
            f"{value_set.id}.csv",
            "text/csv",
            on_click="ignore",
        )
        st.download_button(
            "Value set file (TOML)",
            lambda: write_value_set_file(value_set),
            f"{value_set.id}.toml",
            "application/toml",
            on_click="ignore",
            help="Our own format: the formula and its source, ready to edit or to upload again.",
        )
    names = [dimension.name for dimension in value_set.instrument.dimensions]
    n_states = value_set.instrument.n_states
    cut = ""
    if n_states > MOST_DRAWN:
        cut = f" The first {MOST_DRAWN:,} of {n_states:,} are listed; the CSV has them all."
    st.caption(plain(f"A state's digits are its levels of: {', '.join(map(in_sentence, names))}.{cut}"))
    show_table(
        table(np.arange(min(n_states, MOST_DRAWN))).rename(
            columns={"state": "State", "utility": "Utility", "low": "95% low", "high": "95% high"}
        )
    )
