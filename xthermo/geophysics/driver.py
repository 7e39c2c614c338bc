"""Run a search for temperature over labelled inputs, eagerly or with one Dask task a chunk."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xthermo.engine import engine_for
from xthermo.engine.execute import Job
from xthermo.evaluate import eager, result
from xthermo.evaluate.frame import Frame, same_values
from xthermo.evaluate.inputs import Field
from xthermo.evaluate.properties import job_inputs, read_groups, registry_among, variable_names
from xthermo.evaluate.unpack import unpack
from xthermo.geophysics.points import Points, Values, first_cause
from xthermo.kernels.jit import Flags, Floats
from xthermo.kernels.state import OK, UNSTABLE
from xthermo.materials import Equilibrium, Material
from xthermo.progress import progress
from xthermo.units import Conversion
from xthermo.variables import DEFAULT, STATUS_MEANINGS

_BLOCK = 2**16  # points that are searched together
_KELVIN = Field(xr.DataArray(0.0), Conversion("K", 1.0))


class Search(Protocol):
    """Finds the temperature of points. It goes to Dask workers, and so must be picklable."""

    def __call__(self, points: Points, given: Mapping[str, Floats]) -> tuple[Floats, Values, Flags]:
        """Return the temperature, the job's variables there, and the status of the search itself."""


@dataclass(frozen=True)
class Request:
    """What `isentrope` and `invert` share with `properties`."""

    material: Material
    pressure: Field
    composition: Any
    fractions: Any
    variables: Any
    chunks: Any

    def registry(self, *others: Field) -> Any:
        """Return the class of the caller's pint quantities, if any input is one."""
        fields = (field.registry for field in (self.pressure, *others) if field.registry)
        return next(fields, None) or registry_among([self.composition, self.fractions])


@dataclass(frozen=True)
class _Task:
    """A search on NumPy arrays: the job's inputs less the temperature, then `given`, then `extras`."""

    job: Job
    search: Search
    given: Mapping[str, Conversion]
    extras: Mapping[str, Conversion]

    def run(self, arrays: Sequence[NDArray[Any]], parallel: bool, done: Callable[[int], object]) -> Floats:
        """Return an array with a last axis of the job's rows, the temperature and the status."""
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        out = np.empty((self.job.height + 2, math.prod(shape)))
        for start in range(0, out.shape[1], _BLOCK):
            block = out[:, start : start + _BLOCK]
            flat = [
                np.asarray(a.item() if a.size == 1 else np.broadcast_to(a, shape).flat[start : start + _BLOCK], float)
                for a in arrays
            ]
            with np.errstate(all="ignore"):
                self._fill(block, flat, parallel)
            done(block.shape[1])
        return np.moveaxis(out.reshape(len(out), *shape), 0, -1)

    def _fill(self, block: Floats, arrays: list[Floats], parallel: bool) -> None:
        size, count = block.shape[1], len(self.job.sources) - 1
        conversions = {**self.given, **self.extras}.items()
        in_si = {name: a * c.scale + c.offset for (name, c), a in zip(conversions, arrays[count:], strict=True)}
        given = {name: np.broadcast_to(in_si.pop(name), size) for name in self.given}
        T, found, status = self.search(Points(self.job, size, tuple(arrays[:count]), in_si, parallel), given)
        for name, rows in self.job.rows.items():
            block[rows] = found.rows[name]
        status = first_cause(status, np.where(status == OK, found.status, OK))
        block[-2], block[-1] = T, status
        block[:-1, (status != OK) & (status != UNSTABLE)] = np.nan


def _run_chunk(boxed: NDArray[np.object_], *arrays: NDArray[Any]) -> Floats:
    task: _Task = np.asarray(boxed).item()
    return task.run([np.asarray(array) for array in arrays], False, lambda count: None)


def _run_lazily(task: _Task, variables: Sequence[xr.Variable], sizes: Mapping[Hashable, int], chunks: Any) -> Any:
    import dask.array as da
    from dask.base import tokenize

    from xthermo.evaluate.lazy import apply_by_rows, chunk_sizes

    job, rows = task.job, task.job.height + 2
    chunked = chunk_sizes(chunks, sizes, variables, rows)
    inputs = [v.to_base_variable().chunk({d: chunked[d] for d in v.dims}) if v.dims else v for v in variables]
    token = tokenize(job.material, job.components, job.names, job.sources, task.search, task.given, task.extras)
    boxed = da.Array({(f"search-{token}",): np.array(task, object)}, f"search-{token}", (), meta=np.empty((), object))
    return apply_by_rows(_run_chunk, [xr.Variable((), boxed), *inputs], rows).transpose(*sizes, ...).data


def _unpack(job: Job, name: str, block: Any) -> Any:
    finish, shape, dtype = unpack(job, name)
    rows = block[..., job.rows[name]]
    if isinstance(block, np.ndarray):
        return finish(rows)
    last, chunks = block.ndim - 1, (*block.chunks[:-1], *((length,) for length in shape))
    meta: NDArray[Any] = np.empty((0,) * len(chunks), dtype)
    return rows.map_blocks(finish, drop_axis=last, new_axis=range(last, len(chunks)), chunks=chunks, meta=meta)


