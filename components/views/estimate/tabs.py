"""The tabs of the Estimate page."""

from dataclasses import replace
from functools import partial

import streamlit as st

from components import navigation, visitor
from components.frame import show, show_table
from components.text import plain
from components.views.estimate import options
from components.views.estimate.waiting import Job
from components.views.estimate.workflow import Workflow
from valuesets.figures.valuation import models, responses
from valuesets.figures.valuation.candidates import candidate_tables
from valuesets.figures.value_set import decrement_plot
from valuesets.files import csv_bytes
from valuesets.sets.shipped import built_in, write_value_set_file
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.sets.valueset import ValueSet
from valuesets.valuation.choosing.candidates import compare_models, neighbours
from valuesets.valuation.fitting import export
from valuesets.valuation.fitting.bootstrap import FEWEST_SAMPLES, bootstrap
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.responses.columns import FILE_NAMES
from valuesets.valuation.responses.writing import response_tables
from valuesets.wording import count, number


def headline(workflow: Workflow) -> None:
    """What nobody should miss, whichever tab is open."""
    study, problems = workflow.reading.study, workflow.reading.problems
    if study.simulated:
        st.markdown(
            ":orange-badge[Simulated data] Made-up responses that show the methods at work. "
            "Do not use the result for decisions."
        )
    if remarks := _remarks(workflow):
        st.caption(plain(remarks))
    if len(problems):
        st.warning(f"{count(len(problems), 'row')} could not be used. The Responses tab gives each reason.")
    for caution in workflow.reading.cautions:
        st.warning(plain(caution))


def _remarks(workflow: Workflow) -> str:
    """What the name of the recipe would otherwise hide."""
    study, kept, recipe = workflow.reading.study, workflow.screening.study, workflow.recipe
    remarks = []
    if recipe and workflow.departs_from_recipe:
        label = workflow.model.label(kept.has_durations and workflow.model.responses != "ctto")
        remarks.append(f"You have changed the methods of {recipe.name}: the model is {label}.")
    elif recipe and recipe.model.responses == "all" and not len(study.choices):
        remarks.append("There is no choice file, so the model is not a hybrid.")
    if excluded := study.n_people - kept.n_people:
        remarks.append(f"Excluded: {excluded:,} of {study.n_people:,} respondents (see the Responses tab).")
    return " ".join(remarks)


def value_set(workflow: Workflow) -> None:
    if not (fit := workflow.fit()):
        return
    position = _choose_class(fit)
    if obstacle := fit.anchors[position].obstacle:
        st.warning(plain(f"{obstacle} The Fit tab has the estimates."))
        return
    if warning := export.disorder_warning(fit, position):
        remedy = "simplify it" if fit.model.ordered else "keep levels in order or simplify it"
        st.warning(plain(f"{warning} Under “Change the model” you can {remedy}."))
    chart, actions = st.columns([4, 1], gap="medium")
    name = actions.text_input("Name", export.DEFAULT_NAME, 80, "estimate.name", persist_state="session")
    fitted = export.to_value_set(fit, name, position, workflow.notes)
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
        _show_range(workflow, fitted)
    with chart:
        show(decrement_plot(fitted))
    _show_notes(export.describe_fit(fit), fit.study.origin, *workflow.notes, *fit.notes)


def _show_range(workflow: Workflow, fitted: ValueSet) -> None:
    states = table_with_intervals(fitted)
    best, worst = states.iloc[0], states.iloc[-1]
    lines = [f"95% interval {number(worst['low'])} to {number(worst['high'])}."]
    if workflow.recipe and not workflow.reading.columns:
        truth = built_in(workflow.recipe.published).utilities[-1]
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


def _show_notes(*notes: str) -> None:
    st.markdown("\n".join(f"- {plain(note)}" for note in notes))


