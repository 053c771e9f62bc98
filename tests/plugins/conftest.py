from dataclasses import dataclass

import numpy as np
import pytest
import stanli

from jointdta import engines, v1
from jointdta.assembly import assemble
from jointdta.engines.interface import Run
from jointdta.model.formulation import formulate


@dataclass
class Point:
    """The assembled program at one point."""

    variables: dict
    log_prior: float
    log_likelihood: float
    prevalence: dict
    """By study id, for those that have one."""
    parameters: dict
    """The designs' own."""


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    return engines.create(v1.ENGINE_EMBEDDED, tmp_path_factory.mktemp("models"), threads=1)


@pytest.fixture(scope="session")
def random_points(embedded):
    """A function that evaluates a spec's program at points scattered about its posterior."""
    compiled = {}

    def evaluate(spec, count=4):
        model = formulate(spec)
        assembled = assemble(model)
        rng = np.random.default_rng(0)
        starts = [assembled.starting_point(rng) for _ in range(count)]
        for start in starts:
            start["effect_raw"] = 2 * rng.standard_normal(start["effect_raw"].shape)
            for name in (name for use in model.fragments for name in use.inputs.initial_values):
                start[name] = rng.uniform(0.1, 0.95, np.shape(start[name]))
        # One tiny step from each start has Stan write out its variables there.
        run = Run(1, 0, 1, 0.8, 1, starts, step_size=1e-6)
        chains = embedded.compile(assembled.program, lambda cached: None).sample(
            assembled.data, run, lambda *_: None
        )
        if assembled.program not in compiled:
            compiled[assembled.program] = stanli.stan_to_mir(assembled.program)
        posterior, prior = (
            stanli.Model(mir=compiled[assembled.program], data=assembled.data | {"prior_only": flag})
            for flag in (0, 1)
        )
        ids = [study.id for study in spec.dataset.studies]
        points = []
        for chain in range(count):
            at = {name: values[chain, 0] for name, values in chains.variables.items()}
            free = posterior.unconstrain({name: at[name] for name in assembled.centre})
            log_prior = prior.log_prob_grad(free)[0]
            prevalence = {
                ids[study - 1]: 1 / (1 + np.exp(-logit))
                for study, logit in zip(
                    assembled.data["prevalence_study"], at["logit_prevalence"], strict=True
                )
            }
            parameters = {}
            for use in model.fragments:
                prevalence |= {
                    id: at[each.variable][each.index] for id, each in use.inputs.prevalence.items()
                }
                parameters |= {
                    name: at[each.variable][each.index] for name, each in use.inputs.reported.items()
                }
            points.append(
                Point(at, log_prior, posterior.log_prob_grad(free)[0] - log_prior, prevalence, parameters)
            )
        return points

    return evaluate
