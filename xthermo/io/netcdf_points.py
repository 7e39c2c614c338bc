"""The points of a user's NetCDF file, read block by block, and only by the process that opened it."""

import contextlib
import itertools
import uuid
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xthermo.errors import ThermoError, ThermoWarning, brief
from xthermo.io.headings import Heading, read_heading
from xthermo.io.missing import blank_fills
from xthermo.io.points import Points
from xthermo.io.slabs import Region, edges, load
from xthermo.io.tables.numerals import is_plain

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_READ_WHOLE = 2**16  # values
_UNIT_ATTRIBUTES = ("units", "unit", "Units", "Unit", "UNITS")


@dataclass(frozen=True)
class _Block:
    """A block of a file that is read when it is used. Pickled, it becomes its values.

    So a worker on another machine is sent the numbers, just before it needs them, and never the path.
    """

    read: Callable[[Region], NDArray[np.float64]]
    region: Region
    key: Hashable

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.float64]:
        return self.read(self.region)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self.read(self.region),)

    def __dask_tokenize__(self) -> Hashable:
        return self.key


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    """Return the limits beyond which the file says that a value is missing. CF gives them as packed."""
    attrs, encoding = variable.attrs, variable.encoding
    try:
        ends = attrs.get("valid_range", [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)])
        low, high = (float(end) for end in ends)
    except (TypeError, ValueError):
        return -np.inf, np.inf
    given = [np.asarray(attrs[key]).dtype.kind for key in ("valid_range", "valid_min", "valid_max") if key in attrs]
    if np.dtype(encoding.get("dtype", float)).kind in "iu" and "f" not in given:
        scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
        low, high = sorted(((low - 0.5) * scale + offset, (high + 0.5) * scale + offset))
    return low, high


def _unwritten(variable: xr.Variable) -> list[float]:
    """Return what NetCDF gives for integers that were never written, if the variable names no fill value."""
    encoding = variable.encoding
    stored = np.dtype(encoding.get("dtype", float))
    if stored.kind not in "iu" or stored.itemsize == 1 or "_FillValue" in encoding:
        return []
    packing = {key: encoding[key] for key in ("scale_factor", "add_offset") if key in encoding}
    fill = xr.Variable((), np.array(netCDF4.default_fillvals[stored.str[1:]], stored), packing)
    return [float(xr.decode_cf(xr.Dataset({"fill": fill}))["fill"])]


class NetcdfPoints(Points):
    """The variables of a Dataset. Large inputs are lazy."""

    noun = "variable"

    def __init__(self, ds: xr.Dataset, missing: Sequence[str]) -> None:
        self._ds, self.attrs = ds, ds.attrs
        self._missing = [float(text) for text in missing if is_plain(text)]
        self._chunks: Mapping[Hashable, int] = {}
        self.headings = {}
        for name, variable in ds.variables.items():
            heading = read_heading(str(name))
            unit = next((str(variable.attrs[key]) for key in _UNIT_ATTRIBUTES if key in variable.attrs), "")
            self.headings[str(name)] = Heading(heading.name, unit.strip() or heading.unit)

    def read_in(self, chunks: Mapping[Hashable, int]) -> bool:
        self._chunks = chunks
        return True

    def values(self, key: str, unit: str | None, target: str | None) -> xr.DataArray:
        variable = self._ds.variables[key].to_base_variable()
        if variable.dtype.kind not in "iuf":
            raise ThermoError(f"the variable {key!r} holds {variable.dtype} values, not numbers. Name another.")
        (low, high), fills = _valid_range(variable), [*self._missing, *_unwritten(variable)]

        def read(region: Region) -> NDArray[np.float64]:
            numbers = blank_fills(load(variable, region, key), fills)
            numbers[(numbers < low) | (numbers > high)] = np.nan
            return numbers

        data = read(()) if variable.size <= _READ_WHOLE else self._lazily(read, variable)
        labels = {dim: self._ds[dim].variable for dim in variable.dims if dim in self._ds.indexes}
        unit = unit or self.headings[key].unit
        return xr.DataArray(data, labels, variable.dims, key, attrs={"units": unit} if unit else {})

    def _lazily(self, read: Callable[[Region], NDArray[np.float64]], variable: xr.Variable) -> Any:
        import dask.array as da
        from dask._task_spec import Task

        name = f"read-{uuid.uuid4().hex}"
        chunks = da.core.normalize_chunks(tuple(self._chunks.get(dim, -1) for dim in variable.dims), variable.shape)
        graph = {}
        for blocks in itertools.product(*(enumerate(edges(own)) for own in chunks)):
            key = (name, *(k for k, _ in blocks))
            graph[key] = Task(key, np.asarray, _Block(read, tuple(cut for _, cut in blocks), key))
        return da.Array(graph, name, chunks, meta=np.empty((0,) * variable.ndim))

    def kept(self, *, as_text: bool) -> xr.Dataset:
        """Times stay the numbers that they are in the file, unless they are to be written as text."""
        with contextlib.suppress(ValueError, OverflowError, TypeError), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of dates that NumPy cannot hold, which cftime then does
            return xr.decode_cf(self._ds, decode_timedelta=False) if as_text else self._ds
        return self._ds


def require_whole(path: Path) -> None:
    """Refuse a classic file that was cut short, for which the library would make up zeros."""
    with netCDF4.Dataset(path) as file:
        if file.groups:
            warnings.warn(f"only the root of {path} is read, not its groups.", ThermoWarning, stacklevel=2)
        if file.data_model.startswith("NETCDF3"):
            needed = sum(variable.size * variable.dtype.itemsize for variable in file.variables.values())
            if path.stat().st_size < needed + _least_header(file):
                raise ThermoError("it is shorter than its header says. Copy it again.")


def _least_header(file: Any) -> int:
    """Return the bytes that the header of a classic file takes, in the most compact of its versions."""

    def padded(content: Any) -> int:
        size = (
            len(content.encode(errors="ignore").replace("\ufffd".encode(), b"?")) if isinstance(content, str) else None
        )
        return 4 + -(-(np.asarray(content).nbytes if size is None else size) // 4) * 4

    def attributes(owner: Any) -> int:
        return 8 + sum(padded(key) + 4 + padded(owner.getncattr(key)) for key in owner.ncattrs())

    variables = sum(padded(name) + 16 + 4 * v.ndim + attributes(v) for name, v in file.variables.items())
    return int(24 + sum(padded(name) + 4 for name in file.dimensions) + attributes(file) + variables)


@contextlib.contextmanager
def open_netcdf(path: Path, missing: Sequence[str]) -> Iterator[NetcdfPoints]:
    """Open a file for reading only. Packed integers are unpacked and fill values masked."""
    path = path.resolve()  # so that the library cannot take the name for an address
    try:
        require_whole(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)  # of several fill values, which all count
            ds = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False)
    except ThermoError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, AttributeError) as problem:
        cause = getattr(problem, "strerror", None) or brief(problem)
        raise ThermoError(f"it is not a readable NetCDF file ({cause}). Copy or write it again.") from problem
    with ds:
        yield NetcdfPoints(ds, missing)
