"""What the columns of a response file can hold, and the names that they go by."""

from typing import Literal

Kind = Literal["ctto", "dce"]
File = Literal["ctto", "dce", "responses", "population"]
"""The files of a fit. `responses` holds both kinds; `population`, the shares to weight the sample to."""
Scale = Literal["utility", "disutility"]

FILE_NAMES: dict[File, str] = {
    "ctto": "time trade-off file",
    "dce": "choice file",
    "responses": "file of responses",
    "population": "population file",
}
SIDES = {"a": ("a", "1", "left"), "b": ("b", "2", "right")}


def on_side(names: str, side: str) -> str:
    """Spell each name as that of one option: statea, state1, leftstate, optionastate and so on."""
    marks = [f"{word}{mark}" for word in ("", "option", "alt", "life") for mark in SIDES[side]]
    return " ".join(f"{name}{mark} {mark}{name}" for name in names.split() for mark in marks)


_STATES = "state healthstate profile hs statecode healthprofile"
_YEARS = "years year duration dur lifeyears ly lifespan survival length lifeexpectancy"

# Names are compared without case, spaces or punctuation. A role's own name always matches, and wins;
# after it, the names before a bar are tried before those that follow it.
_OF_RESPONDENTS = {
    "respondent": "respondentid id participant participantid subject subjectid person personid"
    " | respid resp pid userid caseid externalid",
    "interviewer": "interviewerid | interviewername interviewerno interviewercode",
    "weight": "weights surveyweight samplingweight | sampleweight pweight psweight poststratificationweight",
    "stratum": "strata",
    "cluster": "psu",
    "simulated": "",
}
ROLES: dict[Kind, dict[str, str]] = {
    "ctto": {
        "state": f"healthstate profile | {_STATES}",
        "value": "utility ctto tto cttovalue ttovalue | disutility disutil ttoscore cttoscore ttoutility",
        "years": "yearsinfullhealth",
        "worse_than_dead": "wtd",
        "method": "",
        "flagged": "flag fbflagged fbflag feedbackflag feedbackflagged"
        " | isflagged fmflag fmflagged feedbackmodule feedbackmoduleflag flaggedfb",
        **_OF_RESPONDENTS,
    },
    "dce": {
        "state_a": f"profilea healthstatea | {on_side(_STATES, 'a')} optiona lifea",
        "state_b": f"profileb healthstateb | {on_side(_STATES, 'b')} optionb lifeb",
        "choice": "best chosen preferred | selected dcechoice preference | answer response value y"
        " | chosea choseb choosea chooseb prefera preferb prefersa prefersb",
        "worst": "",
        "years_a": f"durationa | {on_side(_YEARS, 'a')}",
        "years_b": f"durationb | {on_side(_YEARS, 'b')}",
        "seconds": "",
        "order": "",
        "state": _STATES,
        "task": "taskid taskno choiceset choicetask chid | pair pairid set question",
        "option": "alt alternative altid side",
        "years": _YEARS,
        **_OF_RESPONDENTS,
    },
}
OF_PAIRS = ("state_a", "state_b", "years_a", "years_b")
"""The roles of a choice file in which a row is a choice."""
OF_OPTIONS = ("state", "task", "option", "years")
"""The roles of a choice file in which a row is one option of a choice."""
