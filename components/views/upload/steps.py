"""The two states of the Upload page: waiting for a file, and reading one."""

import streamlit as st

from components.controls import column_grid, currency, editors, questions, tariff, unit_costs
from components.controls.widgets import bound, uploader
from components.state import uploaded
from components.state.result import drop_what_cannot_apply, show_dropped
from components.state.uploaded import Upload
from components.text import message_of, plain
from components.views.frame import show_table
from components.views.upload import codes, names, scored, summary, tables
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Table, read_table
from valuesets.patients import Layout, Scores, Visits, template


def invite() -> None:
    """Draw the page while there is no file."""
    st.title("Upload", anchor=False)
    st.markdown(
        "Upload your export as it is: CSV, Excel, SPSS, Stata, SAS, R or Parquet, with EQ-5D or SF-6D "
        "answers. It stays in this app's memory, and is never saved or sent on."
    )
    if uploaded.is_awaiting_file():
        st.info("Your saved settings are open. Upload the file that they were made for.")
    elif removed := uploaded.removed():
        _offer_to_bring_back(removed.upload)
    uploader("Patient file", "file", uploaded.receive)
    with st.container(horizontal=True):
        st.button(
            "Use the simulated example trial", on_click=uploaded.load_example, icon=":material/play_arrow:"
        )
        st.download_button(
            "Download a template",
            template,
            "template.csv",
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )
    st.header("What a file can look like", anchor=False)
    show_table(read_table(template(), "template.csv").cells, alt="The template")
    st.caption(
        "Made-up rows. Only the answers are required; QALYs also need an id and a time. A row per patient or "
        "per answer works too, as do state codes such as 21345, answers in words, dates, and utilities or "
        "QALYs that are already worked out."
    )


def _offer_to_bring_back(upload: Upload) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(plain(f"{upload.name} was removed, with the choices made for it."))
        st.button(
            "Bring it back",
            on_click=uploaded.bring_back,
            icon=":material/undo:",
            help="Possible until you open another file. To clear it from memory, close this tab.",
        )


def review(upload: Upload) -> None:
    """Draw the page for a file: any question, then its first result or the ways to correct its reading."""
    upload.view.pop(questions.ANSWERED_AWAY, None)
    _file_line(upload)
    first: Table | None = None
    layout: Layout | None = None
    visits: Visits | None = None
    scores: Scores | None = None
    error: ValueSetsError | None = None
    # Containers keep what follows in its place, and so unfolded, as messages come and go.
    with st.container(key="upload-top"):
        try:
            with st.spinner("Reading the file"):
                first = uploaded.result().reader.first_table()
                layout = upload.layout()
                visits = upload.visits()
                scores = uploaded.result().trial.scores
        except ValueSetsError as cause:
            error = cause
        # When the visits were is not asked here: only QALYs need it, and their page asks.
        waiting = error if error or not visits else visits.cost_obstacle
        question = waiting if isinstance(waiting, ChoiceNeeded) else None
        misfit = _misfit(upload, visits) if error and error.setting == "value_set" else None
        if first:
            _main_choices(upload, first, layout, visits, advised=not misfit)
        if visits and not question and not isinstance(visits.time_obstacle, ChoiceNeeded):
            drop_what_cannot_apply(upload, visits)
        show_dropped(upload)
        _show_carried_choices(upload)
        questions.show_answers(upload)
        if question:
            questions.ask(upload, question)
        elif misfit:
            st.error(plain(misfit), icon=":material/error:")
            st.button("Detect the questionnaire", on_click=upload.forget, args=("instrument",))
        elif error:
            st.error(message_of(error), icon=":material/error:")
    if first:
        _tabs(upload, first, layout, visits, scores)
    elif upload.choices:
        st.button("Detect everything afresh", on_click=upload.start_again)
    if layout and layout.instrument in ("eq5d5l", "eq5d3l") and getattr(question, "field", "") != "dsu_table":
        with st.expander("Score with NICE's DSU mapping", key="upload-dsu"):
            tariff.dsu_loader()


def _misfit(upload: Upload, visits: Visits | None) -> str | None:
    """Say so if the visitor chose a questionnaire that cannot have given some of the answers."""
    if not (visits and visits.instrument and "instrument" in upload.choices):
        return None
    impossible = int((visits.frame["status"] == "impossible").sum())
    valued = uploaded.result().reader.expected
    if not (impossible and valued and max(valued.shape) > max(visits.instrument.shape)):
        return None
    return (
        f"You chose {visits.instrument.name}, which does not allow the answers at "
        f"{headcount(impossible, 'visit')}. Check the questionnaire, or choose a value set or crosswalk "
        f"for {visits.instrument.name}."
    )


