"""What was understood of a file, what became of every row, and the warnings with their remedies."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
import streamlit as st

from components.controls import editors
from components.controls.column_grid import roles_of
from components.shell import navigation
from components.state import uploaded, visitor
from components.state.uploaded import Upload
from components.text import message_of, plain
from components.views.caveats import show_notes, show_warnings
from components.views.frame import show_metrics, show_table
from components.views.submission.states import suggested_column
from components.views.upload import first_result, scored, tables
from valuesets.caveats import Caveat, ChoiceNeeded
from valuesets.errors import list_some
from valuesets.patients import Scores, Visits, overview_of, with_role
from valuesets.patients.choices.editing import as_chosen
from valuesets.patients.detecting.lookalikes import Lookalikes
from valuesets.patients.detecting.unused import possible_arms
from valuesets.patients.overview import Overview
from valuesets.wording import count, joined

_SHOWN_ROWS = 1_000
_MOST_NAMED = 4
_CHECKS_PASSED = ("own-index-matches", "own-total-matches")
_LOOKALIKES = {
    "no-arm": ("an arm", "arm", "arm"),
    "arm-unused": ("an arm", "arm", "arm"),
    "no-id": ("a patient id", "id", "patient"),
    "death-unused": ("deaths", "death", "record of deaths"),
}
"""By warning: what the column looks like, the role that would resolve it, and that role in words."""


def draw(upload: Upload, visits: Visits, scores: Scores) -> None:
    """Draw the Summary tab: the first result beside what was understood, then the counts behind both."""
    overview = _overview(visits)
    beside, chart = st.columns([2, 3], gap="medium")
    with chart:
        caveats = first_result.draw() if scores.counts.scored else uploaded.result().trial_caveats
    with beside, st.container(gap="xsmall"):
        st.header("What we understood", anchor=False)
        st.markdown(plain(_in_words(visits, scores, overview)))
        _ways_on(visits, scores)
        _warnings(upload, visits, scores, caveats)
    _counts(visits, scores, overview)
    if not visits.has_given_qalys:
        scored.offer_download(upload, visits, scores)
    show_notes([each for each in caveats if each.code not in _CHECKS_PASSED], in_full=True)


def beside_corrections(upload: Upload, visits: Visits, scores: Scores) -> None:
    """Show the counts and warnings below a tab that corrects the reading, so that a change is seen."""
    st.header("What we understood", anchor=False)
    _counts(visits, scores, _overview(visits))
    _warnings(upload, visits, scores, uploaded.result().trial_caveats)


def _overview(visits: Visits) -> Overview:
    return visitor.cached("upload.overview", visits, lambda: overview_of(visits))


def _in_words(visits: Visits, scores: Scores, overview: Overview) -> str:
    """Say in a few sentences who is in the file, and what it holds about them."""

    def listed(names: Sequence[str], noun: str) -> str:
        number = count(len(names), noun)
        return f"{number} ({joined(names)})" if len(names) <= _MOST_NAMED else number

    size = count(visits.n_patients, "patient" if visits.knows_patients else "row")
    arms = [visits.arm_name(arm) for arm in visits.frame["arm"].cat.categories]
    sentences = [f"{size} in {listed(arms, 'arm') if visits.has_arm else 'one group'}."]
    if visits.has_given_qalys:
        sentences.append("Their QALYs are already worked out.")
    else:
        held = f"{visits.instrument.name} answers" if visits.instrument else "Utilities"
        names = list(visits.frame["visit"].cat.categories)
        sentences.append(f"{held} at {listed(names, 'visit')}." if visits.has_time else f"{held}.")
        sentences.append(
            f"We scored {scores.counts.scored:,} of {count(scores.counts.read, 'patient visit')}."
        )
    deaths = int(overview.arms["Deaths"].sum())
    named = list_some((f"'{name}'" for name in overview.costs["Cost"]), _MOST_NAMED)
    costs = f"costs in {named}" if visits.costs else "no costs"
    sentences.append(f"We found {count(deaths, 'death') if deaths else 'no deaths'}, and {costs}.")
    return " ".join(sentences)


def _ways_on(visits: Visits, scores: Scores) -> None:
    """Offer the results that this file can give. Their pages ask any question that is still open."""
    if not scores.counts.scored:
        return
    ways = {}
    if not visits.has_given_qalys:
        ways["Describe the patients"] = "patients"
        if visits.has_time and visits.other_columns and not visits.has_arm:
            ways["See the change by group"] = "change"
    if isinstance(visits.time_obstacle, ChoiceNeeded | None):
        ways["See their QALYs"] = "qalys"
        if visits.has_arm and visits.costs:
            ways["Is it worth its cost?"] = "cost-effectiveness"
    with st.container(horizontal=True, gap="xsmall"):
        for wording, tab in ways.items():
            if st.button(wording):
                navigation.go("results", {"tab": tab})
        if not visits.has_given_qalys and suggested_column(visits) and st.button("Utilities by health state"):
            navigation.go("submission")


def _warnings(upload: Upload, visits: Visits, scores: Scores, caveats: Sequence[Caveat]) -> None:
    """Show the warnings, the buttons that resolve them, and the checks that were passed."""
    if not scores.counts.scored:
        st.warning(
            "No visit could be scored. See the problem rows under Scored file, and check the columns and "
            "the questionnaire."
        )
    show_warnings(caveats, in_full=True)
    if warnings := {each.code for each in caveats if each.level == "warning"}:
        with st.container(horizontal=True, gap="xsmall"):
            if "join-sheet-unused" in warnings:
                tables.offer_to_join(upload)
            _remedies(upload, visits, warnings)
            editors.offer_ways(caveats, here=True)
    for each in caveats:
        if each.code in _CHECKS_PASSED:
            st.success(plain(each.text), icon=":material/check:")


def _counts(visits: Visits, scores: Scores, overview: Overview) -> None:
    """Show the patients by arm and visit, what became of their visits, and the costs."""
    _patients(visits, overview)
    numbers, beside = st.columns(2)
    with numbers:
        _what_was_read(visits, scores)
    if visits.costs:
        with beside, st.container(gap="xsmall"):
            costs = overview.costs.rename(columns={"Mean": "Mean each"})
            show_table(costs, {"Mean each": 0}, alt="The costs")
            st.caption(
                "“Mean each” covers all that the file records for a patient, including any cost at baseline. "
                "The analysis may count less."
            )


def _what_was_read(visits: Visits, scores: Scores) -> None:
    if visits.has_given_qalys:
        st.info("Your QALYs are used as given. Without the answers, no value set can be tried.")
        return
    counts = scores.counts
    show_metrics(
        {
            "Patient visits read": f"{counts.read:,}",
            "Scored": f"= {counts.scored:,}",
            "Dead": f"+ {counts.dead:,}",
            "Incomplete": f"+ {counts.incomplete:,}",
            "Impossible": f"+ {counts.impossible:,}",
        }
    )


def _patients(visits: Visits, overview: Overview) -> None:
    """Show the patients by arm and visit."""
    arms = overview.arms if visits.costs else overview.arms.drop(columns="With costs")
    if visits.has_given_qalys:
        arms = arms.drop(columns="Deaths")
    answers = overview.answers if visits.has_time else overview.answers.iloc[:, :0]
    # A visit may be called anything, even Deaths.
    answers = answers.rename(columns=lambda name: f"{name} (visit)" if name in (*arms, "Arm") else name)
    table = pd.concat([arms.iloc[:, :1], answers, arms.iloc[:, 1:]], axis=1).astype(float).reset_index()
    with st.container(gap="xsmall"):
        show_table(table.head(_SHOWN_ROWS), dict.fromkeys(table, 0), alt="Patients by arm and visit")
        lines = []
        if visits.has_given_qalys:
            lines.append("The counts are of patients who have each figure.")
        elif len(answers.columns):
            lines.append("Under each visit are the patients with a complete answer.")
        if not visits.has_arm:
            lines.append("No column is the arm.")
        if overview.arms["Deaths"].any():
            lines.append("Deaths are patients, while Dead below counts visits.")
        lines.append(
            "“With costs” counts patients with any cost." if visits.costs else "No column is a cost."
        )
        if visits.time_obstacle and not isinstance(visits.time_obstacle, ChoiceNeeded):
            if visits.has_time:
                st.warning(message_of(visits.time_obstacle))
            else:
                lines.append(visits.time_obstacle.without_flags)
        st.caption(plain(" ".join(lines)))


def _remedies(upload: Upload, visits: Visits, warnings: set[str]) -> None:
    """Offer a button for each warning that one click can resolve."""
    layout = visits.layout
    if "id-inferred" in warnings:
        st.button(plain(f"Yes, {layout.id} is the patient"), on_click=lambda: upload.choose(id=layout.id))
    if warnings & {"utility-inferred", "dimensions-by-position"}:
        st.button("Yes, those are the answers", on_click=lambda: upload.choose(**as_chosen(layout)))
    for code, (looks_like, role, called) in _LOOKALIKES.items():
        if code in warnings:
            alike = [
                each.column
                for each in roles_of(visits.table, layout, visits)
                if each.looks_like == looks_like
            ]
            for column in alike[:2]:
                st.button(
                    plain(f"Use {column} as the {called}"),
                    on_click=partial(upload.choose, **with_role(layout, column, role)),
                )
    if "no-arm" in warnings:
        st.button("Yes, there is only one group", on_click=_confirm_one_group, args=(upload, visits))


def _confirm_one_group(upload: Upload, visits: Visits) -> None:
    upload.choose(not_arms=(*visits.layout.not_arms, *possible_arms(Lookalikes(visits), visits)))
