"""The user's own model under a value set: its years in each state, times that state's utility."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats
from valuesets.caveats import Caveat, warning
from valuesets.errors import AnalysisError, ValueSetsError, list_some
from valuesets.files import Table
from valuesets.files.numerals import AmbiguousNumberError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import named_like_a_control
from valuesets.outcomes.comparing.regression import Interval
from valuesets.outcomes.decision.currencies import shown_in_column
from valuesets.outcomes.decision.frontier import Decision
from valuesets.outcomes.options import LARGEST_AMOUNT, CostOptions
from valuesets.outcomes.submission.options import MOST_MODEL_ARMS, MOST_YEARS, ModelArm
from valuesets.outcomes.submission.states import States, StateUtilities
from valuesets.sets.describing.properties import Z_95
from valuesets.wording import count, one_line

_DEAD = ("dead", "death")


@dataclass(frozen=True, eq=False)
class ModelResult:
    """The model's QALYs and costs under one value set.

    Each arm is a strategy, and current care is strategy 0.
    """

    names: list[str]
    years: Floats
    """Strategies × cells."""
    costs: Floats
    utilities: StateUtilities
    options: CostOptions
    weight: float | None = None
    """The severity weight on its QALYs. None if none is worked out, or the agency has no such weights."""
    weight_from: str | None = None
    """The id of the value set whose shortfall gave that weight: this one, or else the base case."""

    @property
    def qalys(self) -> Floats:
        return self.years @ self.utilities.means.mean

    def decision(self, weight: float = 1) -> Decision:
        """Which strategy is best, with the QALY gains multiplied by a severity weight."""
        return Decision.under(weight * (self.qalys - self.qalys[0]), self.costs - self.costs[0], self.options)

    @property
    def weighted(self) -> Decision:
        """Which strategy is best under the model's severity weight, if it has one."""
        return self.decision(self.weight or 1)

    @property
    def is_raised(self) -> bool:
        """Whether a severity weight above 1 applies, so that the model has two verdicts."""
        return (self.weight or 1) > 1

    def gain(self, strategy: int, against: int = 0) -> Interval:
        """One strategy's QALY gain over another, with the uncertainty of the utilities alone.

        Years that two arms share cancel, errors and all.
        """
        extra, means = self.years[strategy] - self.years[against], self.utilities.means
        value, error = float(extra @ means.mean), float(np.sqrt(max(extra @ means.covariance @ extra, 0)))
        return Interval(value, value - Z_95 * error, value + Z_95 * error, error)

    def ratio_limits(self, strategy: int) -> tuple[float, float] | None:
        """The 95% limits of a strategy's ICER against current care.

        None where the gain may be nothing, so that the ratio has no bound.
        """
        gain, extra = self.gain(strategy), float(self.costs[strategy] - self.costs[0])
        if gain.includes_zero or self.decision().ratio(strategy) is None:
            return None
        low, high = sorted((extra / gain.low, extra / gain.high))
        return low, high


def model_years(arms: Sequence[ModelArm], states: States) -> Floats:
    """Each arm's years in each of `states.cells`, or an error if the model does not fit them."""
    names = [arm.name for arm in arms]
    if len(arms) < 2:
        raise AnalysisError("The model needs two arms or more, with current care first.", setting="model")
    if "" in names or len(set(map(_key, names))) < len(names):
        raise AnalysisError("Give each arm of the model a name of its own.", setting="model")
    position = {(_key(state), _key(arm)): at for at, (state, arm) in enumerate(states.cells)}
    years = np.zeros((len(arms), len(states.cells)))
    for row, arm in zip(years, arms, strict=True):
        if states.arm_names and _key(arm.name) not in map(_key, states.arm_names):
            raise AnalysisError(
                f"The utilities are by arm, and the trial has no arm '{arm.name}'.",
                f"Name the model's arms {list_some(states.arm_names)}, or take the arms together.",
                setting="by_arm",
            )
        for state, spent in arm.years.items():
            cell = (_key(state), _key(arm.name) if states.arm_names else "")
            if cell in position:
                row[position[cell]] += spent
            elif spent and _key(state) not in _DEAD:
                raise AnalysisError(
                    f"The model has {arm.name} spend years in '{state}', which has no utility.",
                    f"The states are {list_some(states.names, 12)}.",
                    setting="model",
                )
        if arm.cost is None or not row.any():
            raise AnalysisError(
                f"Give the cost of {arm.name}, and its years in at least one state.", setting="model"
            )
    return years


