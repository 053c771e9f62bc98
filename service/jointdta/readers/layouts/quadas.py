"""Recognises the columns of QUADAS judgements, and their values."""

import re

from jointdta.readers.grid import Column, Row
from jointdta.readers.text import key, phrase, plain

_RATINGS = {
    word: rating
    for rating, spellings in {
        "low": "1,low,l,lr,☺,🙂,bajo,baixo,faible,basso,niedrig",
        "high": "2,high,h,hr,☹,🙁,alto,élevé,hoch",
        "unclear": "3,unclear,u,ur,?,unknown,some,no information,uncertain,incierto,incerto,incertain,unklar",
    }.items()
    for word in spellings.split(",")
}
_RATING_ENDING = re.compile(
    r"(?:[.,]0*|[ _-](?:risk(?: of bias)?|rob|bias|(?:applicability )?concerns?)\.?)$"
)
_OTHER_VERDICTS = {"yes", "no", "y", "n", "moderate", "medium", "+", "0"}
_PREFIXED = re.compile(r"(rob|ac)(?:[\s_.:-]+(\w.*)|(ps|it|rs|ft))", re.IGNORECASE)
_DOMAINS = {
    domain: re.compile(rf"\b(?:{names}|(?:d|domain) {number})\b")
    for number, (domain, names) in enumerate(
        {
            "PS": "(?:patients?|participants?|sample|subjects?) ?selection|selection|ps",
            "IT": "index ?tests?|it",
            "RS": "ref(?:erence)? ?(?:standards?|std|tests?)|rs",
            "FT": "flow ?(?:and)? ?timing|flow|ft",
        }.items(),
        1,
    )
}
_SHORT_NAMES = {"patients?": "PS", "test|index": "IT", "ref|reference": "RS", "timing": "FT"}
"""These name a domain only beside a word for bias, or among the other domains."""
_ABOUT_BIAS = re.compile(r"bias\b|\b(?:rob|applicab\w*|concerns?)\b")
_APPLICABILITY = re.compile(r"\b(?:applicab\w*|concerns?|app?l?|ac|a)\b")


def rating(cell: str) -> str | None:
    """ "low", "high" or "unclear"."""
    return _RATINGS.get(_RATING_ENDING.sub("", plain(cell)))


def prefixed_domain(name: str) -> str | None:
    """Such as "rob_PS", for any spelling of it. Such a heading promises judgements."""
    if not (match := _PREFIXED.fullmatch(name)):
        return None
    first, *rest = re.split(r"[\s_.]+", (match[2] or match[3]).strip(" _.") or "_")
    return "_".join([match[1].lower(), first.upper() if len(first) == 2 else first, *rest])


def find_domains(columns: list[Column], body: list[Row], has_tables: bool) -> dict[int, str]:
    """By the columns' indexes. A heading such as "Index test" names a domain only over judgements."""
    domains = {column.index: domain for column in columns if (domain := prefixed_domain(column.name))}
    named = []
    for column in columns:
        text = phrase(column.name)
        found = [domain for domain, form in _DOMAINS.items() if form.search(text)]
        if not found and _ABOUT_BIAS.search(text):
            found = [
                own for name, own in _SHORT_NAMES.items() if re.search(rf"\b(?:{name})(?:bias)?\b", text)
            ]
        if column.index not in domains and len(found) == 1 and len(text) < 70 and "?" not in column.name:
            named.append((column, found[0], text))
    # Codes such as 1, "HR" and "yes" suit much else, unless the domains stand together.
    least = len(_DOMAINS) if any(re.fullmatch(r"d \d", text) for *_, text in named) else len(_DOMAINS) - 1
    codes_count = has_tables and len({domain for _, domain, _ in named}) >= least
    keyed = [(column, key(column.name)) for column in columns]
    short = [
        (c, own, text) for c, text in keyed for name, own in _SHORT_NAMES.items() if re.fullmatch(name, text)
    ]
    if has_tables and len(named) + len(short) > 2:
        named = sorted(named + short, key=lambda each: each[0].index)
    at = {column.index: domain for column, domain, _ in named}
    runs = [range(start, start + len(_DOMAINS)) for start in at if has_tables]
    in_order = {index for run in runs if list(map(at.get, run)) == list(_DOMAINS) for index in run}
    rated = set(domains.values())
    for column, domain, text in named:
        # A reason may follow the verdict.
        cells = [re.split(r" ?[(:;,]| - ", plain(cell))[0] for cell in column.filled(body[:500]).values()]
        verdicts = [cell for cell in cells if rating(cell) or cell in _OTHER_VERDICTS]
        in_words = any(rating(cell) and not (cell[0].isdigit() or len(cell) == 2) for cell in verdicts)
        is_among_domains = codes_count and (column, domain, text) not in short
        may_be_coded = column.index in in_order or is_among_domains
        # Colours or ticks are no tests' names, if the other domains are filled with the same.
        beside = (plain(row[other]) for other, own, _ in named if own != domain for row in body[:500])
        is_alike = domain == "IT" and is_among_domains and cells and set(cells).issubset(beside)
        if (2 * len(verdicts) > len(cells) and (in_words or may_be_coded)) or is_alike:
            # QUADAS-2 lists the risk of bias first, and then the same domains for applicability.
            again = f"rob_{domain}" in rated and not re.search(r"\b(?:bias|rob|risk)\b", text)
            domains[column.index] = f"{'ac' if again or _APPLICABILITY.search(text) else 'rob'}_{domain}"
            if all(map(rating, verdicts)):  # A signalling question has yes and no.
                rated.add(domains[column.index])
    return domains
