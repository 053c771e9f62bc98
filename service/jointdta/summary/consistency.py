"""A network's differences again, from the studies that evaluate both tests and from all the others.

No refit is needed. Each study's log likelihood is replaced by the quadratic that fits it best where its
posterior lies, which any design can give. The model is then linear and normal, so given the between-study
variation, which the two sets of studies share as in node-splitting, each set's estimate of the means has a
closed form.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jointdta import v1
from jointdta.assembly.approximation import UNIFORM_SD
from jointdta.domain.effects import Effect
from jointdta.domain.quantities import Form, Quantity, accuracy_of
from jointdta.domain.text import count, listed
from jointdta.draws import Floats
from jointdta.messages import quantity_of
from jointdta.model.caveats import Caveat
from jointdta.model.cells import cell_probabilities, inv_logit
from jointdta.model.formulation import Formulation
from jointdta.model.support import Support
from jointdta.plugin import StudyDraws
from jointdta.routing import View
from jointdta.sampling.network import NetworkPosterior
from jointdta.summary.checks import log_likelihood
from jointdta.summary.estimates import intervals
from jointdta.summary.quantities import values_of

_CODE = "evidence_disagrees"
_SMALL_P = 0.05
_POINTS = 400  # at which a likelihood is evaluated
_DRAWS = 64  # of the between-study parameters
_REPEATS = 80  # of a difference, for each of those


@dataclass(frozen=True)
class _Evidence:
    """By draw, a study's log likelihood for some of the means: shift'x - x'precision x / 2."""

    columns: list[int]
    precision: Floats
    shift: Floats


