"""Points out columns that look as if they matter but have no role, and would otherwise go unnoticed."""

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import list_some
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.detecting.answer_columns import Candidates
from valuesets.patients.layout import Layout
from valuesets.sets.instruments import EQ5D5L, SF6DV2


def unused_column_caveats(table: Table, layout: Layout) -> list[Caveat]:
    candidates = Candidates(table)
    if layout.item:
        return _death_notes(candidates, layout)
    used = {
        column
        for at in layout.answer_columns
        for column in (*at.dimensions, at.state, at.utility, at.cost)
        if column
    }
    used |= {layout.cost or "", *(each.column for each in layout.other_costs)}
    notes = [warning("answers-incomplete", text) for text in incomplete_sets(candidates, used)]
    rivals = [
        column
        for group in candidates.partial_sets.values()
        if used.issuperset(min(columns, key=lambda c: c not in used) for columns in group.values())
        and len(group) >= 5
        for columns in group.values()
        for column in columns
        if column not in used
    ]
    if rivals:
        notes.append(
            note("dimension-unused", f"Not used, though named like a dimension: {list_some(rivals)}.")
        )
    if costs := [column for column in candidates.measure("cost") if column not in used]:
        text = f"Not counted, though named like a cost: {list_some(costs)}."
        notes.append(warning("cost-unused", text, setting="cost", costs_only=True))
    if layout.answer_kind == "dimensions":
        unused = [each.columns for each in candidates.dimension_sets if used.isdisjoint(each.columns)]
        notes += [
            note("answers-unused", f"Not used, though named like a set of answers: {list_some(each)}.")
            for each in unused[:5]
        ]
    return notes + _death_notes(candidates, layout)


def _death_notes(candidates: Candidates, layout: Layout) -> list[Caveat]:
    if layout.death or layout.died or any(at.death for at in layout.visit_columns):
        return []
    named = [column for column, name in candidates.names.items() if vocabulary.DEATH & set(name.words)]
    text = (
        f"Deaths may be in {list_some(named)}, which is not used. "
        "Patients who died then count as missing, and not as having no more QALYs."
    )
    return [warning("death-unused", text, setting="death")] if named else []


def incomplete_sets(candidates: Candidates, used: set[str]) -> list[str]:
    notes = []
    for (size, *_), group in candidates.partial_sets.items():
        columns = [rivals[0] for rivals in group.values()]
        if size - 2 <= len(group) < size and used.isdisjoint(columns):
            dimensions = (SF6DV2 if size == 6 else EQ5D5L).dimensions
            lacking = " or ".join(d.name.lower() for at, d in enumerate(dimensions) if at not in group)
            notes.append(f"{list_some(columns)} were not used, as no column for {lacking} goes with them.")
    return notes[:5]
