"""The public API for design plugins. See docs/plugins.md."""

from typing import TYPE_CHECKING

from jointdta.domain.quantities import Z_95
from jointdta.errors import InvalidInput
from jointdta.plugin.design import Design, StudyDraws
from jointdta.plugin.findings import Finding, Severity, must_agree
from jointdta.plugin.fragment import Element, Fragment, FragmentInputs, NormalPrior
from jointdta.plugin.study import ALL_CELLS, Cells, Pattern, Study, Table, TwoByTwo, cells
from jointdta.v1 import Problem
from jointdta.v1 import Warning as FitWarning

if TYPE_CHECKING:
    from jointdta.draws import Floats

__all__ = [
    "ALL_CELLS",
    "Z_95",
    "Cells",
    "Design",
    "Element",
    "Finding",
    "FitWarning",
    "Floats",
    "Fragment",
    "FragmentInputs",
    "InvalidInput",
    "NormalPrior",
    "Pattern",
    "Problem",
    "Severity",
    "Study",
    "StudyDraws",
    "Table",
    "TwoByTwo",
    "cells",
    "must_agree",
]


def __getattr__(name: str) -> object:
    """`Floats` needs numpy, which commands that only read a file must not wait for."""
    if name != "Floats":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from jointdta.draws import Floats

    return Floats
