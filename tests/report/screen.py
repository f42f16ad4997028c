"""A backstop for suppression: searches a finished pack for anything that reads like an exact count."""

import re

from valuesets.figures.base import Figure
from valuesets.figures.serialising import as_dict
from valuesets.report.formats import cell_text
from valuesets.report.suppression import OF_VALUE_SETS

_COUNT_COLUMNS = ("Patients", "With costs", "Patients with it", "Dead by then", "Missing", "Answers")
_BAND = re.compile(r"[Ff]ewer than \d+|\d[\d,]*–\d[\d,]*")
_WHOLE = re.compile(
    r"(?<![\w.,−–£$€+/-])\d{1,3}(?:,\d{3})+(?![\w%–]|[.,]\d)|(?<![\w.,−–£$€+/-])\d+(?![\w%–-]|[.,]\d)"
)
_QUOTED = r"(?<!\w)'[^']*'(?!\w)|“[^”]*”"
_NOT_A_COUNT_AFTER = re.compile(
    r" (year|month|week|day|arm|column|value set|other value set)s?\b| \((EQ|SF)-| [35]L\b"
)
_NOT_A_COUNT_BEFORE = re.compile(
    r"\b(Rows?|in row|Rows \d+ (and|to)|[Ll]evels?|time|counted from|this file, so) $"
)
_PATIENTS_AFTER = re.compile(r"( of (the )?[\d,#]+)? (patient|participant|visit|death|answer|row)s?\b")
_SHARE = re.compile(r"\([\d.]+%\)|[\d.]+% of")
_SINGULAR = re.compile(r"# (patient|visit|death|row|answer|cell|id|cost|value|date)\b|# \w+s (is|was|has)\b")
_LOWER_CASE_START = re.compile(r"(^|[.?] )fewer than")


def leaks_in(text, names=(), *, is_caveat=False):
    """In a caveat, which may be worded any way, a whole number is a count unless it is clearly not."""
    numbered = sorted((name for name in names if re.search(r"\D.*\d|\d.*\D", name)), key=len, reverse=True)
    text = re.sub("|".join([*map(re.escape, numbered), _QUOTED]), "NAME", text)
    found = [each[0] for each in _LOWER_CASE_START.finditer(text)]
    text = _BAND.sub("#", text)
    found += [each[0] for each in _SINGULAR.finditer(text)]
    for number in _WHOLE.finditer(text):
        before, after = text[: number.start()], text[number.end() :]
        is_other = number[0] == "0" or _NOT_A_COUNT_AFTER.match(after) or _NOT_A_COUNT_BEFORE.search(before)
        if _PATIENTS_AFTER.match(after) or before.endswith("(n = ") or (is_caveat and not is_other):
            found.append(number[0])
    return [*found, *_SHARE.findall(text)] if is_caveat else found


def leaks(pack, visits):
    """Each text of the pack that gives a count away, with what does."""
    names = [visits.arm_name(str(arm)) for arm in visits.frame["arm"].cat.categories]
    names += map(str, visits.frame["visit"].cat.categories)
    texts, counts = [], []
    for page in pack.pages:
        if page.section in OF_VALUE_SETS or page.key == "methods-value-sets":
            continue
        texts += [page.title, page.lead, *page.points, *page.prose, *(n.detail for n in page.numbers)]
        for exhibit in page.exhibits:
            texts += [exhibit.title, exhibit.caption]
            heading, *rows = cell_text.text_rows(exhibit)
            records = [dict(zip(heading, row, strict=True)) for row in rows]
            if isinstance(exhibit, Figure):
                records += [row for data in as_dict(exhibit.chart)["datasets"].values() for row in data]
            for record in records:
                counts += [(exhibit.key, str(record[name])) for name in _COUNT_COLUMNS if name in record]
                texts += [
                    cell
                    for name, cell in record.items()
                    if isinstance(cell, str) and name not in _COUNT_COLUMNS
                ]
    found = [(key, cell) for key, cell in counts if cell and not _BAND.fullmatch(cell)]
    found += [(text, leaks_in(text, names)) for text in dict.fromkeys(texts)]
    caveats = (*(each.text for each in pack.caveats), *pack.omissions)
    found += [(text, leaks_in(text, names, is_caveat=True)) for text in caveats]
    return [(text, leak) for text, leak in found if leak]
