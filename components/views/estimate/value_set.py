"""The Estimate tab: the fitted value set and its downloads."""

from dataclasses import replace
from functools import partial

import streamlit as st

from components.controls.tabs import open_view
from components.shell import navigation
from components.state import visitor
from components.text import plain
from components.views.caveats import show_notes
from components.views.estimate.candidates import compared
from components.views.estimate.headline import remarks_of
from components.views.estimate.parts import choose_class, show_lines
from components.views.estimate.tabs import by_chosen_group, intervals
from components.views.estimate.workflow import shown_fit
from components.views.frame import font_warning, show
from valuesets.caveats import texts_of
from valuesets.figures.base import HEIGHT
from valuesets.figures.export import fonts
from valuesets.figures.sets.value_set import decrement_plot
from valuesets.report.formats.writing import DOWNLOADS, FORMATS, render
from valuesets.report.pages.valuation import valuation_report
from valuesets.sets.shipped import built_in, write_value_set_file
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.sets.valueset import ValueSet
from valuesets.valuation.estimation import IN_CLASSES, SIMULATED, Estimation
from valuesets.valuation.fitting import export
from valuesets.wording import number

_UPLOADERS_HEIGHT, _REMARK_HEIGHT, _WARNING_BOX_HEIGHT, _WARNING_HEIGHT = 100, 40, 45, 28
_SPARE_HEIGHT, _SHORTEST_CHART = 120, 170


def value_set(estimation: Estimation) -> None:
    """Draw the decrements or their intervals, the worst state, and the ways to keep the set."""
    if not (fit := shown_fit(estimation)):
        return
    position = choose_class(fit)
    if fit.anchors[position].obstacle:
        st.markdown("There is no value set, for the reason above. These are the estimates.")
        with st.container(width=200):
            _offer_report(estimation)
        intervals(estimation, fit, position)
        return
    chart, actions = st.columns([7, 2], gap="medium")
    with actions:
        view = open_view(["Decrements", "Intervals"])
    name = actions.text_input(
        "Name", export.DEFAULT_NAME, export.LONGEST_NAME, "estimate.name", persist_state="session"
    )
    fitted = estimation.changed(name=name).value_set(position)
    with actions:
        where = "Opens the set, and lists it first wherever you choose a value set, until you close this tab."
        if st.button("Add to my value sets", help=where, type="primary", width="stretch"):
            navigation.go("value-set", {"set": visitor.add_own(fitted).id})
        st.download_button(
            "Download the set",
            partial(write_value_set_file, fitted),
            f"{fitted.id}.toml",
            "application/toml",
            on_click="ignore",
            width="stretch",
        )
        _offer_report(estimation.changed(name=name))
        _show_range(estimation, fitted)
    with chart:
        if view == "Intervals":
            intervals(estimation, fit, position)
        else:
            plot = decrement_plot(fitted)
            show(replace(plot, chart=plot.chart.properties(height=_chart_height(estimation))))
    show_lines(export.describe_fit(fit), fit.study.origin)
    show_notes(estimation.caveats)


def _offer_report(estimation: Estimation) -> None:
    """Draw the report's downloads. It includes the candidates, if they have been compared."""
    estimation = by_chosen_group(estimation)
    for choices, group in compared(estimation.study).values():
        if (comparing := estimation.changed(**choices)).lineup.models == group:
            estimation = comparing
    with st.popover("Report", width="stretch"):
        letters = fonts.foreign_letters(each.name for each in estimation.study.instrument.dimensions)
        if boxes := font_warning(letters):
            st.warning(plain(boxes), icon=":material/warning:")
        for extension, label in DOWNLOADS.items():
            st.download_button(
                label,
                partial(_report, estimation, extension),
                f"valuation-report.{extension}",
                FORMATS[extension][1],
                on_click="ignore",
                width="stretch",
            )


def _report(estimation: Estimation, extension: str) -> bytes:
    return render(valuation_report(estimation), extension)


def _chart_height(estimation: Estimation) -> int:
    """The chart's height: shorter for each thing above it, so that its foot stays on the first screen."""
    n_warnings = len(texts_of(set(estimation.caveats) - {SIMULATED}, "warning"))
    above = 0  # In pixels.
    if estimation.sources:
        above += _UPLOADERS_HEIGHT
    if remarks_of(estimation):
        above += _REMARK_HEIGHT
    if SIMULATED in estimation.caveats:
        above += _REMARK_HEIGHT
    if n_warnings:
        above += _WARNING_BOX_HEIGHT + _WARNING_HEIGHT * n_warnings
    return min(HEIGHT, max(HEIGHT + _SPARE_HEIGHT - above, _SHORTEST_CHART))


def _show_range(estimation: Estimation, fitted: ValueSet) -> None:
    """Draw the worst state's utility and interval, and the true value if the responses are simulated."""
    states = table_with_intervals(fitted)
    best, worst = states.iloc[0], states.iloc[-1]
    lines = [f"95% interval {number(worst['low'])} to {number(worst['high'])}."]
    if (
        (recipe := estimation.settings.recipe)
        and estimation.settings.simulated
        and IN_CLASSES not in estimation.caveats
    ):
        truth = built_in(recipe.published).utilities[-1]
        lines.append(f"The simulation's true value is {number(truth)}.")
    if best["utility"] != 1:
        lines.append(f"The best state is {number(best['utility'])}, not 1.")
    with st.container(gap=None):
        st.metric(f"Worst state, {worst['state']}", number(worst["utility"]))
        st.caption(" ".join(lines))
