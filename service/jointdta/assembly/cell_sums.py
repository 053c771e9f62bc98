"""Turn studies' tables into the data of stan/cell_sums.stan."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

from jointdta.domain.effects import PAIR, Effect, Status
from jointdta.model.evidence import margin_of, needs_prevalence, statuses_of
from jointdta.plugin import ALL_CELLS, Cells, Table


@dataclass
class _Terms:
    """The terms of all studies, by the cheapest way to compute each."""

    positive: Counter[tuple[int, Effect]] = field(default_factory=Counter)  # by study
    total: Counter[tuple[int, Effect]] = field(default_factory=Counter)
    singles: list[tuple[int, str, int]] = field(default_factory=list)  # study, cell, count
    sums: list[tuple[int, Cells, int]] = field(default_factory=list)

    def add(self, study: int, tables: Sequence[Table]) -> None:
        # Without a prevalence the cells are probabilities given status, and each status sums to 1.
        weighted = needs_prevalence(tables)
        counts: Counter[Cells] = Counter()
        for table in tables:
            within_status = len(statuses_of(table.given)) == 1
            if within_status and len(table.given) == 4 and self._add_given_status(study, table):
                continue
            counts.update(table.outcomes)
            if len(table.given) < (8 if weighted else 4):
                counts[table.given] -= table.total
        self.sums += [(study, cells, count) for cells, count in counts.items() if count]

    def _add_given_status(self, study: int, table: Table) -> bool:
        """Add a binomial for one test, or a multinomial of single cells. False if it is neither."""
        outcomes = [(cells, count) for cells, count in table.outcomes.items() if count]
        if all(len(cells) == 1 for cells, _ in outcomes):
            self.singles += [(study, cell, count) for (cell,), count in outcomes]
            return True
        margins = [(margin, count) for cells, count in outcomes if (margin := margin_of(cells))]
        if len(margins) < len(outcomes):
            return False
        for (rate, positive), count in margins:
            self.positive[study, rate] += count * positive
            self.total[study, rate] += count
        return True


def cell_sums_data(tables: Sequence[Sequence[Table]], prevalence_studies: Sequence[int]) -> dict[str, Any]:
    """`tables` has an entry for every study, empty for those that another fragment serves."""
    terms = _Terms()
    for study, own in enumerate(tables):
        terms.add(study, own)

    used = [(study, cell) for study, cell, _ in terms.singles]
    used += [(study, cell) for study, cells, _ in terms.sums for cell in cells]
    strata = {
        stratum: row for row, stratum in enumerate(sorted({(study, Status(cell[2])) for study, cell in used}))
    }
    prevalence = {study: position for position, study in enumerate(prevalence_studies)}

    def effect_at(study: int, effect: Effect) -> int:
        return PAIR.index(effect) * len(tables) + study + 1

    def cell_at(study: int, cell: str) -> int:
        return ALL_CELLS.index(cell) % 4 * len(strata) + strata[study, Status(cell[2])] + 1

    def share_at(study: int, status: Status) -> int:
        return (
            2 + prevalence[study] + (status == Status.DISEASE_FREE) * len(prevalence)
            if study in prevalence
            else 1
        )

    summands = [sorted(cell_at(study, cell) for cell in cells) for study, cells, _ in terms.sums]
    return {
        "n_margins": len(terms.total),
        "margin_at": [effect_at(*key) for key in terms.total],
        "margin_positive": [terms.positive[key] for key in terms.total],
        "margin_total": list(terms.total.values()),
        "n_strata": len(strata),
        "stratum_test_1": [effect_at(study, Effect(status, (1,))) for study, status in strata],
        "stratum_test_2": [effect_at(study, Effect(status, (2,))) for study, status in strata],
        "stratum_odds_ratio": [effect_at(study, Effect(status, (1, 2))) for study, status in strata],
        "stratum_share": [share_at(*stratum) for stratum in strata],
        "n_singles": len(terms.singles),
        "single_at": [cell_at(study, cell) for study, cell, _ in terms.singles],
        "single_count": [count for _, _, count in terms.singles],
        "n_sums": len(summands),
        "n_summands": sum(map(len, summands)),
        "summand_at": [at for row in summands for at in row],
        "sum_start": list(accumulate(map(len, summands), initial=1)),
        "sum_count": [count for _, _, count in terms.sums],
        "n_prevalences": len(prevalence),
        "prevalence_study": [study + 1 for study in prevalence],
    }
