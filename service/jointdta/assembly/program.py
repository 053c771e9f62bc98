"""Put fragments into the skeleton. This module alone knows how slots map to Stan's blocks."""

import re
from collections.abc import Iterable
from functools import cache
from textwrap import dedent, indent

from jointdta.assembly.centring import centring
from jointdta.plugin import Fragment
from jointdta.resources import STAN

_SLOT = re.compile(r"^( *)// @([a-z ]+)\n", re.MULTILINE)

Slots = dict[str, str]


@cache
def _read(name: str) -> str:
    return (STAN / name).read_text("utf-8")


def _cell_sums() -> Slots:
    pieces = _SLOT.split(_read("cell_sums.stan"))
    return dict(zip(pieces[2::3], pieces[3::3], strict=True)) | {"functions": _read("joint_cells.stan")}


def _own(fragment: Fragment) -> Slots:
    name = fragment.name
    return {
        "functions": fragment.functions,
        "data": (
            f"int<lower=1> {name}_n;\narray[{name}_n] int<lower=1, upper=N> {name}_study;\n"
            + dedent(fragment.data).strip()
        ),
        "parameters": fragment.parameters,
        "priors": fragment.priors,
        "likelihood": (
            f"matrix[{name}_n, 6] {name}_effect = effect[{name}_study];\n"
            + dedent(fragment.likelihood).strip()
        ),
    }


def program_text(fragments: Iterable[Fragment], skeleton: str | None = None) -> str:
    """The Stan program. It depends on the set of fragments alone, so no user's text or number is in it."""
    sources = {"the factorisation, written out": {"centring": centring()}, "sums of cells": _cell_sums()}
    sources |= {fragment.name: _own(fragment) for fragment in sorted(fragments, key=lambda f: f.name)}

    def fill(marker: re.Match[str]) -> str:
        margin, slot = marker.groups()
        pieces = []
        for name, slots in sources.items():
            if code := dedent(slots.get(slot, "")).strip():
                if slot in ("priors", "likelihood"):  # a scope of its own for each one's local variables
                    code = "{\n" + indent(code, "  ") + "\n}"
                pieces.append(f"// ---- {name}\n{code}\n")
        return indent("\n".join(pieces), margin)

    return _SLOT.sub(fill, skeleton or _read("skeleton.stan"))
