"""The public API for design plugins. See docs/plugins.md."""

from jointdta.errors import InvalidInput
from jointdta.plugin.design import Design, StudyDraws
from jointdta.plugin.findings import Finding, Severity, must_agree
from jointdta.plugin.fragment import Element, Fragment, FragmentInputs, NormalPrior
from jointdta.plugin.study import ALL_CELLS, Cells, Pattern, Study, Table, TwoByTwo, cells

__all__ = [
    "ALL_CELLS",
    "Cells",
    "Design",
    "Element",
    "Finding",
    "Fragment",
    "FragmentInputs",
    "InvalidInput",
    "NormalPrior",
    "Pattern",
    "Severity",
    "Study",
    "StudyDraws",
    "Table",
    "TwoByTwo",
    "cells",
    "must_agree",
]
