"""Brings requests and results that an earlier release saved or stored up to date, in place."""

from jointdta import v1


def upgrade_spec(spec: v1.FitSpec) -> None:
    """For a request that was accepted, and so has every choice that its release knew settled."""
    spec.study_prevalences = spec.study_prevalences or v1.STUDY_PREVALENCES_UNIFORM


def upgrade_result(result: v1.FitResult) -> None:
    """For a whole result, or that of one part."""
    if result.HasField("provenance"):
        upgrade_spec(result.provenance.spec)
