"""The warnings of tests that come out worse than chance, which only the posterior can show."""

from collections.abc import Iterator

import numpy as np

from jointdta.domain.effects import rates_of
from jointdta.domain.quantities import accuracy_of
from jointdta.draws import Floats
from jointdta.model.caveats import Caveat, depends_on
from jointdta.model.cells import by_effect
from jointdta.model.evidence import anchors_status
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support
from jointdta.sampling.posterior import is_mirrored
from jointdta.summary.quantities import values_of

_NOTABLE_SHARE = 0.025


def mirrored_mode(means: Floats, model: Formulation) -> Iterator[Caveat]:
    share = is_mirrored(means, model).mean()
    if share > _NOTABLE_SHARE and not all(map(anchors_status, model.tables)):
        message = (
            f"In {share:.0%} of draws the tests are together worse than chance. Studies with no reference "
            "cannot tell diseased from disease-free, so the figures may mix the two. Informative priors on "
            "sensitivity and specificity would settle it."
        )
        yield Caveat("mirrored_mode", message, lambda _: False)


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
