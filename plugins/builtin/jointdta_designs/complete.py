"""Designs in which everyone has the reference, and any missing test result is missing at random."""

# ruff: noqa: RUF012
from collections.abc import Iterator, Sequence
from typing import ClassVar

from jointdta.plugin import Design, Finding, Study, Table
from jointdta_designs.margins import (
    BINOMIALS,
    both_positive_table,
    check_same_people,
    fewest_people,
    names_by_role,
)


class _FullyVerified(Design):
    """A multinomial for the joint rows of each status, and a binomial for each test's own rows."""

    def tables(self, study: Study) -> list[Table]:
        return study.tables("**+", "**-", *BINOMIALS)


class CrossClassified(_FullyVerified):
    name = "cross_classified"
    description = "Everyone had the tests and the reference standard, and the results were cross-classified."
    layouts = ("***",)
    example = {"+++": 62, "+-+": 9, "-++": 17, "--+": 12, "++-": 8, "+--": 31, "-+-": 12, "---": 249}


class SingleTest(_FullyVerified):
    name = "single_test"
    description = "One test was compared with the reference standard."
    layouts = ("*.*", ".**")
    example = {"+.+": 71, "-.+": 29, "+.-": 39, "-.-": 261}


class Marginal(_FullyVerified):
    name = "marginal"
    description = (
        "Each test was compared with the reference standard in a table of its own, in the same people or in "
        "others."
    )
    layouts = ("*.* .**",)
    example = {**SingleTest.example, ".++": 79, ".-+": 21, ".+-": 20, ".--": 280}

    def size(self, study: Study) -> int:
        return fewest_people(study)

    def check(self, study: Study) -> Iterator[Finding]:
        first, second = names_by_role(study)
        if study.count("*.+") != study.count(".*+"):
            return
        for gate, other, positive, negative, tested in (
            (first, second, "+.-", "-.-", ".*-"),
            (second, first, ".+-", ".--", "*.-"),
        ):
            if study.count(negative) and study.count(positive) == study.count(tested) > 0:
                yield Finding(
                    "doubt",
                    f"the disease-free people who had {other} number {study.count(tested)}, exactly the "
                    f"false positives of {gate}. If they are those people, the design is "
                    "nonrandom_subset_marginal.",
                    "design_in_doubt",
                )


class PartlyCrossClassified(_FullyVerified):
    name = "partly_cross_classified"
    description = (
        "The tests' results were cross-classified in people with the disease or in those without it, and "
        "reported one test at a time in the rest."
    )
    layouts = ("**+ *.- .*-", "**- *.+ .*+")
    example = {"+++": 62, "+-+": 9, "-++": 17, "--+": 12, "+.-": 39, "-.-": 261, ".+-": 20, ".--": 280}

    def size(self, study: Study) -> int:
        return fewest_people(study)


class RandomSubset(_FullyVerified):
    name = "random_subset"
    description = (
        "Some people had both tests and the reference standard. The rest lacked one test, at random."
    )
    layouts = ("*** *.*", "*** .**", "*** *.* .**")
    must_be_named = True
    example = {**CrossClassified.example, "+.+": 22, "-.+": 8, "+.-": 11, "-.-": 79}

    def check(self, study: Study) -> Iterator[Finding]:
        for test, alone, joint in zip(
            names_by_role(study), ("{}.{}", ".{}{}"), ("{}*{}", "*{}{}"), strict=True
        ):
            results = [(result, status) for result in "+-" for status in "+-"]
            counts = [study.count(alone.format(*each)) for each in results]
            if any(counts) and counts == [study.count(joint.format(*each)) for each in results]:
                yield Finding(
                    "doubt",
                    f"the rows with {test} alone equal the sums of the rows with both tests. "
                    "If they are the same people they are counted twice: leave them out.",
                    "design_in_doubt",
                )


class MarginalWithOverlap(Design):
    name = "marginal_with_overlap"
    description = (
        "Each test was compared with the reference standard, and the tests with each other, in three tables "
        "of the same people."
    )
    layouts: ClassVar[Sequence[str]] = ("*.* .** **.",)
    must_be_named = True
    example = {**Marginal.example, "++.": 70, "+-.": 40, "-+.": 29, "--.": 261}

    def tables(self, study: Study) -> list[Table]:
        return study.tables(*BINOMIALS) + both_positive_table(study, "+-. -..")

    def check(self, study: Study) -> list[Finding]:
        return check_same_people(study, "warning")

    def size(self, study: Study) -> int:
        return fewest_people(study)
