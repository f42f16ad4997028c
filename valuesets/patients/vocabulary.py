"""The names and codes seen in real exports. To recognise another, add it here.

Write a name in lower case, without accents, spaces or punctuation. Earlier names are preferred.
"""

from typing import Literal

from valuesets.files.table import SPREADSHEET_ERRORS


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# These may be part of a longer name, whose other words then say which visit it is.
EQ5D_DIMENSIONS = {
    "MO": _names(
        "mo mb mob mobil mobility mobopt mobilite mobiliteit mobilitat beweglichkeit movilidad walkingabout"
    ),
    "SC": _names(
        "sc selfcare selfc selfca self care scopt lookingaftermyself autonomie autonomiedelapersonne "
        "soinspersonnels washingdressing zelfzorg selbstversorgung fursichselbstsorgen "
        "autocuidado cuidadopersonal"
    ),
    "UA": _names(
        "ua usualactivities usualactivity usualact usuala usual uact act activ activity activities actopt "
        "doingusualactivities activites activitescourantes activiteshabituelles activitesquotidiennes "
        "activiteiten dagelijkseactiviteiten tatigkeiten alltaglichetatigkeiten alltaeglichetaetigkeiten "
        "allgemeinetatigkeiten actividades actividadescotidianas actividadeshabituales"
    ),
    "PD": _names(
        "pd pain discomfort paindiscomfort paindisc painopt havingpain douleur douleurs gene inconfort pijn "
        "ongemak klachten schmerz schmerzen beschwerden korperlichebeschwerden dolor malestar"
    ),
    "AD": _names(
        "ad anxiety anxiet anx anxdep anxietydepression anxopt mood depression feelingworried worried sad "
        "unhappy anxiete angst somberheid depressie stemming niedergeschlagenheit ansiedad depresion"
    ),
}
EQ5D_SUBJECTS = ("walk|confined", "wash|dress|self.?care", "usual activit", "pain", "anxi|worried")
"""Regular expressions for what the answers to each dimension speak of."""
SF6D_DIMENSIONS = {
    "PF": _names("pf physical physicalfunction physicalfunctioning fonctionnementphysique"),
    "RL": _names("rl role rolelimitation rolelimitations limitationderole"),
    "SF": _names("sf social socialfunction socialfunctioning fonctionnementsocial"),
    "PA": _names("pa pain bp bodilypain pn douleur"),
    "MH": _names("mh mental mentalhealth santementale"),
    "VT": _names("vt vit vitality vitalite"),
}
MEASURES = {
    "state": _names("state healthstate profile profil indexprofile statecode code etat etatdesante profiel"),
    "utility": _names("utility utilities util index indexvalue utilite utiliteit nutzwert utilidad u"),
    "vas": _names("vas eqvas vasopt healthscale healthtoday thermometer eva"),
    "cost": _names("cost costs cout couts kosten coste costes costo"),
    "date": _names("date visitdate datum fecha"),
    "death": _names("dead died death deceased"),
}
FILLERS = frozenset(_names("eq or and et ou of en oder und o score level today dimension problems total"))
"""Words that are left out of a column's name, since they tell neither its role nor its visit."""
CURRENCIES = frozenset(_names("gbp eur euro euros usd cad sgd aud pounds dollars visit period per in"))
"""Words in a cost's name that do not say what it was spent on."""

