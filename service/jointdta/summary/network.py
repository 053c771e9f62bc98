"""What only a network has: its links, its tests' ranks, and which strategies beat which."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from jointdta import v1
from jointdta.domain.effects import Effect
from jointdta.domain.quantities import ACCURACIES, Form, Measure, Quantity, Rule, accuracy_of
from jointdta.draws import Floats
from jointdta.model.formulation import pairs_seen_together
from jointdta.model.network import parts_of
from jointdta.model.support import UNINFORMED, Support
from jointdta.summary.quantities import values_of

_OF_ONE_TEST = ("few_studies", "no_errors_seen")  # They would otherwise stand beside every rank.


def network_of(support: Support, means: Mapping[Effect, Floats]) -> v1.Network:
    model = support.model
    direct = Counter[tuple[int, ...]](
        pair for study in model.studies for pair in combinations(sorted(study.tests), 2)
    )
    joint = Counter(pair for study in model.studies for pair in pairs_seen_together(study))
    return v1.Network(
        pairs=[
            v1.TestPair(tests=pair, direct_study_count=direct[pair], joint_study_count=joint[pair])
            for pair in model.structure.pairs
        ],
        parts=parts_of(model).values(),
        rankings=_rankings(support, means),
        strategies=_strategies(support, means),
    )


def _comparison_codes(support: Support, measure: Measure, tests: set[int], others: set[int]) -> list[str]:
    pairs = sorted({(min(a, b), max(a, b)) for a in tests for b in others if a != b})
    codes = (code for pair in pairs for code in support.codes(Quantity(measure, pair, Form.PROBABILITY)))
    return [code for code in codes if code not in _OF_ONE_TEST]


def _rankings(support: Support, means: Mapping[Effect, Floats]) -> Iterator[v1.Ranking]:
    """A rank has the cautions of its test, and of that test's comparisons."""
    tests = support.model.structure.tests
    for measure in ACCURACIES:
        logits = values_of([Quantity(measure, (test,), Form.LOGIT) for test in tests], means)
        ranks = (-np.reshape(list(logits.values()), (len(tests), -1))).argsort(axis=0).argsort(axis=0)
        for test, own in zip(tests, ranks, strict=True):
            median, lower, upper = np.quantile(own + 1, [0.5, 0.025, 0.975], method="inverted_cdf").tolist()
            yield v1.Ranking(
                test=test,
                measure=measure,
                probabilities=np.bincount(own, minlength=len(tests)) / len(own),
                median=median,
                lower=lower,
                upper=upper,
                warnings=dict.fromkeys(
                    [
                        *support.codes(Quantity(measure, (test,))),
                        *_comparison_codes(support, measure, {test}, set(tests)),
                    ]
                ),
            )


def _strategies(support: Support, means: Mapping[Effect, Floats]) -> Iterator[v1.Strategy]:
    """One that rests on the priors neither beats another nor is beaten."""
    structure, names = support.model.structure, support.model.tests
    options = [accuracy_of(test) for test in structure.tests]
    options += [accuracy_of(*pair, rule=rule) for pair in structure.joint_pairs for rule in Rule]
    found = values_of([quantity for own in options for quantity in own], means)
    values = np.reshape(list(found.values()), (len(options), 2, -1))
    medians = np.median(values, axis=-1)
    codes = [[code for quantity in own for code in support.codes(quantity)] for own in options]
    informed = np.array([set(own).isdisjoint(UNINFORMED) for own in codes])
    for at, (own, _) in enumerate(options):
        strategy = v1.Strategy(strategy=own.strategy_in(names), label=own.strategy_label(names))
        rivals = np.flatnonzero((medians > medians[at]).all(axis=1) & informed & informed[at])
        if rivals.size:
            chances = (values[rivals] > values[at]).all(axis=1).mean(axis=1)
            best = rivals[chances.argmax()]
            rival = options[best][0]
            strategy.beaten_by, strategy.beaten_probability = rival.strategy_in(names), chances.max()
            between = _comparison_codes(support, Measure.ACCURACY, set(own.tests), set(rival.tests))
            strategy.warnings.extend(dict.fromkeys([*codes[at], *codes[best], *between]))
        yield strategy
