"""Lazy results: one `apply_ufunc` task a chunk gives all the variables, as rows of one array."""

import functools
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from numpy.typing import NDArray

from xthermo.engine.execute import Execution, Job
from xthermo.errors import ThermoError, brief, suggest
from xthermo.evaluate.unpack import unpack

# Of all the variables together, when chunks are "auto". Above 32 MiB, glibc maps fresh pages for every chunk.
CHUNK_BYTES = 30 * 2**20
_ROW = "xthermo_row"


def chunk_sizes(
    chunks: Any, sizes: Mapping[Hashable, int], variables: Sequence[xr.Variable], rows: int
) -> dict[Hashable, Any]:
    """Return the chunks along each dimension: those asked for, or else the inputs' own, made to agree."""
    own: dict[Hashable, Any] = {}
    for dim, size in sizes.items():
        ends = {int(end) for v in variables if v.chunks and dim in v.dims for end in np.cumsum(v.chunksizes[dim])}
        own[dim] = tuple(np.diff(sorted(ends | {0, size})).tolist()) or (0,)
    if chunks is None:
        return own
    if isinstance(chunks, Mapping):
        for dim in chunks.keys() - sizes.keys():
            raise ThermoError(f"chunks names {brief(dim)}, which no input has. {suggest(dim, map(str, sizes))}")
        asked = [own[dim] if chunks.get(dim) is None else chunks[dim] for dim in sizes]
    else:
        asked = list(chunks) if isinstance(chunks, tuple | list) else [chunks] * len(sizes)
    try:
        if any(isinstance(c, int) and (c == 0 or c < -1) for c in asked):
            raise ValueError("a chunk has at least one point")
        found = da.core.normalize_chunks(tuple(asked), tuple(sizes.values()), limit=CHUNK_BYTES // rows, dtype=float)
    except (ValueError, TypeError) as problem:
        raise ThermoError(f"chunks={brief(chunks)}: {problem}. Give 'auto', a size, or {{dimension: size}}.") from None
    return dict(zip(sizes, found, strict=True))


def apply_by_rows(function: Callable[..., Any], variables: Sequence[xr.Variable], rows: int) -> Any:
    """Apply a function that broadcasts its inputs and adds a last axis of `rows`."""
    with warnings.catch_warnings():
        # Dask warns that broadcasting makes more chunks than any input has, which is what a grid is for.
        warnings.simplefilter("ignore", da.PerformanceWarning)
        return xr.apply_ufunc(
            function,
            *variables,
            output_core_dims=[[_ROW]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {_ROW: rows}},
            keep_attrs=False,
        )


def _compute_chunk(boxed: NDArray[np.object_], *arrays: NDArray[Any]) -> NDArray[np.float64]:
    execution = Execution(np.asarray(boxed).item(), [np.asarray(array) for array in arrays], spare_rows=1)
    execution.run(parallel=False)
    execution.out[-1] = execution.status
    return np.moveaxis(execution.out.reshape(len(execution.out), *execution.shape), 0, -1)


def _pick(blocks: list[NDArray[np.float64]], rows: slice, finish: Callable[[Any], Any]) -> Any:
    return finish(blocks[0][..., rows])  # a list of one: having Dask join it would copy the whole chunk


def _status(block: NDArray[np.float64]) -> NDArray[np.int8]:
    return block[..., 0].astype(np.int8)


def compute_lazily(
    job: Job, variables: Sequence[xr.Variable], sizes: Mapping[Hashable, int], chunks: Any
) -> dict[str, Any]:
    """Return a Dask array for each variable of the job and for `status`."""
    rows = job.height + 1
    chunked = chunk_sizes(chunks, sizes, variables, rows)
    inputs = [
        v.to_base_variable().chunk({dim: chunked[dim] for dim in v.dims}) if v.dims or v.chunks else v
        for v in variables
    ]
    # As a chunk of its own, the material goes into the graph once, and not into every task.
    name = f"material-{tokenize(job.material, job.components, job.names, job.sources)}"
    boxed = da.Array({(name,): np.array(job, object)}, name, (), meta=np.empty((), object))
    block = apply_by_rows(_compute_chunk, [xr.Variable((), boxed), *inputs], rows).data

    def pick(name: str, place: slice, finish: Callable[[Any], Any], shape: tuple[int, ...], dtype: type) -> Any:
        own, extra = tuple(range(len(sizes))), tuple(range(block.ndim, block.ndim + len(shape)))
        return da.blockwise(
            functools.partial(_pick, rows=place, finish=finish),
            (*own, *extra),
            block,
            (*own, len(own)),
            name=f"{name}-{tokenize(block.name, name)}",
            new_axes=dict(zip(extra, shape, strict=True)),
            align_arrays=False,
            meta=np.empty((0,) * (len(own) + len(extra)), dtype),
        )

    arrays = {name: pick(name, place, *unpack(job, name)) for name, place in job.rows.items()}
    return {**arrays, "status": pick("status", slice(-1, None), _status, (), np.int8)}


def stack_lazily(parts: Sequence[xr.Variable], sizes: Mapping[Hashable, int]) -> Any:
    """Return variables broadcast against each other, and stacked along a last axis that is one chunk."""
    chunked = chunk_sizes(None if any(part.chunks for part in parts) else "auto", sizes, parts, len(parts))
    arrays = [part.chunk({dim: chunked[dim] for dim in part.dims}) if part.dims else part for part in parts]
    return apply_by_rows(_stack, arrays, len(parts)).transpose(*sizes, _ROW).data


def _stack(*arrays: NDArray[Any]) -> NDArray[np.float64]:
    return np.stack(np.broadcast_arrays(*arrays), axis=-1, dtype=float)