COST_KINDS: dict[Literal["before", "one-off", "total"], tuple[str, ...]] = {
    "before": _names("prior previous pre before baseline base bl bsl basal nulmeting avant vorher antes"),
    "one-off": _names(
        "intervention int interv treatment trt programme program device implant setup training"
    ),
    "total": _names("total tot overall sum gesamt totale totaal"),
}
"""Words in a cost's name that suggest what it is."""
WHOLE_COSTS = frozenset(_names("nhs pss healthcare health care medical direct societal all patient"))
"""Words that name a perspective, and not one item among several."""
ARM_WORDS = frozenset(
    _names(
        "arm arms trt tx rx treat treatment treated rand random rando randomised randomized randomisation "
        "randomization alloc allocation allocated assign assigned assignment intervention "
        "group grp randgroup randgrp trtgrp trtgroup trta trtan trtpn actarm bras groupe groep gruppe grupo"
    )
)
ARM_FILLERS = frozenset(
    _names("study trial code name label to of planned actual itt result p a n num condition")
)
"""Words that may stand beside one of ARM_WORDS in the name of an arm's column."""
CHARACTERISTICS = frozenset(
    _names("age sex gender year ethnicity race education marital smoker smoking region country language")
)
"""Words in the names of columns that divide patients evenly, and are no arm."""
SITES = frozenset(_names("site centre center hospital cluster practice provider"))
CONTROL_ARM = (
    r"^(\d\W+)?(control|controle|kontroll\w*|tau|soc|sham|intervention|comparator|wait(ing)?[ -]?list)\b"
    r"|\b(placebo|usual care|as usual|standard (of )?care)\b"
)
"""A regular expression for cells that name a trial's arm."""
ID_WORDS = frozenset(
    _names(
        "id pid patient pat pt pasient participant subject subj person respondent record "
        "case no nr num number"
    )
)
"""Words that end the name of an id, as in screening_no."""
VALUATIONS = frozenset(_names("crosswalk mapped value values health euroqol eng england usa dolan hernandez"))
"""Words beside "index" that do not make it an index of something other than utility."""
QUALITY_OF_LIFE = _names("qol hrqol hrql qualityoflife hui tto tariff hsuv")
"""Names that are taken for utilities only where nothing is named more plainly."""

# These must be the whole name.
COLUMNS = {
    "id": _names(
        "usubjid id patientid patient subjectid subjid subject participantid participant recordid pid patid "
        "ptid patientno patientnumber patientnr patientcode subjectno subjectnumber participantno "
        "participantnumber personid idpatient identifiant sujet patientnummer proefpersoon "
        "paciente idpaciente"
    ),
    "arm": _names(
        "arm trialarm studyarm treatmentarm treatmentgroup trt01p trtp trt treatment treat allocation "
        "randomised randomized randomisation randomization randomisationgroup randomizationgroup armcd "
        "intervention group grp studygroup bras groupe traitement groep behandeling gruppe behandlung grupo "
        "brazo tratamiento"
    ),
    "time": _names(
        "avisit visit visitname timepoint time followup fu redcapeventname eventname event assessment wave "
        "occasion period visitnum visitnumber visitno avisitn visite temps bezoek meetmoment tijd besuch "
        "zeitpunkt zeit visita tiempo t"
    ),
    "date": _names(
        "visitdate dateofvisit assessmentdate dateofassessment completiondate datecompleted "
        "questionnairedate date qsdtc adt datevisite datedevisite datedelavisite datum fecha fechavisita"
    ),
    "baseline_date": _names(
        "baselinedate randomisationdate randomizationdate dateofrandomisation dateofrandomization randdate "
        "randdt daterandomised daterandomized rfstdtc enrolmentdate enrollmentdate inclusiondate"
    ),
    "item": _names("qstestcd paramcd testcd item itemcode question dimension variable qstest param"),
    "answer": _names("qsstresn aval qsstresc qsorres avalc answer response value level result score"),
    "age": _names(
        "age ageyears ageinyears ageatbaseline baselineage ageband agegroup agegrp leeftijd alter edad"
    ),
    "sex": _names("sex gender male female sexe geslacht geschlecht sexo"),
    "country": _names("country countrycode countryname nation pays land pais"),
}
DOUBTFUL_IDS = _names(
    "studyid studyno studynumber trialid trialno respondentid respondent respid caseid case record person "
    "serial seriala number no nr"
)
"""Names of ids that some files use for a study or a site, so they count only if they tell the rows apart."""
DEATH = frozenset(
    _names("death dead died deceased dod dthdt dthdtc dthdy dthfl vitalstatus deces overlijden tod muerte")
)
TIME_FILLERS = frozenset(
    _names("time visit follow up followup fu study in since from baseline randomisation randomization point")
)
DEATH_FILLERS = TIME_FILLERS | frozenset(
    _names("date dt to until of de du at datum fecha flag status event yn")
)