def _quadratic(z: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The precision and shift of the concave quadratic in z that is nearest to the values."""
    size = z.shape[1]
    rows, columns = np.triu_indices(size)
    terms = np.column_stack([z, z[:, rows] * z[:, columns], np.ones(len(z))])
    fitted = np.linalg.lstsq(terms, values)[0]
    half = np.zeros((size, size))
    half[rows, columns] = fitted[size:-1]
    curvatures, directions = np.linalg.eigh(-half - half.T)
    return directions * np.maximum(curvatures, 0) @ directions.T, fitted[:size]


def _of_view(
    model: Formulation, posterior: NetworkPosterior, study: int, view: View, rng: np.random.Generator
) -> tuple[list[Effect], Floats, Floats]:
    """The precision and shift for the view's rates, with its odds ratios and prevalence integrated out."""
    own = posterior.of_study(study)
    effects = [effect for effect in view.effects if effect in own]
    rates = [effect for effect in effects if not effect.is_odds_ratio]
    share = posterior.prevalence[:, :, study].clip(1e-12, 1 - 1e-12)
    draws = [own[effect] for effect in effects] + [np.log(share / (1 - share))] * (
        study in model.with_prevalence
    )
    stacked = np.reshape(draws, (len(draws), -1))
    centre = stacked.mean(axis=1)
    spread = np.linalg.cholesky(np.atleast_2d(np.cov(stacked)) + 1e-8 * np.eye(len(draws)))
    z = rng.standard_normal((_POINTS, len(draws)))
    points = np.clip(centre + z @ spread.T, -30, 30)
    six = np.zeros((_POINTS, 6))
    six[:, [view.effects.index(effect) for effect in effects]] = points[:, : len(effects)]
    parameters = {name: np.full(_POINTS, np.median(x)) for name, x in posterior.design_parameters.items()}
    at = StudyDraws(cell_probabilities(six), inv_logit(points[:, -1]), parameters)
    precision, shift = _quadratic(z, view.weight * log_likelihood(model, study, view, at))
    whitening = np.linalg.inv(spread)
    precision = whitening.T @ precision @ whitening
    shift = whitening.T @ shift + precision @ centre

    priors = [
        (posterior.means[e].mean(), posterior.means[e].var() + (posterior.factor([e])[1] ** 2).mean())
        for e in effects[len(rates) :]
    ]
    if study in model.with_prevalence:
        sd = posterior.prevalence_tau.mean() if model.pools_prevalences else UNIFORM_SD
        priors.append((posterior.prevalence_mu.mean(), sd**2))
    (mean, variance), n = np.reshape(priors, (-1, 2)).T, len(rates)
    through = precision[:n, n:] @ np.linalg.inv(precision[n:, n:] + np.diag(1 / variance))
    return (
        rates,
        precision[:n, :n] - through @ precision[n:, :n],
        shift[:n] - through @ (shift[n:] + mean / variance),
    )


def _evidence(
    model: Formulation, posterior: NetworkPosterior, study: int, rng: np.random.Generator
) -> _Evidence:
    rates = [effect for effect in posterior.of_study(study) if not effect.is_odds_ratio]
    precision, shift = np.zeros((len(rates), len(rates))), np.zeros(len(rates))
    for view in (view for view in model.views[study] if not set(view.effects).isdisjoint(rates)):
        effects, own_precision, own_shift = _of_view(model, posterior, study, view, rng)
        at = [rates.index(effect) for effect in effects]
        precision[np.ix_(at, at)] += own_precision
        shift[at] += own_shift
    chains, length = posterior.mu.shape[:2]
    chosen = slice(None, None, math.ceil(chains * length / _DRAWS))
    loadings, sds = (np.concatenate(each) for each in posterior.factor(rates, chosen))
    columns = [model.structure.columns.index(rate) for rate in rates]
    row = np.array(model.covariate_rows[study])
    offset = (row @ np.concatenate(posterior.beta[:, chosen]))[:, columns]
    between = loadings @ loadings.mT + sds[:, None] ** 2 * np.eye(len(rates))
    damping = np.linalg.inv(np.eye(len(rates)) + precision @ between).astype(float)
    return _Evidence(columns, damping @ precision, np.matvec(damping, shift - offset @ precision))


def _pooled(evidence: Sequence[_Evidence], size: int) -> Floats:
    """By draw, the precision for all the rates' means, with the shift as one more column."""
    total = np.zeros((len(evidence[0].shift), size, size + 1))
    for each in evidence:
        total[:, np.array(each.columns)[:, None], each.columns] += each.precision
        total[:, each.columns, size] += each.shift
    return total


def consistency(
    support: Support, posterior: NetworkPosterior, rng: np.random.Generator
) -> Iterator[v1.Consistency]:
    """For each difference that has both kinds of evidence, and is identified."""
    model, studies = support.model, [study for study in support.studies if support.model.borne_on[study]]
    direct: dict[Quantity, list[int]] = {}
    for quantity in (q for pair in model.structure.pairs for q in accuracy_of(*pair, form=Form.DIFFERENCE)):
        own = [study for study in studies if model.compares(study, quantity.effects)]
        others = frozenset().union(*(model.borne_on[study] for study in set(studies) - set(own)))
        if (
            own
            and others.issuperset(quantity.effects)
            and support.identified.effects.issuperset(quantity.effects)
        ):
            direct[quantity] = own
    if not direct:
        return
    rates = model.structure.columns[: 2 * len(model.tests)]
    mean, sd, _ = np.array(model.priors.on_model_scale(rates))
    prior = np.column_stack([np.diag(sd**-2), mean / sd**2])
    evidence = {study: _evidence(model, posterior, study, rng) for study in studies}
    everything = _pooled([*evidence.values()], len(rates))
    for quantity, own in direct.items():
        first, second = quantity.effects
        contrast = first.sign * np.array([(rate == first) - (rate == second) for rate in rates])
        part = _pooled([evidence[study] for study in own], len(rates))
        halves = np.stack([part, everything - part]) + prior
        weights = np.linalg.solve(halves[..., :-1], contrast)
        centres, variances = np.vecdot(weights, halves[..., -1]), weights @ contrast
        scores = (centres[0] - centres[1]) / np.sqrt(2 * variances.sum(axis=0))
        p = 1 - abs(np.mean(list(map(math.erf, scores))))

        # Both are put on the scale of the difference about the network's own midpoint.
        middle = first.sign * np.median(posterior.means[first] + posterior.means[second]) / 2
        logits = centres[..., None] + np.sqrt(variances)[..., None] * rng.standard_normal(
            (*centres.shape, _REPEATS)
        )
        split = inv_logit(middle + logits / 2) - inv_logit(middle - logits / 2)
        (network,), (alone,), (without,) = (
            intervals({quantity: values}, support)
            for values in (values_of([quantity], posterior.means)[quantity], *split)
        )
        alone.warnings[:] = [code for code in alone.warnings if code != "indirect_comparison"]
        network.warnings.extend([_CODE] * bool(p < _SMALL_P))
        yield v1.Consistency(network=network, direct=alone, indirect=without, p=p, flagged=p < _SMALL_P)


def disagreement(found: Sequence[v1.Consistency], tests: Sequence[str]) -> Iterator[Caveat]:
    if flagged := [quantity_of(each.network) for each in found if each.flagged]:
        message = (
            "The studies that evaluate both tests disagree with the rest of the network (p < 0.05) on "
            f"{listed((quantity.phrase(tests) for quantity in flagged), 4)}. That is {len(flagged)} of "
            f"{count(len(found), 'check')}, of which up to one in twenty would fail by chance. Look for what "
            "differs between the two sets of studies, and prefer the direct estimate until you know."
        )
        doubted = {(quantity.tests, *quantity.statuses) for quantity in flagged}
        yield Caveat(
            _CODE,
            message,
            lambda q: q.is_comparison and any((q.tests, status) in doubted for status in q.statuses),
        )
