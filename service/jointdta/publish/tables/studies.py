"""The tables with a row for each study."""

import math
from collections.abc import Sequence

from jointdta import v1
from jointdta.publish import cautions, words
from jointdta.publish.table import Cell, Column, Figure, Table, Term, interval_column, term_column
from jointdta.publish.tables.summaries import QUANTITY, quantity

_STUDY = Column("study", "Study")
_SIGNS = {v1.OUTCOME_POSITIVE: "+", v1.OUTCOME_NEGATIVE: "-"}


def observed_value(counts: Sequence[int]) -> float | None:
    """A proportion or odds ratio with no correction: it may be 0 or infinite, and is None for 0 / 0."""
    if len(counts) == 2:
        above, below = counts[0], counts[0] + counts[1]
    else:
        above, below = counts[0] * counts[3], counts[1] * counts[2]
    return above / below if below else math.inf if above else None


def observed_counts(counts: Sequence[int]) -> str:
    return f"{counts[0]} of {sum(counts)}" if len(counts) == 2 else ", ".join(map(str, counts))


def studies(result: v1.FitResult) -> Table:
    codes = cautions.study_codes(result)
    rows: list[list[Cell]] = [
        [s.id, s.design, s.design_inferred, s.gate, s.size, "; ".join(codes.get(s.id, ()))]
        for s in result.studies
    ]
    columns = (
        _STUDY,
        Column("design", "Design"),
        Column("design_inferred", "Inferred"),
        Column("gate", "Gate"),
        Column("size", "People"),
        Column("warnings", "Warnings"),
    )
    note = "An inferred design was read from the counts, not named. The gate is the test with a special role."
    return Table("studies", "Studies and their designs", columns, rows, [note])


def quadas(result: v1.FitResult) -> Table:
    given = result.provenance.spec.dataset.studies
    domains: dict[str, Term] = {}
    rows: list[list[Cell]] = []
    for study in given:
        for judgement in study.judgements:
            term = Term(judgement.domain, words.domain_label(judgement.domain))
            rows.append(
                [study.id, domains.setdefault(term.name.lower(), term), words.rating_label(judgement.rating)]
            )
        if not study.judgements:
            rows.append([study.id, None, None])
    columns = (_STUDY, term_column("domain", "Domain"), Column("rating", "Rating"))
    notes = ["As given with the data. A blank means that no judgement was given."]
    return Table("quadas", "QUADAS judgements", columns, rows if domains else [], notes, ("domain", "rating"))


def study_estimates(result: v1.FitResult) -> Table:
    rows: list[list[Cell]] = []
    for study in result.studies:
        modelled = {e.name: Figure.of(e) for e in study.estimates}
        seen = {o.name: o.counts for o in study.observed}
        for name in {**modelled, **seen}:
            observed = (
                (observed_counts(seen[name]), observed_value(seen[name])) if name in seen else ("", None)
            )
            rows.append([study.id, quantity(name, result), *observed, modelled.get(name)])
    columns = (
        _STUDY,
        QUANTITY,
        Column("observed_counts"),
        Column("observed"),
        interval_column("Modelled", "modelled"),
    )
    notes = [
        "Modelled values borrow from the other studies. Observed values are only those that a study saw."
    ]
    return Table("study_estimates", "Each study's values", columns, rows, notes, ("name", "modelled"))


def has_odds_ratios(result: v1.FitResult) -> bool:
    names = {e.name for e in result.estimates} | {o.name for study in result.studies for o in study.observed}
    return not names.isdisjoint(words.ODDS_RATIOS)


def counts(result: v1.FitResult) -> Table:
    """The data, compact enough to print."""

    def shown(count: v1.Count) -> str:
        outcomes = (*(count.test_1, count.test_2)[: len(result.tests)], count.reference)
        return "".join(_SIGNS.get(outcome, ".") for outcome in outcomes) + f" {count.n}"

    given = result.provenance.spec.dataset.studies
    rows: list[list[Cell]] = [[study.id, ", ".join(map(shown, study.counts))] for study in given]
    note = (
        f"The signs are the results of {words.listed([*result.tests, 'the reference'])}; a dot is no result."
    )
    return Table("counts", "The counts", (_STUDY, Column("counts", "People by results")), rows, [note])
