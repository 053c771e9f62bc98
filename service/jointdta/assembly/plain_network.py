"""The data that a network's plain program has beyond a pair's. See stan/plain_network.stan.jinja."""

from collections import Counter
from typing import Any

import numpy as np

from jointdta.domain.effects import Effect, Status
from jointdta.model.evidence import margin_of, observations
from jointdta.model.formulation import Formulation, pairs_seen_together


def with_two_by_twos(model: Formulation) -> set[int]:
    """The studies whose likelihood is a binomial for each test and status."""
    return {
        study
        for study, tables in enumerate(model.tables)
        if study not in model.with_own_fragment | model.with_prevalence
        and all(margin_of(outcome) for table in tables for outcome in table.outcomes)
    }


def _priors(model: Formulation) -> dict[str, Any]:
    structure, priors = model.structure, model.priors
    rates, odds_ratios = (
        np.array([priors.on_model_scale([Effect(status, each) for status in Status]) for each in own])
        for own in ([(test,) for test in structure.tests], structure.joint_pairs)
    )
    data = {"mu_prior_mean": rates[:, 0], "mu_prior_sd": rates[:, 1], "sigma_prior_scale": rates[:, 2]}
    if structure.shares_study_effect:
        for name, part in (("sigma", "study"), ("tau", "test")):
            scales = [priors.sds[f"sd_{part}_{measure}"] for measure in ("sensitivity", "specificity")]
            data[f"{name}_prior_scale"] = np.array(scales)
    if structure.effects != structure.rates:
        means, sds, scales = odds_ratios.swapaxes(0, 1)
        data |= {"m_prior_mean": means, "m_prior_sd": sds, "omega_prior_scale": scales[0]}
    return data


def network_data(model: Formulation, by_design: bool) -> dict[str, Any]:
    """`by_design` says whether any study has the likelihood of a pair's design."""
    structure, binomial = model.structure, with_two_by_twos(model)
    views = [(study, view) for study, own in enumerate(model.views) for view in own]
    arms = {
        arm: at for at, arm in enumerate(sorted({(s, test) for s, view in views for test in view.tests}), 1)
    }
    people: Counter[tuple[int, Effect, bool]] = Counter()
    for study, view in views:
        for table in view.tables if study in binomial else ():
            for outcome, n in table.outcomes.items():
                if margin := margin_of(outcome):  # Views that share a test have the same margin for it.
                    people[study, margin[0].among(view.tests), margin[1]] = n
    positive, negative = (
        np.array(
            [[people[study, Effect(status, (test,)), result] for study, test in arms] for status in Status]
        )
        for result in (True, False)
    )
    data: dict[str, Any] = {
        "K": len(structure.tests),
        "A": len(arms),
        "arm_study": [study + 1 for study, _ in arms],
        "arm_test": [test for _, test in arms],
        "positive": positive,
        "people": positive + negative,
    }
    odds = structure.effects != structure.rates
    seen = [
        (study, pair) for study, routed in enumerate(model.studies) for pair in pairs_seen_together(routed)
    ]
    joints = {joint: at for at, joint in enumerate(seen, 1)}
    if odds:
        pairs = structure.joint_pairs
        data |= {
            "n_pairs": len(pairs),
            "J": len(joints),
            "joint_pair": [pairs.index(pair) + 1 for _, pair in joints],
        }
    if composite := [(study, view) for study, view in views if view.weight < 1 and study not in binomial]:
        data |= {
            "n_composite": len(composite),
            "composite_arms": [[arms[study, test] for test in view.tests] for study, view in composite],
            "composite_counts": [
                [observations(view.tables).get(Effect(status, (1, 2)), [0] * 4) for status in Status]
                for _, view in composite
            ],
            "composite_weight": [view.weight for _, view in composite],
        }
        data |= {"composite_joint": [joints[study, view.tests] for study, view in composite]} if odds else {}
    if by_design:
        tests = [own[0].tests if len(own) == 1 else () for own in model.views]
        data["study_arms"] = [
            [arms.get((study, test), 0) for test in (*own, 0, 0)[:2]] for study, own in enumerate(tests)
        ]
        data |= {"study_joint": [joints.get(each, 0) for each in enumerate(tests)]} if odds else {}
    return data | _priors(model)
