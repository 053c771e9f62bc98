"""Designs in which the other test is done only where the gate or the reference is positive."""

# ruff: noqa: RUF012
from jointdta.plugin import Design, Finding, Study, Table, must_agree
from jointdta_designs.margins import (
    Margins,
    both_positive_table,
    check_both_positive,
    check_overlap,
    check_totals,
    fewest_people,
    in_table_of,
    names_by_role,
)


class NonrandomSubset(Design):
    name = "nonrandom_subset"
    description = (
        "Everyone had the gate and the reference standard, but the other test was done only if either was "
        "positive. The results were cross-classified."
    )
    layouts = ("**+ +*- -.-",)
    has_gate = True
    example = {"+++": 62, "+-+": 17, "-++": 9, "--+": 12, "++-": 8, "+--": 12, "-.-": 280}

    def tables(self, study: Study) -> list[Table]:
        return study.tables(*self.layouts)


class NonrandomSubsetMarginal(Design):
    name = "nonrandom_subset_marginal"
    description = (
        "Everyone had the gate and the reference standard, but the other test was done only if either was "
        "positive. Each test was reported in a table of its own."
    )
    layouts = ("*.* .**", "*.* .** **.")
    has_gate = True
    must_be_named = True
    example = {
        **{"+.+": 79, "-.+": 21, "+.-": 20, "-.-": 280},
        **{".++": 71, ".-+": 29, ".+-": 8, ".--": 12},
        **{"++.": 70, "+-.": 29, "-+.": 9, "--.": 12},
    }

    def tables(self, study: Study) -> list[Table]:
        tables = study.tables("*.+", "*.-", ".*+")
        if study.count(".*-"):
            # The disease-free had the other test only because the gate was positive.
            tables.append(
                Table({study.cells("++-"): study.count(".+-"), study.cells("+--"): study.count(".--")})
            )
        return tables + both_positive_table(study, "+-. -.+")

    def check(self, study: Study) -> list[Finding]:
        gate, other = names_by_role(study)
        in_study, in_subset = study.count("*.-"), study.count(".*-")
        if in_subset > in_study:
            message = (
                f"the disease-free number {in_subset} {in_table_of(other)}, but only {in_study} "
                f"{in_table_of(gate)}, which as the gate was done in everyone."
            )
            return [Finding("error", message)]
        false_positives = study.count("+.-")
        findings = [
            *check_totals(study, "+", "warning"),
            *must_agree(
                f"the disease-free who were positive on {gate}, and so had {other},",
                (false_positives, in_table_of(gate)),
                (in_subset, in_table_of(other)),
            ),
            *check_overlap(study, "warning"),
        ]
        subset = [Margins.of(study, "+"), Margins(false_positives, false_positives, study.count(".+-"))]
        return findings or check_both_positive(study, subset, "warning")

    def size(self, study: Study) -> int:
        return fewest_people(study)
