"""The warning for a test whose summary is worse than chance, which only the posterior can show."""

from collections.abc import Iterator

import numpy as np

from jointdta.domain.effects import rates_of
from jointdta.domain.quantities import accuracy_of
from jointdta.draws import Floats
from jointdta.model.caveats import Caveat, depends_on
from jointdta.model.cells import by_effect
from jointdta.model.support import Support
from jointdta.summary.quantities import values_of


def worse_than_chance(means: Floats, support: Support, where: str = "") -> Iterator[Caveat]:
    """`where` says at which value of a covariate the means are."""
    model = support.model
    for test in model.structure.tests:
        accuracy = values_of(accuracy_of(test), by_effect(means, model.structure))
        sensitivity, specificity = (np.median(values) for values in accuracy.values())
        if sensitivity + specificity < 1 and all(map(support.study_count, accuracy)):
            cause = "Check that positive and negative, or the columns of counts, have not been swapped."
            if not support.identified.effects.issuperset(rates_of(test)):
                cause = "The data do not identify these figures, and the priors have led them astray."
            message = (
                f"{model.tests[test - 1]} comes out worse than chance{where}: its sensitivity "
                f"({sensitivity:.1%}) is below its false positive rate ({1 - specificity:.1%}). {cause}"
            )
            yield Caveat("worse_than_chance", message, depends_on(rates_of(test)))
