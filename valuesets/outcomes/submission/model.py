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
from valuesets.outcomes.decision.frontier import Decision
from valuesets.outcomes.options import LARGEST_AMOUNT, CostOptions
from valuesets.outcomes.submission.options import MOST_MODEL_ARMS, MOST_YEARS, ModelArm
from valuesets.outcomes.submission.states import States, StateUtilities
from valuesets.sets.describing.properties import Z_95
from valuesets.wording import count, one_line

_DEAD = ("dead", "death")


@dataclass(frozen=True, eq=False)
class ModelResult:
    """A strategy is an arm of the model, and current care is strategy 0."""

    names: list[str]
    years: Floats
    """Options × cells."""
    costs: Floats
    utilities: StateUtilities
    options: CostOptions

    @property
    def qalys(self) -> Floats:
        return self.years @ self.utilities.means.mean

    def decision(self, weight: float = 1) -> Decision:
        return Decision.under(weight * (self.qalys - self.qalys[0]), self.costs - self.costs[0], self.options)

    def gain(self, strategy: int, against: int = 0) -> Interval:
        """With the uncertainty of the utilities alone. Years that two arms share cancel, errors and all."""
        extra, means = self.years[strategy] - self.years[against], self.utilities.means
        value, error = float(extra @ means.mean), float(np.sqrt(max(extra @ means.covariance @ extra, 0)))
        return Interval(value, value - Z_95 * error, value + Z_95 * error, error)

    def ratio_limits(self, strategy: int) -> tuple[float, float] | None:
        """Against current care. None where the gain may be nothing, so that the ratio has no bound."""
        gain, extra = self.gain(strategy), float(self.costs[strategy] - self.costs[0])
        if gain.includes_zero or self.decision().ratio(strategy) is None:
            return None
        low, high = sorted((extra / gain.low, extra / gain.high))
        return low, high


def model_years(arms: Sequence[ModelArm], states: States) -> Floats:
    names = [arm.name for arm in arms]
    if len(arms) < 2:
        raise AnalysisError("The model needs two arms or more, with current care first.")
    if "" in names or len(set(map(_key, names))) < len(names):
        raise AnalysisError("Give each arm of the model a name of its own.")
    position = {(_key(state), _key(arm)): at for at, (state, arm) in enumerate(states.cells)}
    years = np.zeros((len(arms), len(states.cells)))
    for row, arm in zip(years, arms, strict=True):
        if states.arm_names and _key(arm.name) not in map(_key, states.arm_names):
            raise AnalysisError(
                f"The utilities are by arm, and the trial has no arm '{arm.name}'. Name the model's arms "
                f"{list_some(states.arm_names)}, or take the arms together."
            )
        for state, spent in arm.years.items():
            cell = (_key(state), _key(arm.name) if states.arm_names else "")
            if cell in position:
                row[position[cell]] += spent
            elif spent and _key(state) not in _DEAD:
                raise AnalysisError(
                    f"The model has {arm.name} spend years in '{state}', which has no utility. "
                    f"The states are {list_some(states.names, 12)}."
                )
        if arm.cost is None or not row.any():
            raise AnalysisError(f"Give the cost of {arm.name}, and its years in at least one state.")
    return years


def order_doubt(arms: Sequence[ModelArm], analysis: Analysis) -> Caveat | None:
    """Models' tables often list the new treatment first, which would make it current care."""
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


def blank_years(arms: Sequence[ModelArm], states: States) -> Caveat | None:
    """Where one arm has years in a state and another has no figure, not even 0."""
    given = [set(map(_key, arm.years)) for arm in arms]
    spent = {_key(name) for arm in arms for name, years in arm.years.items() if years}
    if not (blanks := sum(len((spent & set(map(_key, states.state_names))) - each) for each in given)):
        return None
    text = (
        f"The model has {count(blanks, 'blank')} for years in a state, taken as 0. Type 0 if that is meant."
    )
    return warning("model-blank-years", text)


def with_state_names(arms: Sequence[ModelArm], states: Sequence[str]) -> list[ModelArm]:
    """With each state spelled as the file spells it."""
    spelled = {_key(name): name for name in states}
    return [
        arm.model_copy(
            update={"years": {spelled.get(_key(name), name): each for name, each in arm.years.items()}}
        )
        for arm in arms
    ]


def read_model(table: Table) -> tuple[ModelArm, ...]:
    """A row for each arm: its name, its years in each state, and its cost."""
    first, *columns = table.columns
    costs = [column for column in columns if "cost" in column.casefold()]
    if len(costs) != 1 or len(columns) < 2 or not 2 <= len(table.rows) <= MOST_MODEL_ARMS:
        raise ValueSetsError(
            f"The model's table needs a row of headings, then a row for each of 2 to {MOST_MODEL_ARMS} arms. "
            "Its columns are the arm's name, the years in each state, and one headed Cost."
        )
    if len(set(map(_key, columns))) < len(columns):
        raise ValueSetsError("The model's table names a state twice. Give each one column.")
    numbers = {column: _numbers(table, column, is_cost=column in costs) for column in columns}
    cost = numbers.pop(costs[0])
    return tuple(
        ModelArm(
            name=one_line(name)[:100],
            years={state: float(years[at]) for state, years in numbers.items()},
            cost=float(cost[at]),
        )
        for at, name in enumerate(table.cells[first])
    )


def _numbers(table: Table, column: str, *, is_cost: bool) -> Floats:
    """Unless the table shows otherwise, 1.234 years are not 1,234, and a cost of 20,000 is not 20."""
    low, high = (-LARGEST_AMOUNT, LARGEST_AMOUNT) if is_cost else (0, MOST_YEARS)
    try:
        numbers = table.numbers(column)
    except AmbiguousNumberError:
        point, comma = table.numbers(column, "point"), table.numbers(column, "comma")
        numbers = np.where((np.abs(point) > np.abs(comma)) == is_cost, point, comma)
        numbers = np.where(np.isnan(point) | np.isnan(comma), np.fmin(point, comma), numbers)
    if (bad := ~((numbers >= low) & (numbers <= high))).any():
        what = "a cost" if is_cost else f"years from 0 to {MOST_YEARS}"
        raise ValueSetsError(
            f"The model's table needs {what} in '{column}', and has none in row {list_some(table.rows[bad])}."
        )
    return np.asarray(numbers)


def _key(name: str) -> str:
    return " ".join(name.casefold().replace("-", " ").replace("_", " ").split())
