"""Which way a file's values and choices point. People prefer milder states, and that is the evidence."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, ChoiceNeeded, note, warning
from valuesets.sets.instruments import Instrument
from valuesets.valuation.responses.roles import Scale
from valuesets.wording import percent

# In standard errors: enough to stop a fit, and enough to decide what nobody has declared.
CLEAR, DECISIVE = 2.0, 4.0
MOST_OFF_SCALE = 0.02
_LONGEST_QUOTED_CODE = 5
SCALES: dict[Scale, str] = {"utility": "1 is full health", "disutility": "0 is full health and 1 is dead"}
_PLURALS: dict[Scale, str] = {"utility": "utilities", "disutility": "disutilities"}
READ_AS_DISUTILITIES, READ_AS_OPTION_A = "read-as-disutilities", "read-as-option-a"


class Contradiction(ChoiceNeeded):
    """A question that is asked because the responses contradict the way that they were read."""

    def __init__(self, field: str, finding: str, question: str, options: Mapping[Any, str]) -> None:
        super().__init__(field, f"{finding} {question}", options)
        self.finding = finding
        """What the responses show, without the question, for someone who has already answered it."""


def rise_with_severity(values: Floats, states: Ints, instrument: Instrument) -> float:
    """The t statistic of the values' correlation with the sum of the states' levels."""
    severity = instrument.levels[states].sum(axis=1)
    if len(values) < 3 or not np.ptp(severity) or not np.ptp(values):
        return 0.0
    r = np.corrcoef(severity, np.clip(values, -1e6, 1e6))[0, 1]
    return float(r * np.sqrt((len(values) - 2) / max(1 - r * r, 1e-12)))


def is_many(off_scale: Mask) -> bool:
    """Whether more values are off the scale than a few slips would explain."""
    return bool(off_scale.sum() > max(1, MOST_OFF_SCALE * len(off_scale)))


def scale_of(column: str, values: Floats, rise: float, declared: Scale | None) -> tuple[Scale, list[Caveat]]:
    """Whether the values are utilities or disutilities, with caveats on how that was decided.

    It asks, rather than return a scale that the values contradict. `rise` is from `rise_with_severity`.
    """
    scale: Scale = declared or ("disutility" if "disutil" in column.lower() else "utility")
    if not declared and rise > DECISIVE and is_many(values > 1) and not is_many(np.abs(values - 1) > 1):
        text = (
            f"'{column}' was read as disutilities: it runs from 0 to above 1, and is higher for worse states."
        )
        return "disutility", [note(READ_AS_DISUTILITIES, text, setting="values")]
    against = rise if scale == "utility" else -rise
    found = f"Worse states have {'higher' if rise > 0 else 'lower'} values in '{column}'"
    if against > CLEAR:
        options = {each: meaning for each, meaning in SCALES.items() if each != declared}
        ending = f"so they cannot be {_PLURALS[scale]}" if declared else f"which {_PLURALS[scale]} do not"
        raise Contradiction("values", f"{found}, {ending}.", "What are they?", options)
    if against > 0:
        text = f"{found}, though that may be chance. They were read as {_PLURALS[scale]}."
        return scale, [warning("values-reversed", text, setting="values")]
    text = f"'{column}' was read as disutilities."
    return scale, [note(READ_AS_DISUTILITIES, text)] if scale == "disutility" else []


def ask_if_other_scale_fits(column: str, values: Floats, rise: float, scale: Scale) -> None:
    """Ask what the values are, if `scale` cannot hold them and the other scale can.

    Values of a single state, as in anchoring, show no direction, so only their range tells.
    """
    other: Scale = "disutility" if scale == "utility" else "utility"
    middle, against = (1, -rise) if other == "disutility" else (0, rise)
    if against <= CLEAR and np.mean(np.abs(values - middle) > 1) <= MOST_OFF_SCALE:
        beyond = "above 1" if scale == "utility" else "below 0"
        finding = f"Many values in '{column}' are {beyond}, so they cannot be {_PLURALS[scale]}."
        raise Contradiction("values", finding, "What are they?", {other: SCALES[other]})


class Leaning:
    """Whether the choices, as they were read, favour better health."""

    def __init__(self, instrument: Instrument, states: Ints, years: Floats | None, chose_a: Mask) -> None:
        lengths = np.ones(states.shape) if years is None else years
        burden = (instrument.levels[states] - 1) / (np.array(instrument.shape) - 1) * lengths[..., None]
        relief, longer = burden[:, 1] - burden[:, 0], lengths[:, 0] - lengths[:, 1]
        lead = np.round(relief.mean(axis=1) + longer, 9)
        self.share = float(((lead > 0) == chose_a)[lead != 0].mean()) if lead.any() else 0.5
        """How often the option that looks better won. It is easy to grasp, but a design can mislead it."""
        # Least squares with a slope for each dimension. Their sum is the best state's lead over the worst.
        influence = np.linalg.pinv(np.column_stack([relief, longer]), 1e-9)[:-1].sum(axis=0)
        self.z = float(influence @ np.where(chose_a, 1, -1) / max(np.linalg.norm(influence), 1e-12))
        self.better = "milder state" if years is None else "longer or milder life"

    def infer_option_a(self, column: str, codes: tuple[str, str]) -> tuple[bool, list[Caveat]]:
        """Whether the second code means option A, where the codes name neither option.

        The choices were read as if the first did. It asks unless the evidence is decisive.
        """
        if abs(self.z) < DECISIVE:
            question = f"'{column}' holds {codes[0]} and {codes[1]}. Which means that option A was preferred?"
            raise ChoiceNeeded("option_a", question, self._options(codes))
        is_swapped = self.z < 0
        code, share = (codes[1], 1 - self.share) if is_swapped else (codes[0], self.share)
        quoted = code if len(code) <= _LONGEST_QUOTED_CODE else "one of two codes"
        text = (
            f"In '{column}', {quoted} was read as option A: "
            f"the {self.better} then wins {percent(share, 0)} of choices."
        )
        return is_swapped, [note(READ_AS_OPTION_A, text, setting="option_a")]

    def check(self, column: str, codes: tuple[str, str], *, is_declared: bool) -> list[Caveat]:
        """Ask or warn if, with the first code read as A, respondents seem to prefer worse health."""
        found = f"As '{column}' was read, respondents prefer worse health"
        if self.z < -CLEAR:
            options = {
                code: text
                for code, text in self._options(codes).items()
                if code != codes[0] or not is_declared
            }
            raise Contradiction(
                "option_a", f"{found}.", "Which code means that option A was preferred?", options
            )
        text = f"{found}, though that may be chance. Check that it holds the preferred option."
        return [warning("choices-reversed", text, setting="option_a")] if self.z < 0 else []

    def _options(self, codes: tuple[str, str]) -> Mapping[str, str]:
        shares = zip(codes, (self.share, 1 - self.share), strict=True)
        return {code: f"the {self.better} then wins {percent(share, 0)}" for code, share in shares}
