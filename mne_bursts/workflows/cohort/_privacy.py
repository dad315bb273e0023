"""Tell from its name and its values whether a column may identify somebody."""

import re
from collections import Counter
from collections.abc import Sequence

BY_NAME = "its name"

_FEW = 5  # in a cohort smaller than this, even the group labels may all differ
_MOST_LABELS = 10  # a column with a name like "group" may have this many different labels
# A column identifies if it has this many different values per subject. It is below 1, since some
# people share a surname.
_DIFFERING = 2 / 3
_PHRASE, _SENTENCE = 4, 8  # words


def _words(*alternatives: str) -> re.Pattern[str]:
    """Match any of these patterns, unless a letter stands before or after it."""
    return re.compile(rf"(?<![a-z])(?:{'|'.join(alternatives)})(?![a-z])", re.IGNORECASE)


# Names. They are in lower case, so "PatientID" has become one word.
_PERSON = "patient|pat|pt|subject|subj|sub|participant|person|personal|orig|original|old"
_RECORD = "record|case|chart|file|hospital|study|family|device|insurance|nhs|social_?security"
_ID_NAME = _words(
    rf"(?:{_PERSON}|{_RECORD})[\W_]?(?:id|no|nr|num|number)",
    rf"(?:{_PERSON})[\W_]?(?:code|key)",
    r"ids?|identifier|pid|[gu]?uid|mrn|ssn|dob|initials|passport|pseudonym|acq_?time",
    r"serial(?:_?(?:no|nr|number))?(?!_?(?:7|seven|subtract))",
    r"(?:tele|cell|mobile)?phone(?:number)?|e?mail|\w{0,9}address|zip(?:code)?|post(?:al)?_?code",
)
_BIRTH_NAME = re.compile(r"birth|geburt|naissance|(?<![a-z])born")
_DATE_NAME = re.compile(r"date|datum")
_TEXT_NAME = re.compile(r"name(?!nt|d)|(?<![a-z])(?:pre)?nom(?![a-z])|note(?!d)|comment|remark")
_LABEL_NAME = _words(
    r"(?:sub)?(?:group|type)s?|cohort|arm|condition|class|category|status|state|stage|outcome",
    r"diagnos[ie]s|dx|disease|disorder|pathology|a?etiology|phenotype|genotype|mutation|gene",
    r"medications?|meds?|drugs?|treatment|therapy|stim(?:ulation)?|target|side|hemisphere",
    r"sex|gender|hand(?:edness)?|species|strain|race|ethnicity|language|education",
    r"site|cent(?:er|re)|scanner|manufacturer|model|batch|protocol|task|order",
)
_MEASURE_NAME = _words(
    r"age|weight|height|score|total|updrs|moca|mmse|duration|ledd?|dose|volume|e?tiv|icv",
    r"count|income|ms|mg|mm",
)
_WHOSE_NAME = _words(_PERSON, r"first|last|full|doctor|physician|rater|record|case")

# Values.
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
_DAY, _YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:19|20)\d\d"
_DATE = re.compile(
    rf"(?<![\d.])(?:{_YEAR}[-/.]{_DAY}[-/.]{_DAY}|{_DAY}([-/.]) ?{_DAY}\1 ?(?:{_YEAR}|\d\d)"
    rf"|{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d|{_YEAR}-[01]\d|[01]?\d/{_YEAR}"
    rf"|{_DAY}[-. ]{{0,2}}{_MONTH}[-, ]{{0,2}}(?:{_YEAR}|\d\d)"
    rf"|(?<![a-z]){_MONTH}[- ](?:{_DAY}(?:st|nd|rd|th)?,? )?{_YEAR})(?!\d)",
    re.IGNORECASE,
)
_EMAIL = re.compile(r"\w@[\w-]{1,63}\.[a-z]", re.IGNORECASE)
_LONG_NUMBER = re.compile(r"\d{5}|^0\d\d")
_UNIT = r"[kmµu]?[glmsva]|cm|lbs?|hz|min|h|hours?|d|days?|w|weeks?|mo|months?|y|yrs?|years?|points?"
# Such as 27, 0.5, 1e-3, 89+, <5, 20-25, 28/30 and 600 mg.
_MEASURE = re.compile(
    r"[-+\u2212<>=≤≥~ ]{0,3}(?!0\d\d|\d{5,}+(?:\.0*+)?(?![.\d]))"
    r"(?:\d{1,3} ?[-\u2013/:] ?\d{1,3}|\d*+\.\d++|\d++)(?:e[-+]?\d\d?)?"
    rf" ?(?:[+%]|(?:{_UNIT})(?:/(?:{_UNIT}))?)?",
    re.IGNORECASE,
)
_PLACEHOLDER = re.compile(r"[-?.x0]+|9{3,}|none|null|unknown|missing|n\.[ad]\.", re.IGNORECASE)
_USUAL_LABEL = _words(
    r"yes|no|true|false|on|off|left|right|both|ambidextrous|bilateral|(?:fe)?male|other",
    r"controls?|healthy|patients?|parkinson\w{0,3}|tremor|dystonia|epilepsy|sham|placebo|active",
    r"pre|post|baseline|follow-?up|mild|moderate|severe|young|old|low|high|early|late",
)
_PLAIN_LABEL = re.compile(r"[a-z_-]+|[A-Z&/+-]{1,4}\d?|[a-z]\d|\d[a-zA-Z]")