def _file_line(upload: Upload) -> None:
    """Draw the title, the file's name, and the buttons to undo, replace and remove."""
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.title("Upload", anchor=False, width="content")
        further = [each.name for each in upload.sources[1:]]
        joined = plain(f"with {list_some(further, 3)}") if further else ""
        simulated = "**Simulated example.** These are not real patients."
        st.markdown(f"{simulated if upload.simulated else f'**{plain(upload.name)}**'} {joined}")
        if upload.can_undo:
            st.button(
                "Undo",
                on_click=upload.undo,
                type="tertiary",
                icon=":material/undo:",
                help="Take back your last change to how the file is read.",
            )
        # A new key for each file closes it once the file has arrived.
        with st.popover(
            "Replace",
            type="tertiary",
            icon=":material/swap_horiz:",
            key=f"replace-{upload.sources[0].sha256}",
        ).container(width=420):
            uploader("Replace it with another file", "file", uploaded.receive)
            st.caption("Your choices are kept wherever they still apply, and you are told of the rest.")
        st.button("Remove this file", on_click=uploaded.set_aside, type="tertiary", icon=":material/close:")


def _show_carried_choices(upload: Upload) -> None:
    """Say so if the file is being read with the choices made for the last one."""
    if upload.view.get("carried") and upload.view["carried"] == upload.choices:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("This file is read with the choices that you made for the last one.", width="content")
            st.button("Read it afresh", on_click=upload.start_again, type="tertiary")


def _main_choices(
    upload: Upload, first: Table, layout: Layout | None, visits: Visits | None, *, advised: bool
) -> None:
    """Draw the choices of sheet, questionnaire, value set and currency."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(first.sheets) > 1:
            st.selectbox(
                "Sheet",
                first.sheets,
                width=180,
                **bound(
                    "sheet",
                    first.sheet,
                    lambda name: upload.start_again(
                        sheet=name,
                        joins=tuple(each for each in upload.joins() if each.file or each.sheet != name),
                    ),
                ),
            )
        if layout and not layout.qalys:
            is_scored = layout.answer_kind == "utility"
            st.selectbox(
                "Questionnaire",
                list(layout.questionnaires),
                format_func=lambda id: layout.questionnaires[id].name,
                disabled=is_scored,
                placeholder="Not needed" if is_scored else "Choose one",
                width=160,
                **bound("instrument", layout.instrument, lambda id: upload.choose(instrument=id)),
            )
        if visits and not visits.has_given_qalys:
            with st.container(width=360):
                tariff.picker(visits)
        if visits and visits.costs:
            _currency()
        if visits and advised:
            tariff.advice(visits)


def _currency() -> None:
    """Draw a button that names the costs' currency, and opens the boxes that change it."""
    money = currency.current()
    wording = f"Costs in {money.currency}" if money.known else f"Costs in {money.currency}, assumed"
    with st.popover("Currencies" if money.is_mixed else plain(wording), key="upload-currency"):
        currency.inputs(200)


def _tabs(
    upload: Upload, first: Table, layout: Layout | None, visits: Visits | None, scores: Scores | None
) -> None:
    """Draw the tabs, which open on the summary if there is one, and else where the reading is corrected."""
    if scores:
        opening = editors.SUMMARY
    elif layout or not upload.joins():
        opening = editors.COLUMNS
    else:  # Until the tables can be joined, nothing else can be corrected.
        opening = editors.TABLES
    shown, tab = editors.open_editor(upload, opening)
    with tab:
        if shown in (editors.SUMMARY, editors.SCORED):
            if not (visits and scores):
                st.caption("There is nothing to show until the matter above is settled.")
            elif shown == editors.SUMMARY:
                summary.draw(upload, visits, scores)
            else:
                scored.draw(upload, visits, scores)
        elif shown == editors.TABLES:
            if layout:
                unit_costs.edit(upload, layout)
            tables.edit(upload, first, layout)
        elif not layout:
            column_grid.show_rows(first, first.rows[:5].tolist())
            st.button("Detect everything afresh", on_click=upload.start_again, disabled=not upload.choices)
        elif shown == editors.COLUMNS:
            column_grid.draw(upload, layout, visits)
        elif shown == editors.CODES:
            codes.edit(upload, layout)
        elif visits:
            names.edit(upload, visits)
        else:
            st.caption("Arms and visits can be named once the answers are read.")
        if visits and scores and shown not in (editors.SUMMARY, editors.SCORED):
            summary.beside_corrections(upload, visits, scores)
