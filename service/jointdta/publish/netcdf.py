"""Draws as a NetCDF file in the layout that ArviZ reads."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import h5netcdf
import h5py  # type: ignore[import-untyped, unused-ignore]
import numpy as np
from numpy.typing import NDArray

from jointdta import v1
from jointdta.draws import Draws
from jointdta.publish import cautions, repeat, words

_SAMPLE_STATS = {
    "lp__": ("lp", np.float64),
    "divergent__": ("diverging", np.bool_),
    "treedepth__": ("tree_depth", np.int64),
    "n_leapfrog__": ("n_steps", np.int64),
    "energy__": ("energy", np.float64),
}
_OF_STUDY = re.compile(r"(\w+)\[(\d+)\]")


def _place(name: str, result: v1.FitResult) -> tuple[str, str, str]:
    """The variable that holds a quantity and, unless it has one to itself, the dimension and coordinate."""
    if any(name == estimate.name for estimate in result.estimates):
        return name, "", ""
    kind, _, rest = name.partition("_")
    if kind in ("mu", "sd") and rest in words.EFFECTS:
        return kind, "effect", rest
    if kind == "correlation" and any(name == estimate.name for estimate in result.between_study):
        return kind, "effect_pair", rest
    if (found := _OF_STUDY.fullmatch(name)) and found[1] in words.EFFECTS:
        return f"study_{found[1]}", "study", result.studies[int(found[2]) - 1].id
    # Such a name may hold a user's text, which cannot be a variable's name.
    return "design_parameter", "parameter", name


def to_netcdf(result: v1.FitResult, draws: Draws) -> bytes:
    layout: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for measure in words.MEASURES:
        layout[measure, "test"] = [(test, f"{measure}_{n}") for n, test in enumerate(result.tests, start=1)]
    for name in draws.names:
        if name not in _SAMPLE_STATS:
            variable, dimension, coordinate = _place(name, result)
            layout.setdefault((variable, dimension), []).append((coordinate, name))

    reported = (*result.estimates, *result.between_study, *result.design_parameters)
    codes = {estimate.name: estimate.warnings for estimate in reported}
    attributes = _attributes(result)
    position = {name: index for index, name in enumerate(draws.names)}
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update(attributes)
        posterior = _group(file, "posterior", draws, attributes)
        for (variable, dimension), members in layout.items():
            coordinates, names = zip(*members, strict=True)
            values = draws.values[:, :, [position[name] for name in names]]
            if dimension and dimension not in posterior.dimensions:
                posterior.dimensions[dimension] = len(coordinates)
                labels = np.array([words.plain(label) for label in coordinates], dtype=object)
                posterior.create_variable(dimension, (dimension,), h5py.string_dtype(), data=labels)
            stored = _variable(posterior, variable, values if dimension else values[:, :, 0], [dimension])
            bare = (name.removeprefix("mu_").partition("[")[0] for name in names)
            if warnings := dict.fromkeys(code for name in (*names, *bare) for code in codes.get(name, ())):
                stored.attrs["warnings"] = words.plain("; ".join(warnings))

        statistics = _group(file, "sample_stats", draws, attributes)
        for name, (variable, kind) in _SAMPLE_STATS.items():
            if name in draws:
                _variable(statistics, variable, draws[name].astype(kind))
    return content.getvalue()


def _attributes(result: v1.FitResult) -> dict[str, str]:
    origin = result.provenance
    return {
        "fit_status": cautions.status(result),
        "warnings": "\n".join(
            words.plain(f"{warning.code}: {warning.message}") for warning in result.warnings
        ),
        "model": words.model_name(result),
        "seed": str(origin.spec.seed),
        "engine": f"{repeat.engine(result)} {origin.engine_version}",
        "inference_library": "jointdta",
        "inference_library_version": origin.jointdta_version,
    }


def _group(file: h5netcdf.File, name: str, draws: Draws, attributes: Mapping[str, str]) -> h5netcdf.Group:
    group = file.create_group(name)
    group.attrs.update(attributes)
    for dimension, size in zip(("chain", "draw"), draws.values.shape, strict=False):
        group.dimensions[dimension] = size
        group.create_variable(dimension, (dimension,), data=np.arange(size))
    return group


def _variable(
    group: h5netcdf.Group, name: str, values: NDArray[Any], more: Sequence[str] = ()
) -> h5netcdf.Variable:
    dimensions = ("chain", "draw", *filter(None, more))
    if values.dtype != np.bool_:
        return group.create_variable(name, dimensions, data=values)
    # NetCDF has no booleans. This is how xarray stores them.
    variable = group.create_variable(name, dimensions, data=values.astype(np.int8))
    variable.attrs["dtype"] = "bool"
    return variable
