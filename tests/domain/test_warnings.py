import ast
import re
from pathlib import Path

from jointdta.domain import convergence
from jointdta.domain.warnings import CATALOGUE, MEANINGS

ROOT = Path(__file__).parents[2]
SOURCES = [
    path
    for folder in ("service/jointdta", "plugins/builtin")
    for path in (ROOT / folder).rglob("*.py")
    if path.parent.name not in ("domain", "v1")
]


def codes_given_in(path):
    """Literal codes, where a warning, caveat or finding is made."""
    for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
        callee = ast.unparse(call.func)
        if re.search(r"(\bWarning|warnings\.add|\.warn|Caveat|Finding)$", callee):
            positional = call.args[2:3] if callee.endswith("Finding") else call.args[:1]
            given = [*positional, *(keyword.value for keyword in call.keywords if keyword.arg == "code")]
            yield from (value.value for value in given if isinstance(value, ast.Constant))


def test_the_catalogue_has_every_code_that_is_given_and_no_other():
    assert {code for path in SOURCES for code in codes_given_in(path)} - set(MEANINGS) == set()
    text = "".join(path.read_text() for path in SOURCES)
    assert [code for code in MEANINGS if f'"{code}"' not in text] == []


def test_the_docs_have_the_catalogue():
    page = (ROOT / "docs/warnings.md").read_text()
    tables = [
        f"## {topic}\n\n| Code | Meaning |\n|---|---|\n"
        + "".join(f"| `{code}` | {meaning} |\n" for code, meaning in codes.items())
        for topic, codes in CATALOGUE.items()
    ]
    assert page[page.index("## ") :] == "\n".join(tables)


def test_the_docs_have_the_convergence_rule():
    assert convergence.RULE in " ".join((ROOT / "docs/model.md").read_text().split())
