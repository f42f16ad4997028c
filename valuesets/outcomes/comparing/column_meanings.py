"""What the name of a column with no role suggests that it holds, where its values cannot tell."""

import re
from itertools import pairwise

from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import key, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CLUSTERS = _set(
    "site centre center hospital clinic cluster practice ward school village provider trust team class "
    "group cohort therapist physio physiotherapist psychologist counsellor counselor surgeon doctor gp "
    "physician clinician nurse practitioner coach facilitator instructor trainer tutor operator "
    "investigator therapeute therapeut terapeuta centrum zentrum centro hopital ziekenhuis praktijk klinik"
)
_PERIODS = _set("period step phase wave quarter epoch time date periode periodo")
_IDENTIFIERS = _set(
    "id pid uid uuid usubjid subjid mrn nhs ssn name surname forename initials address street town city "
    "postcode postal zip zipcode phone telephone tel mobile email dob birth born birthdate latitude "
    "longitude note notes comment comments text remarks specify nom naam"
)
_NUMBERINGS = _set("no nr num number code")
_TRAITS = vocabulary.CHARACTERISTICS - {"year", "region"} | _set(
    "ethnic employment occupation severity stage grade diagnosis disability ecog nyha bmi frailty "
    "comorbidity comorbidities deprivation living"
)
_EARLIER = _set("pre prior previous history past before screening") | set(vocabulary.BASELINE)
_LATER = _set(
    "post after final end last follow followup fu outcome endpoint change improved improvement response "
    "responder responded remission relapse recurrence recovered recovery progression progressed survival "
    "os pfs dfs alive censor censored event events adverse ae sae toxicity side complication complications "
    "readmission readmissions readmitted discharge stay los qaly qalys cost costs satisfaction success "
    "dropout dropped withdrew withdrawn withdrawal lost completed completer completion discontinued reason "
    "session sessions attended attendance visits contacts dose doses dosage mg cycles adherence adherent "
    "compliance compliant complier protocol pp received crossover switched treatment treated drug "
    "intervention arm trt allocation exposure"
) | vocabulary.DEATH  # fmt: skip
_AMOUNTS = _set("size type hours minutes count n")
_TIMES = vocabulary.VISIT_COUNTERS | {unit for units in vocabulary.UNITS.values() for unit in units}
_PLAIN_LABEL = re.compile(
    r"[<>≤≥= ]*\d{1,3}( ?(-|–|to) ?\d{1,3}|\+)?|i{1,3}|iv|yes|no|y|n|true|false|oui|non|ja|nee|nein|none"
    r"|other|never|former|current|(very )?(mild|moderate|severe|low|medium|high|good|fair|poor)"
    r"|positive|negative|present|absent|left|right|urban|rural|male|female|m|f",
    re.IGNORECASE,
)


def _mentions(column: str, among: frozenset[str]) -> bool:
    """Whether the name has one of these words, even run together with "id" or "name"."""
    return any({word, re.sub("(id|name|no)$", "", word)} & among for word in words(column))


def is_age_or_sex(column: str) -> bool:
    return key(column) in (*vocabulary.COLUMNS["age"], *vocabulary.COLUMNS["sex"])


def names_a_trait(column: str) -> bool:
    """Whether it is named for something that describes patients, such as age or severity."""
    return is_age_or_sex(column) or _mentions(column, _TRAITS)


def names_a_cluster(column: str) -> bool:
    """Whether it is named for a place, a clinician or a group. An age group is none."""
    return _mentions(column, _CLUSTERS) and not names_a_trait(column) and not names_an_amount(column)


def names_a_period(column: str) -> bool:
    return _mentions(column, _PERIODS)


def names_an_amount(column: str) -> bool:
    """Whether it says how much of a treatment was given, or what kind."""
    return _mentions(column, _AMOUNTS | _set("session sessions attended visits contacts dose satisfaction"))


def names_an_identifier(column: str) -> bool:
    """Whether it may identify a person or a place, or hold free text."""
    said = words(column)
    return (
        _mentions(column, _IDENTIFIERS)
        or key(column) in vocabulary.COLUMNS["id"]
        or (bool(said) and said[-1] in _NUMBERINGS and not names_a_trait(column))
    )


def names_something_later(column: str) -> bool:
    """Whether it is named for an outcome, for the treatment given, or for a time after baseline."""
    said = words(column)
    if _EARLIER.intersection(said):
        return False
    is_timed = any(
        number[0].isdigit() and float(number) > 0 and unit in _TIMES
        for pair in pairwise(said)
        for number, unit in (pair, pair[::-1])
    )
    return is_timed or bool(_LATER.intersection(said))


def is_plain_label(label: str) -> bool:
    """Whether a category is a small number, a band or an everyday word, and so is nobody's name."""
    return bool(_PLAIN_LABEL.fullmatch(label))