def identifying(name: str, values: Sequence[str]) -> str | None:
    """Return why a column is left out, or None. ``values`` has each subject's values once."""
    counts = Counter(value for value in values if not _PLACEHOLDER.fullmatch(value))
    # These are the values that don't look like measurements: text, and long integers.
    texts = Counter({value: n for value, n in counts.items() if not _MEASURE.fullmatch(value)})
    of_labels, of_measures = bool(_LABEL_NAME.search(name)), bool(_MEASURE_NAME.search(name))
    if _named_as_private(name, counts, texts, of_labels, of_measures):
        return BY_NAME
    if any(_DATE.search(text) for text in texts):
        return "dates"
    if any(_is_free_text(text, n, of_labels or of_measures) for text, n in texts.items()):
        return "free text"
    if 2 * texts.total() < counts.total():  # numbers, with a word here and there
        return None
    if of_measures and all(text[0].isdigit() for text in texts):
        return None
    return "values that differ between subjects" if _tell_apart(texts, of_labels) else None


def _named_as_private(
    name: str, counts: Counter[str], texts: Counter[str], of_labels: bool, of_measures: bool
) -> bool:
    """Judge by the name, unless it has such a word by accident or speaks of no person."""
    of_things = of_labels and not _WHOSE_NAME.search(name)  # site_id, medication_name
    if _ID_NAME.search(name):
        return not (of_things and name.endswith("id"))
    if _DATE_NAME.search(name) and any(re.search(r"(?<![\d.])\d{4}|\d[-/]\w", v) for v in counts):
        return True
    if _BIRTH_NAME.search(name):
        return not (of_measures or re.search(r"sex|gender|order", name))
    return bool(_TEXT_NAME.search(name) and texts) and not (of_things and "name" in name)


def _is_free_text(text: str, n_subjects: int, expected: bool) -> bool:
    """Tell a remark from a long label, which subjects share or the column's name announces."""
    n_words = sum(any(map(str.isalpha, word)) for word in text.split())
    if _EMAIL.search(text):
        return True
    if n_subjects == 1:
        return n_words >= (_SENTENCE if expected else _PHRASE)
    return not expected and n_words >= _SENTENCE


def _tell_apart(texts: Counter[str], of_labels: bool) -> bool:
    """Tell whether nearly every subject has a value of its own, and these are no labels."""
    codes = [n for text, n in texts.items() if _LONG_NUMBER.search(text)]
    if codes and 2 * len(codes) >= sum(codes):  # also if two subjects share each code
        return True
    if of_labels and len(texts) <= _MOST_LABELS:
        return False
    if len(texts) < _FEW:
        usual = any(map(_USUAL_LABEL.search, texts)) or all(map(_PLAIN_LABEL.fullmatch, texts))
        return not usual and len(texts) >= _DIFFERING * texts.total()
    # The commonest value counts once, since it may stand for "not known".
    return len(texts) >= _DIFFERING * (texts.total() - max(texts.values()) + 1)
