"""The tabs of the Estimate page."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from components import navigation, visitor
from components.caveats import show_notes, show_warnings
from components.frame import show, show_table
from components.text import plain
from components.views.estimate import options
from components.views.estimate.waiting import Job
from components.views.estimate.workflow import bootstrap_job, caveats_so_far, run_bootstrap, shown_fit
from valuesets.caveats import Caveat, texts_of
from valuesets.figures.base import HEIGHT
from valuesets.figures.valuation import checks, models, sections
from valuesets.figures.valuation.candidates import candidate_tables
from valuesets.figures.value_set import decrement_plot
from valuesets.files import csv_bytes
from valuesets.report.formats import DOWNLOADS, FORMATS, render
from valuesets.report.valuation import valuation_report
from valuesets.sets.shipped import built_in, write_value_set_file
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.sets.valueset import ValueSet
from valuesets.valuation.estimation import SIMULATED, Estimation
from valuesets.valuation.fitting import export
from valuesets.valuation.fitting.bootstrap import FEWEST_SAMPLES
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.direction import READ_AS_DISUTILITIES, READ_AS_OPTION_A
from valuesets.valuation.responses.roles import FILE_NAMES
from valuesets.valuation.responses.study import Study
from valuesets.valuation.responses.writing import response_tables
from valuesets.valuation.settings import Candidates
from valuesets.wording import count, number


def headline(estimation: Estimation) -> None:
    """What nobody should miss, whichever tab is open."""
    caveats = caveats_so_far(estimation)
    if SIMULATED in caveats:
        st.markdown(f":orange-badge[Simulated data] {SIMULATED.text}")
    if remarks := _remarks(estimation):
        st.caption(plain(remarks))
    show_warnings(_with_remedy(caveat) for caveat in caveats if caveat != SIMULATED)


def _with_remedy(caveat: Caveat) -> Caveat:
    """Says where on this page to act on a warning."""
    ordering = "keep levels in order or " * bool(caveat.setting)
    remedies = {
        "rows-left-out": "The Responses tab gives each reason.",
        export.INCONSISTENT: f"Under “Change the model” you can {ordering}simplify it.",
        "no-value-set": "The anchor is under “Change the model”." * bool(caveat.setting),
    }
    return replace(caveat, text=f"{caveat.text} {remedies.get(caveat.code, '')}".strip())


def _remarks(estimation: Estimation) -> str:
    """What the name of the recipe would otherwise hide."""
    study, kept, settings = estimation.reading.study, estimation.screening.study, estimation.settings
    remarks = [caveat.text for caveat in estimation.response_caveats if caveat.code == "not-a-hybrid"]
    if settings.recipe and settings.departs_from_recipe:
        label = settings.model.label(
            kept.instrument, kept.has_durations and settings.model.responses != "ctto"
        )
        remarks = [f"You have changed the methods of {settings.recipe.name}: the model is {label}."]
    if "responses" in estimation.sources:
        remarks.append(
            f"The file holds {len(study.trade_offs):,} trade-offs and {len(study.choices):,} choices."
        )
    inferred = (READ_AS_DISUTILITIES, READ_AS_OPTION_A)
    remarks += [caveat.text for caveat in estimation.response_caveats if caveat.code in inferred]
    if excluded := study.n_people - kept.n_people:
        remarks.append(f"Excluded: {excluded:,} of {study.n_people:,} respondents (see the Sample tab).")
    return " ".join(remarks)


def value_set(estimation: Estimation) -> None:
    if not (fit := shown_fit(estimation)):
        return
    position = _choose_class(fit)
    if fit.anchors[position].obstacle:
        st.markdown("There is no value set, for the reason above. The Fit tab has the estimates.")
        with st.container(width=200):
            _offer_report(estimation)
        return
    chart, actions = st.columns([4, 1], gap="medium")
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
        plot = decrement_plot(fitted)
        show(replace(plot, chart=plot.chart.properties(height=_chart_height(estimation))))
    _show_lines(export.describe_fit(fit), fit.study.origin)
    show_notes(estimation.caveats)


def _offer_report(estimation: Estimation) -> None:
    """With the candidates, if they have been compared."""
    for choices, group in _compared(estimation.study).values():
        if (comparing := estimation.changed(**choices)).lineup.models == group:
            estimation = comparing
    with st.popover("Report", width="stretch"):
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


def _compared(study: Study) -> dict[str, tuple[dict[str, Any], tuple[Model, ...]]]:
    """The settings and the models of the last comparison that was finished."""
    return visitor.memo("estimate.compared", study, dict)


def _chart_height(estimation: Estimation) -> int:
    """Shorter for each thing above it, so that its foot stays on the first screen."""
    n_warnings = len(texts_of(set(estimation.caveats) - {SIMULATED}, "warning"))
    has_remarks = bool(_remarks(estimation)) + (SIMULATED in estimation.caveats)
    above = 100 * bool(estimation.sources) + 40 * has_remarks + 45 * bool(n_warnings) + 28 * n_warnings
    return min(HEIGHT, max(HEIGHT + 120 - above, 170))


def _show_range(estimation: Estimation, fitted: ValueSet) -> None:
    states = table_with_intervals(fitted)
    best, worst = states.iloc[0], states.iloc[-1]
    lines = [f"95% interval {number(worst['low'])} to {number(worst['high'])}."]
    if (recipe := estimation.settings.recipe) and estimation.settings.simulated:
        truth = built_in(recipe.published).utilities[-1]
        lines.append(f"The simulation's true value is {number(truth)}.")
    if best["utility"] != 1:
        lines.append(f"The best state is {number(best['utility'])}, not 1.")
    with st.container(gap=None):
        st.metric(f"Worst state, {worst['state']}", number(worst["utility"]))
        st.caption(" ".join(lines))


def _choose_class(fit: Fit) -> int:
    labels = [anchor.label for anchor in fit.anchors]
    if len(labels) == 1:
        return 0
    label = st.radio(
        "Each latent class has its own value set",
        labels,
        horizontal=True,
        key=f"estimate.class.{labels}",
        persist_state="session",
    )
    return labels.index(label)


def _show_lines(*lines: str) -> None:
    st.markdown("\n".join(f"- {plain(line)}" for line in lines))


def before_fitting(estimation: Estimation) -> None:
    reading = estimation.reading
    if len(reading.problems):
        st.header(f"{count(len(reading.problems), 'row')} could not be used", anchor=False)
        show_table(reading.problems.rename(columns=str.capitalize))
        _offer_table("Download these rows", "problem-rows", partial(csv_bytes, reading.problems))
    for exhibit in sections.of_responses(estimation):
        show(exhibit)
    _show_lines(reading.study.origin, *reading.columns)
    show_notes(estimation.response_caveats, in_full=True)
    if estimation.settings.simulated:
        with st.container(horizontal=True):
            for kind, table in response_tables(reading.study).items():
                _offer_table(f"Example {FILE_NAMES[kind]}", f"simulated-{kind}", partial(csv_bytes, table))


def sample(estimation: Estimation) -> None:
    for exhibit in sections.of_sample(estimation):
        show(exhibit)
    if estimation.reading.study.traits.empty:
        st.caption(
            "Columns such as age and sex, with one value for each respondent, would be described here."
        )
    if len(excluded := estimation.screening.excluded):
        _offer_table("Who was excluded", "excluded", partial(csv_bytes, excluded))


def _offer_table(label: str, name: str, make: "partial[bytes]") -> None:
    st.download_button(label, make, f"{name}.csv", "text/csv", on_click="ignore", icon=":material/download:")


def goodness_of_fit(estimation: Estimation) -> None:
    if not (fit := shown_fit(estimation)):
        return
    for exhibit in visitor.memo("estimate.fit", fit, partial(sections.of_fit, estimation)):
        show(exhibit)
    show_notes(fit.caveats)


def significance(estimation: Estimation) -> None:
    if not (fit := shown_fit(estimation)):
        return
    with st.spinner("Fitting the model without each of its parts"):
        exhibits = visitor.memo("estimate.tests", fit, partial(sections.of_tests, fit))
    for exhibit in exhibits:
        show(exhibit)
    if fit.study.has_durations and "duration" not in {exhibit.key for exhibit in exhibits}:
        st.caption(
            "These choices allow no test of whether duration is linear: "
            "it needs a few durations, each shown often."
        )
    position = _choose_class(fit)
    if not (fit.anchors[position].obstacle and fit.study.has_durations):
        show(checks.levels(fit, position))


def candidates(estimation: Estimation) -> None:
    study, settings, recipe = estimation.study, estimation.settings, estimation.settings.recipe
    groups: dict[Candidates, str] = {"variations": "Variations on the current model"}
    if recipe and settings.model.responses in ("all", recipe.candidates[0].responses):
        groups = {"recipe": f"The study's candidates ({recipe.name})", **groups}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        # Kept, or a visit to another tab would change them and so discard minutes of work.
        key = f"estimate.candidates.{list(groups.values())}"
        which = st.selectbox(
            "Models to compare",
            list(groups),
            format_func=groups.__getitem__,
            width=380,
            key=key,
            persist_state="session",
        )
        lineup = estimation.changed(compare=which).lineup
        group = lineup.models
        validate = len(study.trade_offs) > 0 and group[0].fitted_to != "dce"
        validate = validate and st.checkbox(
            "Cross-validate",
            True,
            help="Refits each model without each state, block and random block in turn. It can take minutes.",
            key="estimate.validate",
            persist_state="session",
        )
    for text in texts_of(lineup.caveats, "warning"):
        st.warning(plain(text), icon=":material/warning:")
    for text in texts_of(lineup.caveats, "note"):
        st.caption(plain(text))
    comparing = estimation.changed(compare=which, cross_validate=validate)
    job = Job("candidates", (study, group, validate))
    if job.result is None:
        job.offer(
            f"Compare {len(group)} models", lambda progress: replace(comparing, progress=progress).comparison
        )
        return
    _compared(study)["last"] = ({"compare": which, "cross_validate": validate}, group)
    verdict, *details = candidate_tables(study, job.result)
    show(verdict)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        position = st.selectbox(
            "Candidate to use", job.result.index, format_func=job.result["model"].get, width=560
        )
        # Belgium chose among models of the trade-off values alone, then added the choices.
        keeps_choices = settings.model.responses == "all" and not study.has_durations
        model = replace(group[position], responses="all") if keeps_choices else group[position]
        st.button(
            "This is the current model" if model == settings.model else "Switch to this model",
            on_click=options.switch_to,
            args=(estimation.reading.study, settings, model),
            disabled=model == settings.model,
        )
    if model != group[position] and len(study.choices):
        st.caption("These models use the trade-off values alone. Switching adds the choices, as a hybrid.")
    for table in details:
        show(table)


def intervals(estimation: Estimation) -> None:
    if not (fit := shown_fit(estimation)):
        return
    if fit.replicates is None and not fit.model.mixed:
        usual = estimation.changed(bootstrap=None).settings.samples
        st.markdown(
            "A bootstrap refits the model to resampled respondents, and its intervals then replace these "
            "in the value set." + f" The study drew {usual:,} samples." * (usual > 0)
        )
        samples = st.number_input("Samples", FEWEST_SAMPLES, 10_000, usual or 1000, 50, width=200)
        bootstrap_job(estimation).offer("Run the bootstrap", partial(run_bootstrap, estimation, samples))
    position = _choose_class(fit)
    show(models.parameters(fit) if fit.anchors[position].obstacle else models.coefficients(fit, position))
