"""A column that looks as if it matters, and has no role, is pointed out."""

import numpy as np
import pytest

from tests.patients.simulated import DATED, ID, TRIAL, read, warned
from tests.trials import DIMENSIONS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (TRIAL.assign(PD=6 - TRIAL["PD"]), "dimension-reversed"),
        (TRIAL.assign(AD=TRIAL["AD"] - 1), "dimension-from-zero"),
        (TRIAL.assign(**{name: 6 - TRIAL[name] for name in DIMENSIONS}), "levels-may-be-reversed"),
        (TRIAL.assign(cost=TRIAL["cost"].mask(TRIAL.index == 1, 99999)), "cost-may-be-code"),
        (TRIAL.assign(cost=TRIAL["cost"].mask(TRIAL.index % 8 == 1, 999)), "cost-may-be-code"),
        (TRIAL.assign(cost=TRIAL.groupby("id")["cost"].cumsum()), "cost-may-be-running-total"),
        (TRIAL.assign(hospital_spend=TRIAL["cost"].sample(frac=1, random_state=1).values), "cost-unused"),
        (TRIAL.rename(columns={"cost": "hru_gbp"}), "cost-unused"),
        (TRIAL.assign(reason=np.where(ID == 3, "Patient died at home", "")), "death-unused"),
        (TRIAL.assign(intervention_price=ID % 2 * 2000), "cost-unused"),
        (TRIAL.rename(columns={"cost": "Cost (£000)"}), "cost-unused"),
        (TRIAL.assign(currency=np.where(ID < 9, "GBP", "EUR")), "cost-currencies"),
        (TRIAL.assign(cost=np.where(ID < 9, "£", "$") + (TRIAL.index % 7).astype(str)), "cost-currencies"),
        (TRIAL.assign(death_month=ID.map({3: 11}), death_year=ID.map({3: 2023})), "death-unused"),
        (TRIAL.assign(zgon=ID.map({3: 11, 8: 13, 9: 14})).drop(index=11), "death-unused"),
        (TRIAL.assign(id=ID.replace({1: "TEST"})), "test-records"),
        (TRIAL.assign(id=ID.replace({1: "dummy_01", 2: "zzTestPatient"})), "test-records"),
        (TRIAL.assign(DTYPE=np.where(TRIAL.index == 3, "LOCF", "")), "imputed-rows"),
        (TRIAL.drop(columns="arm").assign(zq=(ID < 3) + 1), "no-arm"),
        (TRIAL.assign(itt=TRIAL["arm"], arm=TRIAL["arm"].mask(ID < 5, "Control")), "arm-unused"),
        (
            TRIAL.drop(columns="arm").assign(group=np.where(ID < 12, "Young", "Old"), alloc_x=ID % 2),
            "arm-unused",
        ),
    ],
)
def test_what_may_mislead_is_warned_of(frame, code):
    assert warned(read(frame)) == [code]


@pytest.mark.parametrize(
    "frame",
    [
        TRIAL,
        TRIAL.assign(cost=TRIAL["cost"].mask(TRIAL.index == 1, 999)),
        TRIAL.assign(cost=TRIAL["month"] * 100),
        TRIAL.assign(income_gbp=ID * 1000, rand_site=ID % 3),
        TRIAL.assign(actarm=TRIAL["arm"].mask(ID < 5, "Control")),
        TRIAL.assign(id="TEST-" + ID.astype(str)),
        TRIAL.assign(id=ID.replace({1: "Testa", 2: "Demont"})),
        TRIAL.assign(comment=np.where(ID == 3, "Wife died", "")),
        TRIAL.drop(columns="arm").assign(revision_flag=(ID < 3) * 1),
    ],
)
def test_their_innocent_neighbours_are_not(frame):
    assert warned(read(frame)) == []


@pytest.mark.parametrize(
    ("frame", "times", "noted"),
    [
        (TRIAL, {3: 14.5, 8: 13}, True),
        (TRIAL, {3: 14.5, 8: 4}, False),
        (TRIAL, {3: 50, 8: 100}, False),
        (DATED, {3: "2023-03-02", 8: "2023-01-20"}, True),
        (DATED, {3: "2022-03-02", 8: "2023-01-20"}, False),
    ],
)
def test_times_that_all_follow_the_last_visit_may_be_deaths(frame, times, noted):
    found = [
        each.level for each in read(frame.assign(zgon=ID.map(times))).caveats if each.code == "death-unused"
    ]
    assert found == ["note"] * noted
