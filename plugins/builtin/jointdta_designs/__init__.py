"""The study designs that come with jointdta. They use only `jointdta.plugin`. See docs/designs.md."""

from jointdta_designs.complete import (
    CrossClassified,
    Marginal,
    MarginalWithOverlap,
    PartlyCrossClassified,
    RandomSubset,
    SingleTest,
)
from jointdta_designs.imperfect import ImperfectReference
from jointdta_designs.paired import PairedMarginal, PairedMarginalWithOverlap
from jointdta_designs.subsets import NonrandomSubset, NonrandomSubsetMarginal
from jointdta_designs.verification import (
    CheckNegatives,
    CheckNegativesComposite,
    CheckPositives,
    CheckPositivesComposite,
    DiscrepantResolution,
    NoReference,
    PartialVerification,
)

__all__ = [
    "CheckNegatives",
    "CheckNegativesComposite",
    "CheckPositives",
    "CheckPositivesComposite",
    "CrossClassified",
    "DiscrepantResolution",
    "ImperfectReference",
    "Marginal",
    "MarginalWithOverlap",
    "NoReference",
    "NonrandomSubset",
    "NonrandomSubsetMarginal",
    "PairedMarginal",
    "PairedMarginalWithOverlap",
    "PartialVerification",
    "PartlyCrossClassified",
    "RandomSubset",
    "SingleTest",
]
