"""Points out columns that look as if they matter but have no role, and would otherwise go unnoticed."""

from collections.abc import Iterable, Iterator

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import list_some
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.answer_names import EQ5D_SIZE, names_a_dimension
from valuesets.patients.detecting.arms import evidence
from valuesets.patients.detecting.lookalikes import Lookalikes
from valuesets.patients.resource_use import resource_caveats
from valuesets.patients.visits import Visits

_MOST_SETS_POINTED_OUT = 5
_LEAST_NAMED_DIMENSIONS = 3
"""With this many of a set's columns named for their dimensions, the order of the rest is in little doubt."""


def _listed(columns: Iterable[str], most: int = 4) -> str:
    return list_some((f"'{column}'" for column in columns), most)


def unused_column_caveats(visits: Visits) -> list[Caveat]:
    """Point out unused columns that look like answers, arms, deaths, costs, ids or dates."""
    found = Lookalikes(visits)
    layout = visits.layout
    about_costs = [*_about_costs(found, layout), *resource_caveats(visits.table, layout)]
    if layout.qalys:  # Deaths and the times of visits are already in them.
        return [*_about_arms(found, visits), *about_costs]
    answers = [] if visits.layout.item or not found.unused else _about_answers(found, visits.layout)
    return [
        *answers,
        *_about_arms(found, visits),
        *_about_deaths(found),
        *about_costs,
        *_about_ids(found, visits),
        *_about_dates(found, visits),
        *(
            warning("imputed-rows", f"'{column}' marks some rows as imputed, and they count here as answers.")
            for column in found.imputed
        ),
    ]


def _about_answers(found: Lookalikes, layout: Layout) -> Iterator[Caveat]:
    candidates, used = found.candidates, set(layout.columns)
    # Unless each visit has columns of its own, a few such as pain and mood belong to another questionnaire.
    least_sure = warning if layout.visit_columns and layout.answer_kind == "dimensions" else note
    for text in candidates.incomplete_sets(used):
        yield least_sure("answers-incomplete", text)
    rivals = [
        column
        for group in candidates.partial_sets.values()
        if len(group) >= EQ5D_SIZE and all(used.intersection(columns) for columns in group.values())
        for columns in group.values()
        for column in columns
        if column not in used
    ]
    if rivals:
        yield note("dimension-unused", f"Not used, though named like a dimension: {list_some(rivals)}.")
    if layout.answer_kind == "dimensions":
        unused = [each for each in candidates.dimension_sets if used.isdisjoint(each.columns)]
        for each in unused[:_MOST_SETS_POINTED_OUT]:
            text = f"Not used, though named like a set of answers: {list_some(each.columns)}."
            if each.instrument in (None, layout.instrument) and candidates.fills_gaps(each, layout):
                yield warning(
                    "answers-unused",
                    f"{text} They hold answers that are otherwise lost.",
                    setting="dimensions",
                )
            else:
                yield note("answers-unused", text)
    if layout.answer_kind == "utility" and (behind := candidates.behind_index()):
        columns = _listed((column for each in behind for column in each.columns), 5)
        text = (
            f"The utilities were worked out from the answers in {columns}. With a value set, those are used."
        )
        yield note("answers-behind-index", text, setting="value_set")
    if found.visits:
        text = f"Further visits may be in {_listed(found.visits)}, which the results leave out."
        yield warning("visit-unused", text, setting=layout.answer_kind or "")


def possible_arms(found: Lookalikes, visits: Visits) -> list[str]:
    """The columns that might be the arm, where none is."""
    time = visits.layout.time
    if not time or time in visits.layout.not_arms:
        return found.arms
    in_events = visits.source.cells(time).as_arms_of_events()
    return [*found.arms, time] if in_events is not None and len(in_events.categories) > 1 else found.arms


def _about_arms(found: Lookalikes, visits: Visits) -> Iterator[Caveat]:
    table, layout = visits.table, visits.layout
    if layout.arm:
        if found.arms:
            text = f"The arms were taken from '{layout.arm}', but {_listed(found.arms)} looks more like them."
            yield warning("arm-unused", text, setting="arm")
        return
    text = "No column was taken as the arm, so all patients are one group."
    possible = possible_arms(found, visits)
    # With one visit there are no QALYs to compare, and any yes or no would look like an arm.
    if possible and (visits.has_time or evidence(table, possible[0])):
        yield warning("no-arm", f"{text} The arm may be in {_listed(possible)}.", setting="arm")
    else:
        elsewhere = "If another sheet has the arms, join it." if len(table.sheets) > 1 else ""
        yield note("no-arm", text, elsewhere, setting="arm")


def _about_deaths(found: Lookalikes) -> Iterator[Caveat]:
    effect = "Patients who died then count as missing, and not as having no more QALYs."
    if found.deaths:
        text = f"Deaths may be in {list_some(found.deaths)}, which is not used. {effect}"
        yield warning("death-unused", text, setting="death")
    elif pair := found.survival:
        text = f"'{pair.flag}' and '{pair.column}' may say who died and when, and are not used. {effect}"
        yield warning("death-unused", text, setting="death")
    elif found.endings:
        columns = _listed(found.endings)
        text = f"Patients whose answers stop are singled out in {columns}, which may record deaths."
        yield warning("death-unused", f"{text} {effect}", setting="death")
    elif found.late_events:
        text = (
            f"The values in {_listed(found.late_events)} could be times of death, as each follows that "
            "patient's last answers. They are not used."
        )
        yield (warning if any(found.late_events.values()) else note)("death-unused", text, setting="death")
    if between := found.deaths_between_visits:
        text = (
            f"The deaths in {_listed(between)} are placed at the next visit, so their QALYs may be too high."
        )
        yield warning("death-between-visits", text, setting="death")


