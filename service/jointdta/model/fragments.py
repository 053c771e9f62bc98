"""The studies whose designs bring Stan of their own, grouped by fragment."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.plugin import Fragment, FragmentInputs, NormalPrior
from jointdta.routing import RoutedStudy


@dataclass(frozen=True)
class FragmentUse:
    fragment: Fragment
    studies: list[int]
    inputs: FragmentInputs


def _groups(studies: Sequence[RoutedStudy]) -> dict[Fragment, list[int]]:
    groups: dict[Fragment, list[int]] = {}
    for position, study in enumerate(studies):
        if study.design.fragment:
            groups.setdefault(study.design.fragment, []).append(position)
    return groups


@contextmanager
def _blaming(first: RoutedStudy, problems: list[v1.Problem]) -> Iterator[None]:
    """Turn whatever a plugin raises into problems."""
    try:
        yield
    except InvalidInput as refusal:
        problems += refusal.problems
    except Exception as error:
        message = (
            f"{first.study.id}: the design {first.design.name}, from {first.package}, failed: "
            f"{type(error).__name__}: {error}"
        )
        problems.append(v1.Problem(study=first.study.id, field="dataset.studies", message=message))


def fragment_prior_names(studies: Sequence[RoutedStudy], problems: list[v1.Problem]) -> list[str]:
    names: list[str] = []
    for members in _groups(studies).values():
        first = studies[members[0]]
        with _blaming(first, problems):
            names += first.design.prior_names([studies[member].study for member in members])
    return names


def fragment_uses(
    studies: Sequence[RoutedStudy], priors: Mapping[str, NormalPrior], problems: list[v1.Problem]
) -> list[FragmentUse]:
    uses: list[FragmentUse] = []
    for fragment, members in _groups(studies).items():
        first = studies[members[0]]
        with _blaming(first, problems):
            if any(use.fragment.name == fragment.name for use in uses):
                raise ValueError(f"another design has a different fragment named {fragment.name}")
            inputs = first.design.fragment_inputs([studies[member].study for member in members], priors)
            uses.append(FragmentUse(fragment, members, inputs))
    return uses