def _set_aside(array: Any) -> Any:
    """Rename an input's coordinates and dimensions, such as `temperature`, that the result needs for itself."""
    own = {*array.coords, *array.dims} if isinstance(array, xr.DataArray) else set()
    for taken in own & {"temperature", *DEFAULT}:
        name = f"{taken}_input"
        while name in own:
            name += "_input"
        array = array.rename({taken: name})
    return array


def _record(frame: Frame, name: str, field: Field) -> str:
    """Make an input a coordinate, unless it is one already, and return its name."""
    given, attrs = field.array.variable, {"long_name": name.replace("_", " "), "units": field.conversion.unit}
    if name in frame.indexes and same_values(frame.coords[name], given) and "units" in frame.coords[name].attrs:
        return name
    if name in frame.indexes or (name in frame.sizes and (given.dims != (name,) or given.chunks)):
        name = f"{name}_input"
    frame.put(name, xr.Variable(given.dims, given.data, attrs))
    return name


def _field_set_aside(field: Field) -> Field:
    return Field(_set_aside(field.array), field.conversion, field.registry)


def solve(
    request: Request,
    search: Search,
    given: Mapping[str, Field],
    *,
    extras: Mapping[str, Field] | None = None,
    recorded: Mapping[str, Field],
    stacklevel: int,
) -> xr.Dataset:
    """Return the usual Dataset and `temperature`, without pint units and without a warning of bad points.

    The search gets the inputs `given` as they are, and `extras` as part of its points. The inputs
    `recorded` become coordinates, and the attribute `<name>_variable` says what each is called.
    """
    material, pressure = request.material, _field_set_aside(request.pressure)
    given, extras, recorded = (
        {name: _field_set_aside(field) for name, field in (fields or {}).items()}
        for fields in (given, extras, recorded)
    )
    groups = read_groups(material, request.composition, request.fractions)
    for group in groups:
        group.amounts = {k: _set_aside(amount) for k, amount in group.amounts.items()}
    components = tuple(groups[0].labels) if isinstance(material, Equilibrium) else ()
    (first, _, *amounts), sources = job_inputs((pressure, _KELVIN), groups)
    names = variable_names(material, engine_for(material, components), without(request.variables, ["temperature"]))
    job = Job(material, components, names, sources)
    task = _Task(job, search, *({name: field.conversion for name, field in own.items()} for own in (given, extras)))

    others = [(name, field.array) for name, field in (*given.items(), *extras.items())]
    frame = Frame((what, array) for what, array in (first, *others, *amounts) if isinstance(array, xr.DataArray))
    arrays = [a.variable if isinstance(a, xr.DataArray) else xr.Variable((), a) for _, a in (first, *amounts, *others)]
    lazy = request.chunks is not None or any(array.chunks is not None for array in arrays)
    if not lazy:
        eager.require_memory(math.prod(frame.sizes.values()), job.height + 2)
    for group in groups:
        frame.coords.pop(group.name, None)
    result.label_outputs(job, frame)
    attrs = {
        "pressure_variable": result.record_condition(frame, "pressure", pressure),
        "temperature_variable": "temperature",
        **{f"{name}_variable": _record(frame, name, field) for name, field in recorded.items()},
    }
    for group in groups:
        result.record_amounts(frame, group, lazy)

    if lazy:
        block = _run_lazily(task, arrays, frame.sizes, request.chunks)
    else:
        expanded = [frame.expand(array) for array in arrays]
        with progress(math.prod(frame.sizes.values()), material.name or material.kind) as done:
            block = task.run(expanded, True, done)
        eager.warn_of_range(job, [expanded[0], block[..., -2]], stacklevel + 1)
    outputs = {name: _unpack(job, name, block) for name in names} | {"status": block[..., -1].astype(np.int8)}
    ds = result.assemble(job, frame, outputs, attrs)
    ds["status"].attrs.update(result.status_attrs(len(STATUS_MEANINGS)))
    ds["temperature"] = xr.Variable(frame.dims, block[..., -2], {"long_name": "temperature", "units": "K"})
    return xr.Dataset({name: ds.variables[name] for name in ("temperature", *names, "status")}, ds.coords, ds.attrs)


def without(variables: Any, unwanted: Iterable[str]) -> Any:
    """Return the argument `variables` less some names. One that is not a list of names is left for its check."""
    if not isinstance(variables, Iterable):
        return variables
    names, unwanted = [variables] if isinstance(variables, str) else variables, set(unwanted)
    return [name for name in names if not (isinstance(name, str) and name in unwanted)]


def warn_of_status(ds: xr.Dataset, stacklevel: int) -> None:
    """Count the bad points of an eager result in one warning."""
    if ds["status"].chunks is None:
        eager.warn_of_status(ds["status"].to_numpy(), stacklevel + 1)
