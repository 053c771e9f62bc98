"""The public API for design plugins. See docs/plugins.md."""

from jointdta.plugin.design import Design, StudyDraws
from jointdta.plugin.fragment import Element, Fragment, FragmentInputs, NormalPrior
from jointdta.plugin.study import ALL_CELLS, Cells, Pattern, Study, Table, TwoByTwo, cells

__all__ = [
    "ALL_CELLS",
    "Cells",
    "Design",
    "Element",
    "Fragment",
    "FragmentInputs",
    "NormalPrior",
    "Pattern",
    "Study",
    "StudyDraws",
    "Table",
    "TwoByTwo",
    "cells",
]