def order_caveat(arms: Sequence[ModelArm], analysis: Analysis) -> Caveat | None:
    """Warn if an arm other than the first looks like the control.

    Models' tables often list the new treatment first, which would make it current care.
    """
    names, reference = [arm.name for arm in arms], analysis.options.comparison.reference_arm
    chosen = [name for name in names if reference and _key(name) == _key(analysis.visits.arm_name(reference))]
    control = chosen[0] if chosen else named_like_a_control(names)
    if control is None or control == names[0]:
        return None
    text = (
        f"The model's first arm is taken as current care, but its arm {names.index(control) + 1} looks like "
        "the control. If it is, put it first."
    )
    return warning("model-order", text)


def blank_years_caveat(arms: Sequence[ModelArm], states: States) -> Caveat | None:
    """Warn where one arm has years in a state and another has no figure, not even 0."""
    given = [set(map(_key, arm.years)) for arm in arms]
    spent = {_key(name) for arm in arms for name, years in arm.years.items() if years}
    expected = spent & set(map(_key, states.state_names))
    blanks = sum(len(expected - each) for each in given)
    if not blanks:
        return None
    text = (
        f"The model has {count(blanks, 'blank')} for years in a state, taken as 0. Type 0 if that is meant."
    )
    return warning("model-blank-years", text)


def with_state_names(arms: Sequence[ModelArm], states: Sequence[str]) -> list[ModelArm]:
    """The arms, with each state spelled as the patient file spells it."""
    spelled = {_key(name): name for name in states}
    return [
        arm.model_copy(
            update={"years": {spelled.get(_key(name), name): each for name, each in arm.years.items()}}
        )
        for arm in arms
    ]


def read_model(table: Table) -> tuple[ModelArm, ...]:
    """Read a model from a table with a row for each arm: its name, its years in each state, and its cost."""
    first, *columns = table.columns
    costs = [column for column in columns if "cost" in column.casefold()]
    if len(costs) != 1 or len(columns) < 2 or not 2 <= len(table.rows) <= MOST_MODEL_ARMS:
        raise ValueSetsError(
            f"The model's table needs a row of headings, then a row for each of 2 to {MOST_MODEL_ARMS} arms.",
            "Its columns are the arm's name, the years in each state, and one headed Cost.",
            setting="model",
        )
    if len(set(map(_key, columns))) < len(columns):
        raise ValueSetsError(
            "The model's table names a state twice.", "Give each one column.", setting="model"
        )
    numbers = {column: _numbers(table, column, is_cost=column in costs) for column in columns}
    cost = numbers.pop(costs[0])
    return tuple(
        ModelArm(
            name=one_line(name)[:100],
            years={state: float(years[at]) for state, years in numbers.items()},
            cost=float(cost[at]),
            currency=next(iter(shown_in_column(table, costs[0])), None),
        )
        for at, name in enumerate(table.cells[first])
    )


def _numbers(table: Table, column: str, *, is_cost: bool) -> Floats:
    """Read a column of years or costs.

    Unless the table shows otherwise, 1.234 years are not 1,234, and a cost of 20,000 is not 20.
    """
    low, high = (-LARGEST_AMOUNT, LARGEST_AMOUNT) if is_cost else (0, MOST_YEARS)
    try:
        numbers = table.numbers(column)
    except AmbiguousNumberError:
        point, comma = table.numbers(column, "point"), table.numbers(column, "comma")
        point_is_larger = np.abs(point) > np.abs(comma)
        larger, smaller = np.where(point_is_larger, point, comma), np.where(point_is_larger, comma, point)
        numbers = larger if is_cost else smaller
        numbers = np.where(np.isnan(point) | np.isnan(comma), np.fmin(point, comma), numbers)
    if (bad := ~((numbers >= low) & (numbers <= high))).any():
        what = "a cost" if is_cost else f"years from 0 to {MOST_YEARS}"
        raise ValueSetsError(
            f"The model's table needs {what} in '{column}', and has none in row "
            f"{list_some(table.rows[bad])}.",
            setting="model",
        )
    return np.asarray(numbers)


def _key(name: str) -> str:
    """A name in the form in which names are matched: case, hyphens and underscores do not count."""
    return " ".join(name.casefold().replace("-", " ").replace("_", " ").split())
