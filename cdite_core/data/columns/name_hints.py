"""What a column's name says of it. A name is only a hint, so the checks also look at the values."""

import re
from functools import lru_cache

_PEOPLE = (
    "p|pt|pat|u|sub|subj|usubj|subject|patient|person|user|customer|case|record|participant"
    "|respondent|resp|student|pupil|child|member|employee|worker|client|account|individual|indiv"
)
_GROUPS = (
    "cluster|clus|psu|school|sch|class|classroom|teacher|site|centre|center|clinic|hospital"
    "|practice|ward|facility|doctor|physician|provider|therapist|village|town|city|community"
    "|district|county|state|province|region|country|municipality|tract|block|household|hh|family"
    "|firm|company|branch|store|shop|team|plant|farm|herd|litter|cage|batch|market|stratum|strata"
)
_CODED = (
    "zip|zipcode|postcode|postal|plz|cep|fips|icd\\d*|drg|naics|sic|isco|isic|occupation|industry"
    "|diagnosis|race|ethnicity|religion|marital|marital_status|birthplace|nationality|language"
    "|department|dept|product|sku"
)
_SPAN = "(time|days|weeks|months|years|duration)"
_NUMBER = "(id|idnum|no|nr|num|number|key|code|name)"

INDEX = r"unnamed_\d+|index_level_\d+|index|idx|row(_?(names?|num(ber)?|no))?|obs"
PERSON = (
    rf"id|seqn|mrn|ssn|({_PEOPLE})_?(id|idnum|no|nr|num|number|key)"
    r"|subject|patient|participant|respondent|user|customer|visitor|person"
)
ID = rf"(.*_)?(id|uuid|guid|identifier|seqn|mrn|ssn)(_?(num|number|no))?|id_.*|{PERSON}"
GROUP = rf"(id_)?({_GROUPS})|(.*_)?({_GROUPS})_?{_NUMBER}"
STRATUM = (
    rf"(.*_)?(block|stratum|strata|strat|pair|match|matched_set|set|wave|cohort)(_?{_NUMBER})?"
)
CODE = rf"{GROUP}|(.*_)?({_CODED})(_?\d|_?{_NUMBER})?|.*_(code|id)"
AMOUNT = (
    r"(.*_)?(income|inc|pop|population|price|cost|salary|wage|pay|size|count|total|amount|value"
    r"|budget|funding|revenue|rent|area|year|yr|date|day|time|enrol\w*|mean|median|avg|n)(_.*|\d*)"
)

SURVEY_WEIGHT = (
    r"(.*_)?(svy|survey|sample|sampling|samp|smpl|design|final|fin|fnl|person|per|pers|hh|household"
    r"|pop|population|post_?strat\w*|pstrat|rake|raked|raking|calib\w*|analysis|rep|replicate"
    r"|p|ps|psp|d|llcp|asec|ipw)_?(weight|wght|wgt|wt)s?(_.*|\d*)"
    r"|(weight|wgt|wt)_?(svy|survey|sample|samp|final|finl|design|pop|hh|ss|ssall|ssnr)"
    r"|wt(mec|int|saf)\w*|(.*_)?(pw|ipw|iptw|expansion_factor|raising_factor)"
)
WEIGHT = r"(weight|wght|wgt|wt)s?"
BODY = r"(.*_)?(height|ht|hgt|length|bmi|waist)(_.*|\d*)"

CENSORED = r"(.*_)?(cens(?!us)[a-z]*|cnsr)(_.*|\d*)"
EVENT = (
    r"(.*_)?(event|evt|status|stat|delta|died|dead|death|failed|failure|fustat|relapsed?|churn(ed)?"
    r"|observed|recur(red|rence)?|progress(ed|ion)|(os|pfs|dfs|rfs|efs)_?(event|status|ind)"
    r"|happened|occurred|ended|(re)?arrest(ed)?|readmitted|discharged|default(ed)?|cancell?ed)"
)
SPARED = r"(.*_)?(alive|living|survived?|lost|ltfu|active|retained|ongoing|free)(_.*)?"
TRAIT_STATUS = r"(?!(vital|event|survival|surv|os|pfs|death)_).+_status"  # marital, smoking
DURATION = (
    r"(.*_)?(time|futime|survtime|stime|tte|aval|duration|tenure|survival|surv|days|weeks|months"
    r"|(os|pfs|dfs|rfs|efs|rec|life)_?time|os|pfs|dfs|rfs|efs|follow_?up)(_.*)?"
)

