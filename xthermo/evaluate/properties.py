"""The one call that computes any material."""

import math
from collections.abc import Iterable
from typing import Any

import xarray as xr

from xthermo import units
from xthermo.engine import engine_for
from xthermo.engine.base import Engine
from xthermo.engine.execute import Job, Source
from xthermo.errors import ThermoError, brief, suggest
from xthermo.evaluate import eager, result
from xthermo.evaluate.bulk import read_bulk
from xthermo.evaluate.composition import Group, read_amounts, takes
from xthermo.evaluate.frame import Frame
from xthermo.evaluate.inputs import Field, read_conditions, unit_of
from xthermo.evaluate.quantities import quantify
from xthermo.materials import Equilibrium, Material, MaterialLike, loading


def properties(
    material: MaterialLike,
    P: Any,
    T: Any,
    *,
    composition: Any = None,
    fractions: Any = None,
    variables: str | Iterable[str] | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Return the properties of a material at every pressure, temperature and composition given.

    Inputs broadcast by dimension name and must align exactly. A bad call raises a `ThermoError`. A bad
    point gets NaN and a reason in the variable `status`.

    Args:
        material: A material, or anything that `material()` takes, such as `"slb2011:olivine"`.
        P: The pressure: a DataArray with a `units` attribute, a pint quantity, or text like `"25 GPa"`.
        T: The temperature, likewise.
        composition: For a solution, `{endmember: molar fraction}` or a DataArray over `endmember`. For
            a composite, `{phase: composition}`. For an equilibrium, what `bulk()` returns.
        fractions: For a composite, `{phase: fraction}` or a DataArray over `phase`.
        variables: The names of the outputs. Only these, and `status`, are stored.
        chunks: As in `Dataset.chunk`. It makes the result lazy, as any Dask input does.

    Returns:
        A Dataset in SI units, of pint quantities if any input is one. It has the inputs as coordinates,
        and the material in its attributes.

    Examples:
        >>> ds = xt.properties("slb2011:olivine", "10 GPa", "1600 K", composition={"fo": 0.9, "fa": 0.1})
        >>> round(float(ds.density))
        3482
    """
    return calculate(material, P, T, composition, fractions, variables, chunks, stacklevel=2)


def calculate(
    source: MaterialLike,
    P: Any,
    T: Any,
    composition: Any,
    fractions: Any,
    variables: Any,
    chunks: Any,
    stacklevel: int | None,
) -> xr.Dataset:
    """Do the work of `properties`. Warnings point `stacklevel` frames above this one; None gives none."""
    material = loading.material(source)
    conditions = read_conditions(P, T)
    groups = read_groups(material, composition, fractions)
    components = tuple(groups[0].labels) if isinstance(material, Equilibrium) else ()
    inputs, sources = job_inputs(conditions, groups)
    job = Job(material, components, variable_names(material, engine_for(material, components), variables), sources)

    frame = Frame((what, array) for what, array in inputs if isinstance(array, xr.DataArray))
    arrays = [array.variable if isinstance(array, xr.DataArray) else xr.Variable((), array) for _, array in inputs]
    lazy = chunks is not None or any(array.chunks is not None for array in arrays)
    if not lazy:
        eager.require_memory(math.prod(frame.sizes.values()), job.height)
    for group in groups:
        frame.coords.pop(group.name, None)
    result.label_outputs(job, frame)
    attrs = {
        f"{role}_variable": result.record_condition(frame, role, field)
        for role, field in zip(result.SPELLINGS, conditions, strict=True)
    }
    for group in groups:
        result.record_amounts(frame, group, lazy)

    if lazy:
        from xthermo.evaluate.lazy import compute_lazily

        outputs = compute_lazily(job, arrays, frame.sizes, chunks)
    else:
        expanded = [frame.expand(array) for array in arrays]
        outputs = eager.compute_eagerly(job, expanded)
        if stacklevel is not None:
            eager.warn_of_range(job, expanded, stacklevel + 1)
            eager.warn_of_status(outputs["status"], stacklevel + 1)
    registry = conditions[0].registry or conditions[1].registry or registry_among([composition, fractions])
    return quantify(result.assemble(job, frame, outputs, attrs), registry)


def read_groups(material: Material, composition: Any, fractions: Any) -> list[Group]:
    """Return the checked composition and fractions of any material."""
    for name, given in (("composition", composition), ("fractions", fractions)):
        if given is not None and name not in takes(material) and not (isinstance(given, dict) and not given):
            other = "".join(f" It takes {wanted}=." for wanted in takes(material))
            raise ThermoError(f"{material.title} has no use for {name}. Leave it out.{other}")
    if isinstance(material, Equilibrium):
        return [read_bulk(material, composition)]
    return read_amounts(material, composition, fractions)


def job_inputs(
    conditions: tuple[Field, Field], groups: list[Group]
) -> tuple[list[tuple[str, Any]], tuple[Source, ...]]:
    inputs: list[tuple[str, Any]] = [
        (role, field.array) for role, field in zip(result.SPELLINGS, conditions, strict=True)
    ]
    sources = [Source(row, field.conversion.scale, field.conversion.offset) for row, field in enumerate(conditions)]
    for group in groups:
        for k, amount in sorted(group.amounts.items()):
            inputs.append((f"{group.name}[{group.labels[k]!r}]", amount))
            sources.append(Source(2 + group.first_row + k, group.scales[k] if group.scales else 1.0))
    return inputs, tuple(sources)


def variable_names(material: Material, engine: Engine, variables: Any) -> tuple[str, ...]:
    if variables is None:
        return engine.defaults
    if not isinstance(variables, Iterable):
        raise ThermoError(f"variables is {brief(variables)}. Give a list of names, such as ['density'].")
    names = [variables] if isinstance(variables, str) else list(variables)
    for name in names:
        if not isinstance(name, str) or (name not in engine.variables and name != "status"):
            raise ThermoError(f"{material.title} has no variable {brief(name)}. {suggest(name, engine.variables)}")
    return tuple(str(name) for name in dict.fromkeys(names) if name != "status")


def registry_among(values: Iterable[Any]) -> Any:
    """Return the class of the first pint quantity among amounts, which may be nested in mappings."""
    for value in values:
        unit = unit_of(value) if isinstance(value, xr.DataArray) else value
        found = (
            registry_among(value.values())
            if isinstance(value, dict)
            else type(unit)
            if units.is_quantity(unit)
            else None
        )
        if found:
            return found
    return None
