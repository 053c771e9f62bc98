"""The values of quantities, draw by draw."""

from collections.abc import Iterable, Mapping

import numpy as np

from jointdta.domain.effects import Effect, Status, joint_effects
from jointdta.domain.quantities import RATE_OF, Form, Measure, Quantity, Rule, accuracy_of
from jointdta.draws import Floats
from jointdta.model.cells import inv_logit, joint_cells

Values = dict[Quantity, Floats]

_LEAST = 1e-70  # keeps ratios finite under very wide priors


def values_of(
    quantities: Iterable[Quantity], effects: Mapping[Effect, Floats], prevalence: float = np.nan
) -> Values:
    """`effects` are on the model's scale. A probability's values are above 0 where its event holds."""
    accuracy = _Accuracy(effects, prevalence)
    return {quantity: accuracy.value(quantity) for quantity in quantities}


def differences(values: Values, baseline: Values) -> Values:
    return {quantity: own - baseline[quantity] for quantity, own in values.items() if quantity in baseline}


class _Accuracy:
    def __init__(self, effects: Mapping[Effect, Floats], prevalence: float) -> None:
        self._effects, self._prevalence = effects, prevalence
        self._cells: dict[tuple[Status, tuple[int, ...]], Floats] = {}

    def value(self, quantity: Quantity) -> Floats:
        if quantity.is_comparison:
            return self._comparison(quantity)
        if quantity.form or quantity.measure == Measure.ODDS_RATIO:
            (effect,) = quantity.effects
            logit = effect.sign * self._effects[effect]
            return logit if quantity.form else np.exp(np.minimum(logit, 700))
        for (status, result), measure in RATE_OF.items():
            if quantity.measure == measure:
                return self._shares(status, quantity.tests, quantity.rule)["+-".index(result)]
        return self._decision_figure(quantity)

    def _shares(self, status: Status, tests: tuple[int, ...], rule: Rule | None) -> tuple[Floats, Floats]:
        """Of people of this status, those whom the test or rule calls positive, and those called negative."""
        if rule is None:
            logit = self._effects[Effect(status, tests)]
            return inv_logit(logit), inv_logit(-logit)
        if (status, tests) not in self._cells:
            self._cells[status, tests] = joint_cells(
                *(self._effects[e] for e in joint_effects(status, tests))
            )
        both_positive, *_, both_negative = np.moveaxis(self._cells[status, tests], -1, 0)
        if rule == Rule.ALL_POSITIVE:
            return both_positive, 1 - both_positive
        return 1 - both_negative, both_negative

    def _comparison(self, quantity: Quantity) -> Floats:
        if quantity.measure == Measure.ACCURACY:
            return np.minimum(*map(self.value, accuracy_of(*quantity.tests, form=quantity.form)))
        form = Form.LOGIT if quantity.form == Form.PROBABILITY else Form.VALUE
        first, second = (self.value(Quantity(quantity.measure, (test,), form)) for test in quantity.tests)
        return np.asarray(
            np.maximum(first, _LEAST) / np.maximum(second, _LEAST)
            if quantity.form == Form.RATIO
            else first - second
        )

    def _decision_figure(self, quantity: Quantity) -> Floats:
        in_sequence = quantity.measure == Measure.SECOND_TEST_SHARE
        strategy = (quantity.tests[:1], None) if in_sequence else (quantity.tests, quantity.rule)
        (tpr, fnr), (fpr, tnr) = (np.maximum(self._shares(status, *strategy), _LEAST) for status in Status)
        tp, fn = self._prevalence * tpr, self._prevalence * fnr
        fp, tn = (1 - self._prevalence) * fpr, (1 - self._prevalence) * tnr
        figures: dict[Measure, Floats] = {
            Measure.POSITIVE_LIKELIHOOD_RATIO: tpr / fpr,
            Measure.NEGATIVE_LIKELIHOOD_RATIO: fnr / tnr,
            Measure.DIAGNOSTIC_ODDS_RATIO: (tpr / fpr) / (fnr / tnr),
            Measure.POSITIVE_PREDICTIVE_VALUE: tp / (tp + fp),
            Measure.NEGATIVE_PREDICTIVE_VALUE: tn / (tn + fn),
            Measure.TRUE_POSITIVES_PER_1000: 1000 * tp,
            Measure.FALSE_POSITIVES_PER_1000: 1000 * fp,
            Measure.FALSE_NEGATIVES_PER_1000: 1000 * fn,
            Measure.TRUE_NEGATIVES_PER_1000: 1000 * tn,
            # Under all-positive those positive on the first test need the second; otherwise, the rest.
            Measure.SECOND_TEST_SHARE: tp + fp if quantity.rule == Rule.ALL_POSITIVE else tn + fn,
        }
        return figures[quantity.measure]
