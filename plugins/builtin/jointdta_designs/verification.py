"""Designs in which some people, or all, do not have the reference. Rows are written gate first."""

# ruff: noqa: RUF012
from collections.abc import Iterator
from itertools import product
from typing import ClassVar

from jointdta.plugin import Design, Finding, Study, Table, TwoByTwo

_RESULT_PAIRS = ("++", "+-", "-+", "--")


class _GateStandsIn(Design):
    """One multinomial, in a study that judges the other test by a standard of which the gate is part."""

    has_gate = True
    judged: ClassVar[tuple[str, str, str, str]]
    """The rows that are true positives, false positives, false negatives and true negatives by it."""

    def tables(self, study: Study) -> list[Table]:
        return study.tables(*self.layouts)

    def naive_tables(self, study: Study) -> dict[int, TwoByTwo]:
        return {study.roles[1]: TwoByTwo(*map(study.count, self.judged))}


class _Composite(Design):
    """A study of such a design that reports only the other test against the standard."""

    layouts = (".**",)
    has_gate = True
    must_be_named = True
    uncollapsed: ClassVar[type[_GateStandsIn]]

    def tables(self, study: Study) -> list[Table]:
        reported = zip(self.uncollapsed.judged, (".++", ".+-", ".-+", ".--"), strict=True)
        return [Table({study.cells(rows): study.count(row) for rows, row in reported})]


class NoReference(_GateStandsIn):
    name = "no_reference"
    description = "The two tests were compared with each other, with no reference standard."
    layouts = ("**.",)
    default_gate = 1
    judged = ("++.", "-+.", "+-.", "--.")
    example = {"++.": 70, "+-.": 29, "-+.": 40, "--.": 261}


class CheckNegatives(_GateStandsIn):
    name = "check_negatives"
    description = (
        "Everyone had both tests, but the reference standard was applied only if the gate was negative."
    )
    layouts = ("+*. -**",)
    judged = ("++. -++", "-+-", "+-. --+", "---")
    example = {"++.": 70, "+-.": 29, "-++": 9, "--+": 12, "-+-": 31, "---": 249}


class CheckNegativesComposite(_Composite):
    name = "check_negatives_composite"
    description = (
        "Everyone had both tests, but the reference standard was applied only if the gate was negative. Only"
        " the other test was reported, against a composite that was positive if either of those was."
    )
    uncollapsed = CheckNegatives
    example = {".++": 79, ".-+": 41, ".+-": 31, ".--": 249}


class CheckPositives(_GateStandsIn):
    name = "check_positives"
    description = (
        "Everyone had both tests, but the reference standard was applied only if the gate was positive."
    )
    layouts = ("+** -*.",)
    judged = ("+++", "++- -+.", "+-+", "+-- --.")
    example = {"+++": 62, "+-+": 17, "++-": 8, "+--": 12, "-+.": 40, "--.": 261}


class CheckPositivesComposite(_Composite):
    name = "check_positives_composite"
    description = (
        "Everyone had both tests, but the reference standard was applied only if the gate was positive. Only"
        " the other test was reported, against a composite that was positive if both of those were."
    )
    uncollapsed = CheckPositives
    example = {".++": 62, ".-+": 17, ".+-": 48, ".--": 273}


class DiscrepantResolution(_GateStandsIn):
    name = "discrepant_resolution"
    description = "Everyone had both tests, but the reference standard was applied only where they disagreed."
    layouts = ("++. --. +-* -+*",)
    default_gate = 1
    judged = ("++. -++", "-+-", "+-+", "--. +--")
    example = {"++.": 70, "+-+": 17, "+--": 12, "-++": 9, "-+-": 31, "--.": 261}


class PartialVerification(Design):
    name = "partial_verification"
    description = (
        "Everyone had both tests, and the reference standard was applied to a random sample, at rates that "
        "may have depended on their results."
    )
    # Of the people with each pair of results, all, none or some are verified.
    layouts = tuple(
        " ".join(rows)
        for rows in product(*((f"{pair}*", f"{pair}.", f"{pair}* {pair}.") for pair in _RESULT_PAIRS))
    )
    example = {
        **{"+++": 56, "+-+": 7, "-++": 13, "--+": 3, "++-": 7, "+--": 22, "-+-": 9, "---": 61},
        **{"++.": 7, "+-.": 11, "-+.": 7, "--.": 197},
    }

    def tables(self, study: Study) -> list[Table]:
        # P(results, status) = P(results) P(status | results), and only the verified show the second.
        everyone = Table({study.cells(f"{pair}."): study.count(f"{pair}* {pair}.") for pair in _RESULT_PAIRS})
        return [everyone, *study.tables(*(f"{pair}*" for pair in _RESULT_PAIRS))]

    def check(self, study: Study) -> Iterator[Finding]:
        if all(study.count(f"{pair}.") == study.count(f"{pair}*") for pair in _RESULT_PAIRS):
            yield Finding(
                "doubt",
                "the rows with no reference equal the sums of the rows with one. "
                "If they are the same people they are counted twice: leave them out.",
                "design_in_doubt",
            )
