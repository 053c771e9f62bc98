"""The installed design plugins."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import Distribution, EntryPoint, entry_points

from jointdta import v1
from jointdta.plugin import Design, Fragment, Study
from jointdta.plugin.study import expand
from jointdta.routing.layouts import gates, layouts
from jointdta.routing.patterns import count_messages
from jointdta.routing.reading import PluginError, describe, read

GROUP = "jointdta.designs"

_OWN_PACKAGE = "jointdta "
_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_LAYOUT = re.compile(r"[-+.*]{3}( [-+.*]{3})*")
_EXAMPLE_TESTS = ("A", "B")


@dataclass(frozen=True)
class Registry:
    designs: Mapping[str, Design]
    """jointdta's own first, then by name."""
    packages: Mapping[str, str]
    """By design, such as "jointdta 0.1.0"."""
    failures: tuple[tuple[str, v1.Warning], ...]
    """The plugins that are left out, each with the name that it claimed."""


@cache
def installed() -> Registry:
    return load(entry_points(group=GROUP))


def load(points: Iterable[EntryPoint]) -> Registry:
    """Loads every plugin that works. The result does not depend on the order of `points`."""
    claims: dict[str, list[tuple[str, EntryPoint]]] = defaultdict(list)
    for point in points:
        claims[point.name].append((_package(point.dist), point))
    designs: dict[str, Design] = {}
    packages: dict[str, str] = {}
    failures: list[tuple[str, v1.Warning]] = []

    def leave_out(name: str, package: str, code: str, cause: str) -> None:
        message = f'The design plugin "{name}" from {package} is left out: {cause}.'
        failures.append((name, v1.Warning(code=code, message=message)))

    def is_own(name: str) -> bool:
        return any(package.startswith(_OWN_PACKAGE) for package, _ in claims[name])

    for name in sorted(claims, key=lambda name: (not is_own(name), name)):
        rivals = sorted(claims[name], key=lambda claim: claim[0])
        for package, point in rivals:
            if len(rivals) > 1 and not package.startswith(_OWN_PACKAGE):
                others = " and ".join(other for other, rival in rivals if rival is not point)
                leave_out(name, package, "plugin_duplicate", f"{others} supplies a design of that name too")
                continue
            try:
                design = _instantiate(point)
                _check_fragment(design, designs.values())
                _check_example(design)
            except (Exception, SystemExit) as error:
                leave_out(name, package, "plugin_broken", describe(error))
            else:
                designs[name], packages[name] = design, package
    return Registry(designs, packages, tuple(failures))


def list_designs(registry: Registry | None = None) -> v1.ListDesignsResponse:
    registry = registry or installed()
    response = v1.ListDesignsResponse(warnings=[warning for _, warning in registry.failures])
    for name, design in registry.designs.items():
        example = _example(design, 1 if design.has_gate else None)
        response.designs.add(
            name=name,
            description=design.description,
            package=registry.packages[name],
            has_gate=design.has_gate,
            must_be_named=design.must_be_named,
            example=v1.Study(
                id=example.id,
                design=name,
                gate=example.tests[1] if design.has_gate else "",
                counts=count_messages(example.counts),
            ),
        )
    return response


@cache
def _package(distribution: Distribution | None) -> str:
    if distribution is None:
        return "an unknown package"
    metadata = distribution.metadata
    return f"{metadata['Name']} {metadata['Version']}"


def _instantiate(point: EntryPoint) -> Design:
    kind = point.load()
    if not (isinstance(kind, type) and issubclass(kind, Design)):
        raise PluginError(f"{point.value} is not a subclass of jointdta.plugin.Design")
    design = kind()
    for attribute in ("name", "description", "layouts", "example"):
        if not getattr(design, attribute, None):
            raise PluginError(f"it has no {attribute}")
    if design.name != point.name:
        raise PluginError(f'its class is named "{design.name}", unlike its entry point')
    if not _NAME.fullmatch(design.name):
        raise PluginError("its name must be lower-case words joined by underscores")
    if not isinstance(design.description, str):
        raise PluginError("its description must be text")
    if not all(isinstance(flag, bool) for flag in (design.has_gate, design.must_be_named)):
        raise PluginError("has_gate and must_be_named must be True or False")
    if isinstance(design.layouts, str) or not all(map(_LAYOUT.fullmatch, design.layouts)):
        raise PluginError('its layouts must be a list such as ["*.* .**"]')
    if design.default_gate not in (None, *gates(design)):
        raise PluginError("default_gate must be 0 or 1, and needs has_gate")
    return design


def _check_fragment(design: Design, others: Iterable[Design]) -> None:
    fragment = design.fragment
    if fragment is None:
        return
    if not isinstance(fragment, Fragment) or not _NAME.fullmatch(fragment.name):
        raise PluginError("its fragment must be a Fragment, named in lower-case words joined by underscores")
    if type(design).fragment_inputs is Design.fragment_inputs:
        raise PluginError("it has a fragment but no fragment_inputs")
    for other in others:
        if other.fragment and other.fragment.name == fragment.name and other.fragment != fragment:
            raise PluginError(f'the design {other.name} has a different fragment named "{fragment.name}"')


def _check_example(design: Design) -> None:
    for gate in gates(design):
        study = _example(design, gate)
        if not any(study.counts.keys() <= layout for layout in layouts(design, gate, 2)):
            raise PluginError("its example fits none of its layouts")
        if errors := read(design, study).messages("error"):
            raise PluginError(f"it refuses its own example: {errors[0].rstrip('.')}")


def _example(design: Design, gate: int | None) -> Study:
    counts = {pattern: n for rows, n in design.example.items() for pattern in expand(rows, gate)}
    if not all(isinstance(n, int) and 0 <= n < 2**31 for n in counts.values()):
        raise PluginError("its example's counts must be whole numbers, 0 or more")
    return Study(f"Example of {design.name}", _EXAMPLE_TESTS, counts, gate)