def _about_costs(found: Lookalikes, layout: Layout) -> Iterator[Caveat]:
    declined = {each.column for each in layout.possible_costs if layout.further_costs}
    if layout.further_costs == "ignore" and not declined:  # The user named the costs that count.
        declined = set(found.lost_costs)
    if lost := [column for column in found.lost_costs if column not in declined]:
        text = f"Not counted, though named like a cost: {list_some(lost)}."
        yield warning("cost-unused", text, setting="cost", costs_only=True)
    if declined:
        text = f"Left out of the costs by choice: {list_some(sorted(declined))}."
        yield note("cost-left-out", text, costs_only=True)
    rest = [column for column in found.costs if column not in found.lost_costs and column not in declined]
    if rest:
        text = (
            f"Not added, being a part or a sum of other costs, or from before the trial: {list_some(rest)}."
        )
        yield note("cost-not-added", text, costs_only=True)


def _about_ids(found: Lookalikes, visits: Visits) -> Iterator[Caveat]:
    layout = visits.layout
    maybe = f" It may be {_listed(found.ids)}." if found.ids else ""
    if layout.visit_columns and not layout.id:
        text = f"No column was taken as the patient id, so patients are named after their rows.{maybe}"
        yield (warning if maybe else note)("no-id", text, setting="id")
    elif layout.time and len(visits.frame["visit"].cat.categories) > 1:
        if not layout.id:
            yield warning(
                "no-id",
                f"No column was taken as the patient id, so nothing links the visits.{maybe}",
                setting="id",
            )
        elif visits.n_patients == len(visits.frame):
            text = (
                f"No id in '{layout.id}' has a second visit. If it only counts rows, another "
                "column is the patient."
            )
            yield warning("id-never-repeats", text, setting="id")


def _about_dates(found: Lookalikes, visits: Visits) -> Iterator[Caveat]:
    if found.unused and len(visits.frame) > visits.n_patients and found.visit_dates:
        text = (
            f"Visits are timed by '{visits.layout.time}'. To use the day on which each patient came, "
            f"choose {_listed(found.visit_dates, 1)} as the time."
        )
        yield note("dates-unused", text, setting="time")


def choice_caveats(layout: Layout) -> Iterator[Caveat]:
    """Point out what was inferred, and the user's own changes to what the file says."""
    if "id" in layout.guessed:
        text = f"'{layout.id}' was taken as the patient id from its values alone."
        yield warning("id-inferred", text, setting="id")
    if "arm" in layout.guessed:
        yield note("arm-inferred", f"The arms were taken from '{layout.arm}'.", setting="arm")
    if "time" in layout.guessed and layout.time:
        yield note("time-inferred", f"'{layout.time}' was taken as the time from its values.", setting="time")
    if "arm_conflicts" in layout.guessed and layout.arm_conflicts == "separate":
        text = (
            f"The ids start again for each value of '{layout.arm}', so those were taken as arms, not visits."
        )
        yield warning("ids-restart", text, setting="time")
    if layout.id_within:
        text = f"The ids start again in each '{layout.id_within}', so the two together name a patient."
        yield note("ids-within-sites", text)
    if "cost" in layout.guessed and layout.cost_columns:
        text = f"{_listed(layout.cost_columns)} were added up as costs, though only their prefix suggests it."
        yield warning("cost-inferred", text, setting="cost", costs_only=True)
    if "death" in layout.guessed and layout.death:
        unit = f", in {layout.death_unit}" if layout.death_unit else ""
        text = f"'{layout.death}' fits the answers, so was taken as the time of death or follow-up{unit}."
        yield (warning if unit else note)("follow-up-inferred", text, setting="death")
    if "utility" in layout.guessed:
        taken = _listed(filter(None, (at.utility for at in layout.answer_columns)))
        text = f"The values in {taken} were taken as utilities, though the file does not say that they are."
        yield warning("utility-inferred", text, setting="utility")
    if "dimensions" in layout.guessed and (own := layout.questionnaire) and own.is_own:
        text = (
            "The numbered columns were taken in the order of your value set's dimensions: "
            f"{list_some((each.name for each in own.dimensions), 12)}. Check that this is their order."
        )
        yield warning("dimensions-by-position", text, setting="dimensions")
    elif "dimensions" in layout.guessed:
        sets = [at.dimensions for at in layout.answer_columns if at.dimensions]
        named, columns = min((sum(map(names_a_dimension, each)), each) for each in sets or [()])
        text = (
            "Not every name says its dimension, so these were taken in the questionnaire's "
            f"order: {list_some(columns)}."
        )
        yield (note if named >= _LEAST_NAMED_DIMENSIONS else warning)(
            "dimensions-by-position", text, setting="dimensions"
        )
    if layout.merged:
        others = list_some((column for columns in layout.merged.values() for column in columns), 6)
        yield note("columns-merged", f"Where the first set of answers is blank, these were used: {others}.")
    if layout.recode:
        yield note("recoded", "Some answers were recoded before scoring.", setting="recode")
    if layout.missing_codes or layout.missing_in:
        yield note("missing-codes", "Some codes were declared to mean missing.", setting="missing_code")
