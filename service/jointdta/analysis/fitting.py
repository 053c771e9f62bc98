"""Fit one part of a prepared request."""

import hashlib
import platform

from jointdta import __version__, v1
from jointdta.analysis.cross_validation import flag_studies
from jointdta.analysis.plan import Fold, Refit, refits_of
from jointdta.analysis.refits import fit_fold, fit_refit, fit_subgroups
from jointdta.analysis.request import Model, model_of
from jointdta.analysis.selection import check_analyses
from jointdta.analysis.single_fit import Emit, fit_either
from jointdta.draws import Fitted
from jointdta.engines.interface import Engine
from jointdta.model.formulation import Formulation
from jointdta.summary.checks import posterior_checks
from jointdta.summary.result import Summary


def _fit_main(model: Model, engine: Engine, emit: Emit) -> Fitted:
    spec, fit = model.spec, fit_either(model, engine, emit)
    result = fit.headline()
    result.MergeFrom(fit.summary.details(fit.rng))
    result.warnings.extend(check_analyses(spec, model.studies)[1])
    if spec.analyses.model_checks and isinstance(fit.summary, Summary):
        result.checks.studies.extend(posterior_checks(fit.summary.model, fit.summary.posterior, fit.rng))
        if model.structure.is_network:  # Otherwise the flags wait for the cross-validation.
            flag_studies(result)
    result.provenance.CopyFrom(
        v1.Provenance(
            spec=spec,
            jointdta_version=__version__,
            engine_version=engine.version,
            program_sha256=hashlib.sha256(fit.program.encode()).hexdigest(),
            priors=model.priors_in_force(),
            design_packages=sorted({study.package for study in model.studies}),
            platform=f"{platform.system()} {platform.machine()}",
        )
    )
    result.provenance.spec.study_prevalences = model.study_prevalences
    result.provenance.spec.engine = engine.kind
    return Fitted(result, fit.summary.draws())


def fit_part(spec: v1.FitSpec, part: int, engine: Engine, emit: Emit) -> Fitted:
    """Part 0 gives a whole result and its draws. A later part gives only what `combine` needs."""
    model = model_of(spec)
    if part == 0:
        return _fit_main(model, engine, emit)
    further = refits_of(spec)[part - 1]
    if isinstance(further, Fold):
        assert isinstance(model, Formulation)  # Curves refuse the model checks.
        return Fitted(fit_fold(model, further, engine, emit), None)
    if isinstance(further, Refit):
        return Fitted(v1.FitResult(related=[fit_refit(model, further, engine, emit)]), None)
    return Fitted(v1.FitResult(related=fit_subgroups(model, further, engine, emit)), None)
