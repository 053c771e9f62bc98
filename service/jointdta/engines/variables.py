"""Stan's variables: which a program declares, and how its flat output columns fold back into them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import stanio

from jointdta.draws import Floats
from jointdta.engines.interface import StanValues
from jointdta.errors import FitFailed

_AS_CSV_HEADER = str.maketrans("[, ", "..,", "]")
_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"]*"', re.DOTALL)
_RANKS = (
    (r"int|real", 0),
    (r"\w*vector|simplex|\w*ordered", 1),
    (r"\w*matrix|cholesky_factor_\w+", 2),
)
_DECLARATION = re.compile(
    r"(?:^|(?<=[;}]))\s*(?:array\s*\[(?P<axes>,*)\]\s*)?(?P<type>"
    + "|".join(types for types, _ in _RANKS)
    + r")\b\s*(?:<[^;]*?>)?\s*(?:\[,*\])?\s*(?P<rest>[A-Za-z][^;]*)"
)


@dataclass(frozen=True)
class Declarations:
    """The variables that a program writes. Stan's output does not mention those with no elements."""

    parameters: tuple[str, ...]
    ranks: Mapping[str, int]
    """The number of axes of each parameter, transformed parameter and generated quantity."""

    @classmethod
    def of(cls, program: str) -> "Declarations":
        blocks = _blocks(_COMMENT_OR_STRING.sub(" ", program))
        parameters = _declared(blocks.get("parameters", ""))
        derived = blocks.get("transformed parameters", "") + blocks.get("generated quantities", "")
        return cls(tuple(parameters), parameters | _declared(derived))

    def starting_point(self, values: StanValues) -> dict[str, Floats]:
        """The parameters among `values`."""
        if missing := [name for name in self.parameters if name not in values]:
            raise FitFailed("sampler_failed", f"There is no initial value for {', '.join(missing)}.")
        return {name: np.asarray(values[name], dtype=float) for name in self.parameters}

    def fold(self, columns: Sequence[str], table: Floats, start: StanValues) -> dict[str, Floats]:
        """Views of `table` (chain, draw, column) by variable. Columns are named like `x[1,2]`.

        An empty parameter has the shape that it has in `start`; any other empty variable has all axes empty.
        """
        # stanio makes views only of a table with one axis of rows.
        rows = table.reshape(-1, len(columns))
        variables = {
            name: variable.extract_reshape(rows).reshape(*table.shape[:2], *variable.dimensions)
            for name, variable in stanio.parse_header(" ".join(columns).translate(_AS_CSV_HEADER)).items()
        }
        for name, rank in self.ranks.items():
            if name not in variables:
                empty = np.shape(start[name]) if name in self.parameters else (0,) * rank
                variables[name] = np.empty((*table.shape[:2], *empty))
        return variables


def _blocks(program: str) -> dict[str, str]:
    """Each block's outermost statements, with brackets emptied of all but their own commas."""
    blocks: dict[str, str] = {}
    title = ""
    text: list[str] = []
    depth = 0
    for token in re.split(r"([{}\[\]()])", program):
        if token in ("{", "[", "("):
            depth += 1
            if depth == 2:
                text.append(token)
        elif token in ("}", "]", ")"):
            depth -= 1
            if depth == 1:
                text.append(token)
            elif depth == 0:
                blocks[title], text = "".join(text), []
        elif depth == 0:
            title = " ".join(token.split())
        elif depth == 1:
            text.append(token)
        elif depth == 2:
            text.append("," * token.count(","))
    return blocks


def _declared(block: str) -> dict[str, int]:
    ranks = {}
    for found in _DECLARATION.finditer(block):
        rank = next(rank for types, rank in _RANKS if re.fullmatch(types, found["type"]))
        if found["axes"] is not None:
            rank += len(found["axes"]) + 1
        for name in re.findall(r"(?:^|,)\s*([A-Za-z]\w*)", found["rest"]):
            ranks[name] = rank
    return ranks