FOLLOW_UP = (
    rf"(total_|obs_|observed_|person_|surv_?|survival_|os_|pfs_|dfs_|rfs_)?{_SPAN}"
    rf"|{_SPAN}_(to|until|till|at_risk|in_study|on_study|observed|alive|survived)(_.*)?"
    rf"|(.*_)?(fu_?{_SPAN}|{_SPAN}_fu|followed)|({_SPAN}_(of_)?)?follow_?up(_{_SPAN})*"
    rf"|(obs\w*|study|risk|exposure|event)_{_SPAN}|survival|stime|tte|aval|pyears|fu"
)
AT_RISK = (
    r"((n|num|total|unique|daily)_)?(visitors|visits|sessions|users|impressions|views|page_?views"
    r"|trials|attempts|sent|recipients|exposure|exposed|population|denominator|at_risk|n)"
    rf"|(person|patient|exposure|risk)_?{_SPAN}|{_SPAN}_(at_risk|exposed|observed)|pyears|pyrs"
)
TOTAL = (
    r"revenue|spend|spent|spending|sales|purchases?|donations?|donated|amount|orders?|clicks"
    r"|conversions?|claims?|bookings?|gmv|paid|payments?|tips?|refunds?"
)
WAITING = r"wait(ed|ing)?|delay(ed)?|queued?|lag|until|to"
EXPOSURE = r"on|duration|length|exposure|exposed|used?|dose"
LAST_SEEN = r"last|lst\w*|latest|fu|follow_?up|followed|censor\w*|cens|contact|seen"
BEGINNING = (
    r"calendar|fiscal|sign_?up|entry|entered|enrol\w*|start|study|test|experiment|exposure|index"
    r"|assign\w*|rand\w*|admission|first_seen|cohort|obs|survey|interview|report\w*"
)
CALENDAR = (
    rf"(({BEGINNING})_)?(year|yr|quarter|qtr|month|week|wk|day|date|period|wave)(_{_NUMBER})?"
)
PERIOD = (
    rf"{CALENDAR}|(round|visit|semester|term|session|time_?point"
    rf"|occasion|phase|pre_?post)(_?{_NUMBER})?|time|t"
)
AFTER = r"post|after|(is_)?(post|after)_(period|policy|treatment|launch|change|reform)"
ADOPTED = r"first|start\w*|began|adopt\w*|join\w*|cohort|treat\w*|launch\w*|since|gvar"
BIRTH = r"birth\w*|born|dob|yob"
ENDING = r"death|died|dth\w*|discharged?|dsch\w*|event|churn\w*|conver\w*|purchased?|outcome"
OFFER = (
    r"offer(ed)?|invit(e|ed|ation)|assign(ed|ment)?|allocat(ed|ion)|randomi[sz](ed|ation)|random"
    r"|rand|lottery|encourage(d|ment)?|itt|intent|winner|won"
)
ACCEPTED = r"accept\w*|took|taken|used?|redeem\w*|open\w*|click\w*|receiv\w*|attend\w*"
ENTITLED = r"eligib\w*|elig|member\w*|qualif\w*|entitled|subscri\w*"

EARLIER = r"pre|before|baseline|base|bl|prior|previous|prev|initial|start|entry|t0|0"
LATER = r"post|after|follow_?up|fu|endline|final|end|exit"
LAST_DATE = f"{LATER}|{LAST_SEEN}|{ENDING}"
CHANGE = r"change|chg|diff|delta|gain|loss"
FIXED = r"age|sex|gender|race|ethnicity|dob|birth_?(year|date)"

COUNT = r"(.*_)?(n|count|counts|freq|frequency|number|total|cases|people|users)|(n|num|count)_.*"
SHARE = r"share|percent|pct|prop|proportion"

TREATMENT = r"(.*_)?(treatment|treated|treat|trt|intervention|arm|variant)|t|tx|exposure|exposed"
ARM = r"(treatment|treat|trt|tx|intervention|arm|variant)\d*"
FACTOR = r"(rx|trt_|tx_|treat_|treatment_|arm_|factor_)\w+|(treatment|treat|trt|arm|factor)[2b]"
OUTCOME = r"(.*_)?outcome(_.*)?|y|y_(obs|factual)|response"


@lru_cache(maxsize=8192)
def plain_name(column: str) -> str:
    """PatientID, patient.id and "Patient id" all become patient_id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", column).casefold()
    return re.sub(r"[\W_]+", "_", spaced).strip("_")


def named(column: str, pattern: str) -> bool:
    return re.fullmatch(pattern, plain_name(column)) is not None


def mentions(column: str, words: str) -> bool:
    return named(column, rf"(.*_)?({words})(_.*)?")
