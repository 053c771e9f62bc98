"""What a column's name says that it holds."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

from jointdta.readers.grid import Grid
from jointdta.readers.limits import MAX_COLUMNS
from jointdta.readers.text import key

SEARCHED_ROWS = 100
NAMING_ROLES = ("study", "author", "id")
COUNTS = ("TP", "FP", "FN", "TN")
JOINT_CELLS = ("d_pp", "d_pn", "d_np", "d_nn", "nd_pp", "nd_pn", "nd_np", "nd_nn")

# For each role, its names in order of preference.
ROLES = {
    role: names.split()
    for role, names in {
        "study": "study studyname studynames studylabel studlab studyid studies authoryear authorandyear",
        "author": "author authors firstauthor",
        "id": "id name names trial paper article citation",
        "year": "year publicationyear yearofpublication pubyear studyyear",
        "test": "test testname indextest tests",
        "reference": "reference ref referencestandard refstandard referenceresult goldstandard gold "
        "diseasestatus disease diseased truth",
        "n": "n count counts freq frequency people",
        "design": "design",
        "gate": "gate",
        "reference_name": "referencename",
    }.items()
}

_GAP = r"[\W_]"
_KIND = (
    rf"(?P<kind>[tf][pn]|(?:true|false){_GAP}*(?:pos(?:itives?)?|neg(?:atives?)?)"
    rf"(?:{_GAP}+[tf][pn](?![^\W_]))?)"
)
_COUNT_FORMS = [
    (re.compile(form, re.IGNORECASE), separated)
    for form, separated in (
        (rf"{_GAP}*{_KIND}{_GAP}*(?P<label>)", True),
        (rf"{_KIND}(?:[\s_.:/(\[-]+|(?=\d))(?P<label>.+)", True),
        (rf"(?P<label>.+?)(?:[\s_.:/(\[-]+|(?<=\d)){_KIND}[)\].]?", True),
        (rf"{_KIND}(?P<label>.+)", False),
        (rf"(?P<label>.+?){_KIND}", False),
    )
]
_JOINT_KEYS = {key(cell): cell for cell in JOINT_CELLS}
_UNITS = {"n", "no", "count", "number", "numberof", "noof"}
_DERIVED = {"r", "f", "rate", "ratio", "fraction", "percent", "pct", "prop", "proportion"}
# A byte-order mark as R and pandas leave it in the first name, and their names for a column that has none.
_MANGLED_MARK = re.compile(r"^(?:ï\.\.|ï»¿|X\.U\.FEFF\.|X\.\.\.(?=\D)|<U\+FEFF>)")
_PLACEHOLDER = re.compile(r"X\.\d+|Unnamed: \d+|\.\.\.\d+")
_JUDGEMENT = re.compile(r"(rob|ac)(?:[\s_.:-]+(\w.*)|(ps|it|rs|ft))", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    """Empty where the header has none."""


@dataclass(frozen=True)
class CountName:
    kind: str
    """One of COUNTS."""
    label: str
    """The rest of the name, which names the test. May be empty."""
    separated: bool
    """False for a name such as TNM, which is a count only if the three others go with it."""


def column_name(cell: str) -> str:
    return "" if _PLACEHOLDER.fullmatch(cell) else _MANGLED_MARK.sub("", cell)


def count_name(name: str) -> CountName | None:
    name = unicodedata.normalize("NFKC", name)
    if len(name) > 200 or "%" in name:
        return None
    for form, separated in _COUNT_FORMS:
        if match := form.fullmatch(name):
            label = match["label"].strip(" _.:")
            if label.count(")") + label.count("]") > label.count("(") + label.count("["):
                label = label.rstrip(")]")
            if key(label) in (_DERIVED - {"r", "f"} if separated else _DERIVED):
                return None
            kind = key(match["kind"])
            letters = kind if len(kind) == 2 else kind[0] + ("p" if "pos" in kind else "n")
            return CountName(letters.upper(), "" if key(label) in _UNITS else label, separated)
    return None


def joint_cell(name: str) -> str | None:
    return _JOINT_KEYS.get(key(name))


def judgement_domain(name: str) -> str | None:
    """Such as "rob_PS", for any spelling of it."""
    if not (match := _JUDGEMENT.fullmatch(name)):
        return None
    first, *rest = re.split(r"[\s_.]+", (match[2] or match[3]).strip(" _.") or "_")
    return "_".join([match[1].lower(), first.upper() if len(first) == 2 else first, *rest])


def header_likeness(cells: list[str]) -> tuple[bool, int]:
    """Whether the cells could be the header of some layout, and how many of its names they hold."""
    names = {column_name(cell) for cell in cells[:MAX_COLUMNS] if 0 < len(cell) <= 200}
    keys = {key(name) for name in names}
    roles = {role for role, aliases in ROLES.items() if keys.intersection(aliases)}
    kinds = defaultdict(set)
    for count in filter(None, map(count_name, names)):
        kinds[key(count.label)].add(count.kind)
    counts = max(map(len, kinds.values()), default=0)
    joint = len(set(filter(None, map(joint_cell, names))))
    patterns = "reference" in roles and not roles.isdisjoint(NAMING_ROLES) and len(names) >= 3
    return counts == 4 or joint == 8 or patterns, len(roles) + counts + joint


def header_position(grid: Grid) -> int | None:
    """The first row that could be a header, or the last of a header that takes several rows."""
    rows = grid.rows[:SEARCHED_ROWS]
    for position, row in enumerate(rows):
        if (likeness := header_likeness(row.cells))[0]:
            below = header_likeness(rows[position + 1].cells) if position + 1 < len(rows) else (False, 0)
            return position + 1 if below > likeness else position
    return None
