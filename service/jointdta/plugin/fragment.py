"""What a design that writes its own Stan contributes to the program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jointdta import v1


@dataclass(frozen=True)
class Fragment:
    """Stan code in named slots. Designs with equal fragments share one copy, which serves all their studies.

    Every name that it declares starts with `name` and an underscore. The assembler declares three more:

        int NAME_n;                      how many studies use the fragment
        array[NAME_n] int NAME_study;    their positions in the data set
        matrix[NAME_n, 6] NAME_effect;   their effects; in `likelihood` only

    The effects' columns are logit TPR of tests 1 and 2, logit FPR of tests 1 and 2, and the log odds ratio
    in the diseased and the disease-free. One that the model lacks is 0. The function
    `matrix joint_cells(vector logit_1, vector logit_2, vector log_odds_ratio)` gives the probabilities of
    ++, +-, -+ and -- within one status, a row for each study.
    """

    name: str
    functions: str = ""
    data: str = ""
    parameters: str = ""
    priors: str = ""
    """Statements on the fragment's own parameters. A prior-only run keeps these and drops `likelihood`."""
    likelihood: str = ""


@dataclass(frozen=True)
class NormalPrior:
    """A prior on the logit of a probability."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Element:
    """One element of a vector among a fragment's parameters, counted from 0."""

    variable: str
    index: int


@dataclass(frozen=True)
class FragmentInputs:
    """The values that go with a fragment, for the studies that use it."""

    data: Mapping[str, Any]
    initial_values: Mapping[str, Any] = field(default_factory=dict)
    """For every parameter that the fragment declares."""
    reported: Mapping[str, Element] = field(default_factory=dict)
    """The parameters to report, and to hold to the convergence rule, by the name that users see."""
    prevalence: Mapping[str, Element] = field(default_factory=dict)
    """Where a study's prevalence is among the parameters, by study id."""
    warnings: Sequence[v1.Warning] = ()
    """What a reader must know about these studies and priors together."""