def before_fitting(workflow: Workflow) -> None:
    reading, screening = workflow.reading, workflow.screening
    study = screening.study
    if len(reading.problems):
        st.subheader(f"{count(len(reading.problems), 'row')} could not be used", anchor=False)
        show_table(reading.problems.rename(columns=str.capitalize))
        _offer_table("Download these rows", "problem-rows", partial(csv_bytes, reading.problems))
    if not study.trade_offs.traditional.all():
        show(responses.value_histogram(study))
        show(responses.values_by_severity(study))
        if "interviewer" in study.people:
            show(responses.interviewers(study))
    if len(study.choices):
        show(responses.choices_by_gap(study))
    show(responses.exclusions(reading.study, screening))
    _show_notes(study.origin, *reading.columns, *workflow.notes)
    with st.container(horizontal=True):
        if len(screening.excluded):
            _offer_table("Who was excluded", "excluded", partial(csv_bytes, screening.excluded))
        if not reading.columns:
            for kind, table in response_tables(reading.study).items():
                _offer_table(f"Example {FILE_NAMES[kind]}", f"simulated-{kind}", partial(csv_bytes, table))


def _offer_table(label: str, name: str, make: "partial[bytes]") -> None:
    st.download_button(label, make, f"{name}.csv", "text/csv", on_click="ignore", icon=":material/download:")


def goodness_of_fit(workflow: Workflow) -> None:
    if not (fit := workflow.fit()):
        return
    if len(fit.study.trade_offs) and (figure := models.values_against_predictions(fit)):
        show(figure)
    if len(fit.study.choices):
        show(models.choices_against_predictions(fit))
    if fit.class_search is not None:
        show(models.class_search(fit))
    show(models.parameters(fit))
    _show_notes(*fit.notes)


def candidates(workflow: Workflow) -> None:
    study, recipe = workflow.screening.study, workflow.recipe
    groups = {"Variations on the current model": tuple(neighbours(study, workflow.model))}
    if recipe:
        groups = {f"The study's candidates ({recipe.name})": recipe.candidates} | groups
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        # Kept, or a visit to another tab would change them and so discard minutes of work.
        key = f"estimate.candidates.{recipe and recipe.name}"
        name = st.selectbox("Models to compare", list(groups), width=380, key=key, persist_state="session")
        group = groups[name]
        validate = len(study.trade_offs) > 0 and group[0].responses != "dce"
        validate = validate and st.checkbox(
            "Cross-validate",
            True,
            help="Refits each model without each state, block and random block in turn. It can take minutes.",
            key="estimate.validate",
            persist_state="session",
        )
    job = Job("candidates", (workflow.screening, group, validate))
    if job.result is None:
        job.offer(f"Compare {len(group)} models", partial(compare_models, study, group, validate))
        return
    verdict, *details = candidate_tables(study, job.result)
    show(verdict)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        position = st.selectbox(
            "Candidate to use", job.result.index, format_func=job.result["model"].get, width=560
        )
        # Belgium chose among models of the trade-off values alone, then added the choices.
        keeps_choices = workflow.model.responses == "all" and not study.has_durations
        model = replace(group[position], responses="all") if keeps_choices else group[position]
        st.button(
            "This is the current model" if model == workflow.model else "Switch to this model",
            on_click=options.switch_to,
            args=(workflow.reading.study, recipe, model),
            disabled=model == workflow.model,
        )
    if model != group[position] and len(study.choices):
        st.caption("These models use the trade-off values alone. Switching adds the choices, as a hybrid.")
    for table in details:
        show(table)


def intervals(workflow: Workflow) -> None:
    if not (fit := workflow.fit()):
        return
    if fit.replicates is None and not fit.model.mixed:
        usual = workflow.recipe.bootstrap if workflow.recipe else 0
        st.markdown(
            "A bootstrap refits the model to resampled respondents, and its intervals then replace these "
            "in the value set." + f" The study drew {usual:,} samples." * (usual > 0)
        )
        samples = st.number_input("Samples", FEWEST_SAMPLES, 10_000, usual or 1000, 50, width=200)
        workflow.bootstrap.offer("Run the bootstrap", partial(bootstrap, fit, samples))
    position = _choose_class(fit)
    show(models.parameters(fit) if fit.anchors[position].obstacle else models.coefficients(fit, position))