UNITS = {
    "days": _names("d day days jour jours dag dagen tag tage dia dias qsdy ady visitdy dthdy"),
    "weeks": _names("w wk wks week weeks semaine semaines weken woche wochen semana semanas"),
    "months": _names("m mo mos mth mths mon month months mois maand maanden mnd monat monate mes meses"),
    "years": _names("y yr yrs year years an ans annee annees jaar jahr jahre ano anos"),
}
BASELINE = _names("baseline base bl b bsl basal inclusion nulmeting randomisation randomization")
VISIT_ORDER = (
    _names("screening screen prescreening scr eligibility"),
    (*BASELINE, *_names("pre preop before admission initial first start avant voor vor antes")),
    _names("mid during interim second"),
    _names("post postop after discharge third apres na nach despues"),
    _names("follow followup fu suivi"),
    _names("end final last exit eot eos termination"),
)
"""Words that order the visits until they have times."""
VISIT_COUNTERS = frozenset(_names("visit visite v t fu up followup arm timepoint wave"))
"""A number after one of these counts visits or arms, and is no time."""

# Cells, in lower case.
MISSING = frozenset(
    (
        *_names("na n/a n.a. nan <na> null . * - -- – — ? nd missing unknown refused manquant"),
        *(error.lower() for error in SPREADSHEET_ERRORS),
        *("", "not done", "not answered", "no answer", "no response", "not applicable", "not available"),
        *("not known", "not recorded", "not specified", "not completed", "withdrawn", "lost to follow-up"),
        *("don't know", "don’t know", "do not know", "prefer not to say"),
    )
)
MISSING_CODES = frozenset((8, 9, 99, 999, 9999, -95, -96, -97, -98, -99))
"""Numbers that usually stand for no answer."""
DEAD = frozenset(
    _names("dead died death deceased decede decedee deces mort overleden verstorben tot fallecido muerto")
)
YES = DEAD | frozenset(_names("1 yes y true oui ja si"))
NO = frozenset(_names("0 no n false non nee nein alive living vivant"))
SEXES = {
    "male": _names("male m man men homme masculin mannlich mann hombre masculino"),
    "female": _names("female f woman women w v femme feminin vrouw weiblich frau mujer femenino"),
}

# Answers in words are known by their severity word alone, as a regular expression.
SEVERITIES = {
    "none": r"^(none|no|aucune?|geen|keine?|ningun[oa]?)$"
    r"|\b(no|not|aucune?|pas|ni|geen|niet|keine?|nicht|sin)"
    r"( \w+)? (problem|difficult|pain|anxi|worried|douleur|pijn|angst|schmerz|dolor|ansios)",
    "slight": r"\b(slight|mild|leger|een beetje|leicht|ein wenig|leve|ligera)",
    "moderate": r"\b(moderat|modere|matig|ma(ss|ess)ig|moderad)",
    "severe": r"\b(sever|ernstig|erg\b|grosse|stark|sehr\b|grave|fuerte)",
    "extreme": r"\b(extre+m|unable|incapable|niet in staat|nicht in der lage|no puedo)",
    "some": r"\b(some|quelques|enige|einige|algun)",
    "confined": r"\bconfined",
    "a bit": r"\ba bit\b",
    "a lot": r"\b(a lot|very)\b",
}
LEVEL_OF_SEVERITY = {
    "eq5d5l": {"none": 1, "slight": 2, "moderate": 3, "severe": 4, "extreme": 5},
    "eq5d3l": {"none": 1, "some": 2, "moderate": 2, "extreme": 3, "confined": 3},
    "eq5dy3l": {"none": 1, "some": 2, "a bit": 2, "a lot": 3},
}
