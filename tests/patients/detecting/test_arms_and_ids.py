"""Which column is the patient, and which the dimension."""

from tests.patients.reading import states_of, visits_of
from tests.patients.simulated import TRIAL, read


def test_answers_in_words_say_their_own_dimension():
    text = (
        "Q1,Q2,Q3,Q4,Q5\nI have severe pain or discomfort,I am unable to walk about,"
        "I am not anxious or depressed,I have slight problems washing or dressing myself,"
        "I have moderate problems doing my usual activities\n"
    )
    assert states_of(visits_of(text)) == ["52341"]


def test_a_databases_own_key_is_not_the_patient():
    frame = TRIAL.rename(columns={"id": "hospnum"}).assign(record_id=TRIAL.index + 5001)
    assert read(frame.sample(frac=1, random_state=1)).layout.id == "hospnum"
