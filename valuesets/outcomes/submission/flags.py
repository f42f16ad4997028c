"""The flags for a submission. They are Python's too, and public: add, never rename."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd

from valuesets.errors import ValueSetsError
from valuesets.files import Source, Table
from valuesets.flags import Flag, changed, flag_of, several
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission.model import read_model
from valuesets.outcomes.submission.options import (
    MOST_DAYS_TO_DEATH,
    MOST_DIVISIONS,
    PopulationOptions,
    StateOptions,
    SubmissionOptions,
)
from valuesets.patients import Visits
from valuesets.sets.reference.population import OWN, find_life_table, find_norms
from valuesets.sets.reference.population_files import read_life_table, read_norms

AGENCY = "Who this is for, such as nice. It sets the value set, discount rates and threshold."
NORMS = "Population norms: an id, or your own file of age, sex and mean."
LIFE_TABLE = "A life table: an id, or your own file of age, sex and qx. By default the norms' usual one."
FEMALE = "The share who are female, from 0 to 1."


@dataclass(frozen=True)
class SubmissionFlags:
    agency: Annotated[str | None, Flag(AGENCY, "ID")] = None
    health_state: Annotated[
        str | None, Flag("The column that holds each visit's health state.", "COLUMN")
    ] = None
    time_to_death: Annotated[
        str | None,
        Flag("Or divide the states at these days before death, such as 30,180,360.", "DAYS,..."),
    ] = None
    by_arm: Annotated[bool | None, Flag("Give each state a utility in each arm.")] = None
    after_baseline: Annotated[
        bool | None,
        Flag("Leave answers at baseline out of the states. Utilities by arm are then adjusted for baseline."),
    ] = None
    model: Annotated[
        Path | None, Flag("Your model: a row for each arm, of its years in each state and its cost.", "FILE")
    ] = None
    norms: Annotated[str | None, Flag(f"{NORMS} By default those that fit the value set.", "ID")] = None
    life_table: Annotated[str | None, Flag(LIFE_TABLE, "ID")] = None
    start_age: Annotated[
        float | None, Flag("Age on entering the model. By default the patients' mean.", "YEARS")
    ] = None
    female: Annotated[float | None, Flag(f"{FEMALE} By default as among the patients.", "SHARE")] = None
    lifetime_qalys: Annotated[
        str | None,
        Flag(
            "For severity: lifetime QALYs under current care, or 'model' to take them from --model.", "QALYS"
        ),
    ] = None

    def applied(self, options: Options, visits: Visits, scale: str | None) -> Options:
        """The options with these flags applied. `scale` is what the patients' utilities are measured on."""
        chosen = options.submission
        population = with_tables(chosen.population, self.norms, self.life_table, scale)
        population = changed(population, {"age": "start_age"}, age=self.start_age, female=self.female)
        chosen = changed(
            chosen,
            states=self._states(chosen.states, visits),
            model=None if self.model is None else read_model(_table(self.model)),
            population=population,
            severity=changed(chosen.severity, **self._severity()),
        )
        self._refuse_unused(chosen)
        return options.model_copy(update={"submission": chosen})

    def _refuse_unused(self, chosen: SubmissionOptions) -> None:
        """Raise if a flag was given without another that it needs."""
        has_states, has_severity = chosen.states.is_chosen, chosen.severity.is_chosen
        for_states = (has_states, ["health_state", "time_to_death"])
        for_either = (has_states or has_severity, ["health_state", "lifetime_qalys"])
        needs = {
            "by_arm": for_states,
            "after_baseline": for_states,
            "model": for_states,
            "start_age": for_either,
            "female": for_either,
            "life_table": (has_severity, ["lifetime_qalys"]),
            "lifetime_qalys": (chosen.has_model or not chosen.severity.from_model, ["model"]),
        }
        for name, (is_met, others) in needs.items():
            if getattr(self, name) is not None and not is_met:
                needed = " or ".join(map(flag_of, others))
                raise ValueSetsError(
                    f"{flag_of(name)} cannot be applied without {needed}.", "Add that.", setting=name
                )

    def _states(self, states: StateOptions, visits: Visits) -> StateOptions:
        if self.health_state is not None and self.time_to_death is not None:
            raise ValueSetsError(
                f"Give either {flag_of('health_state')} or {flag_of('time_to_death')}, not both.",
                setting="health_state",
            )
        if self.health_state is not None:
            name = str(self.health_state).strip()
            alike = [column for column in visits.table.columns if column.casefold() == name.casefold()]
            states = changed(states, column=alike[0] if len(alike) == 1 else name, days_to_death=())
        if self.time_to_death is not None:
            states = states.model_copy(
                update={"column": None, "days_to_death": read_days(self.time_to_death)}
            )
        return changed(states, by_arm=self.by_arm, after_baseline=self.after_baseline)

    def _severity(self) -> dict[str, Any]:
        if self.lifetime_qalys is None:
            return {}
        if str(self.lifetime_qalys).strip().lower() == "model":
            return {"from_model": True}
        try:
            return {"qalys": float(self.lifetime_qalys), "from_model": False}
        except ValueError:
            raise ValueSetsError(
                f"{flag_of('lifetime_qalys')} needs a number, or the word model.", setting="lifetime_qalys"
            ) from None


def read_days(value: Any) -> tuple[int, ...]:
    """The days before death at which states divide, in order, from "30,180,360" or a list."""
    parts = [part.strip() for entry in several(value) for part in str(entry).split(",")]
    # Only the first digits are read, since Python refuses to convert thousands of them.
    are_days = all(part.isdecimal() and 0 < int(part[:9]) <= MOST_DAYS_TO_DEATH for part in parts)
    if not 0 < len(parts) <= MOST_DIVISIONS or not are_days:
        raise ValueSetsError(
            f"Time to death needs up to {MOST_DIVISIONS} whole numbers of days, such as 30,180,360.",
            setting="time_to_death",
        )
    return tuple(sorted(set(map(int, parts))))


def with_tables(
    chosen: PopulationOptions, norms: Any, life_table: Any, scale: str | None
) -> PopulationOptions:
    """The population with these norms and this life table.

    Each is an id, or the user's own table. Their norms are taken to be on the scale in use.
    """
    if _is_table(norms):
        chosen = changed(chosen, norms=OWN, own_norms=read_norms(_table(norms), (scale,) if scale else ()))
    elif norms is not None:
        find_norms(norms)
        chosen = changed(chosen, norms=norms)
    if _is_table(life_table):
        chosen = changed(chosen, life_table=OWN, own_life_table=read_life_table(_table(life_table)))
    elif life_table is not None:
        find_life_table(life_table)
        chosen = changed(chosen, life_table=life_table)
    return chosen


def _is_table(value: Any) -> bool:
    """Whether this is a file or a data frame, and not an id."""
    return "." in value if isinstance(value, str) else value is not None


def _table(value: Any) -> Table:
    return (Source.of_frame(value) if isinstance(value, pd.DataFrame) else Source.of_path(value)).read(None)
