"""Says so where the answers could be to another version of the questionnaire."""

from collections.abc import Sequence

from valuesets.arrays import Ints
from valuesets.patients.detecting.column_names import key, parse_name, says_sf6dv2
from valuesets.patients.reading.coding import Read
from valuesets.patients.reading.problems import Problems
from valuesets.sets.forms import Form
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, SF6DV2, Instrument, versions_of

_ENOUGH_TO_SHOW_VERSION = 200
"""With this many answers and none at the levels that only a longer version has, it is not that one."""


def check_eq5d_version(
    instrument: Instrument, highest: int, column: str, answered: int, problems: Problems
) -> None:
    """Say so if EQ-5D answers could be to the other version, 3L or 5L."""
    is_named = parse_name(column).instrument == instrument.id
    if instrument is EQ5D5L and 0 < highest <= 3:
        (problems.note if is_named else problems.warn)(
            "could-be-3l",
            "No answer is above level 3, so these could be EQ-5D-3L answers. They were scored as EQ-5D-5L.",
            setting="instrument",
        )
    elif instrument is EQ5D3L and highest and not parse_name(column).instrument:
        (problems.note if answered >= _ENOUGH_TO_SHOW_VERSION else problems.warn)(
            "could-be-5l",
            "The answers were read as EQ-5D-3L. A healthy EQ-5D-5L sample can look the same.",
            setting="instrument",
        )


def check_sf6d_version(
    instrument: Instrument, highest: Sequence[int], read: Read, column: str, answered: int, problems: Problems
) -> None:
    """Say so if SF-6D answers could be to another version. `highest` is each dimension's worst answer."""
    if instrument.family != SF6DV2.family or (instrument is SF6DV2 and says_sf6dv2(column)):
        return
    # A level that this version lacks is the best evidence of another.
    seen = [
        max([level, *(a.number for a in answers if a.number and a.number <= 6)])
        for level, answers in zip(highest, read, strict=True)
    ]
    rivals = [each for each in versions_of(instrument) if each != instrument and _covers(each.shape, seen)]
    if not rivals or not any(seen):
        return
    only_longer = all(_covers(each.shape, instrument.shape) for each in rivals)
    is_sure = only_longer and _covers(instrument.shape, seen) and answered >= _ENOUGH_TO_SHOW_VERSION
    (problems.note if is_sure else problems.warn)(
        "sf6d-version",
        f"The answers were read as {instrument.name}, but could be "
        f"{' or '.join(each.name for each in rivals)}, whose levels mean other things.",
        setting="instrument",
    )


def _covers(shape: Sequence[int], levels: Sequence[int]) -> bool:
    """Whether an instrument of this shape has all these levels."""
    return all(level <= most for level, most in zip(levels, shape, strict=True))


def check_form_version(form: Form, answers: Ints, column: str, problems: Problems) -> None:
    """Note that levels came from a longer form's items, and warn if nothing shows its version."""
    items = form.items
    given = items.levels_of(answers[answers >= 0])
    telling = [items.dimension_codes.index(code) for code in form.shown_by]
    if items.id not in key(column) and not any((given[:, at] == items.shape[at]).any() for at in telling):
        problems.warn("form-version", form.doubt, setting="instrument")
    problems.note(
        "levels-from-items",
        f"The levels of {form.instrument.name} were worked out from {items.name}, with answers counted "
        "from 1 at the first box.",
    )
