"""`ds.thermo`: finds the inputs in a Dataset, and writes results. It holds no physics."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

import xarray as xr

from xthermo.evaluate import discover
from xthermo.evaluate.properties import calculate
from xthermo.materials import MaterialLike


@xr.register_dataset_accessor("thermo")
class ThermoAccessor:
    """The methods under `ds.thermo`. None of them changes the Dataset."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def properties(
        self,
        material: MaterialLike | None = None,
        *,
        P: Any = None,
        T: Any = None,
        composition: Any = None,
        fractions: Any = None,
        variables: str | Iterable[str] | None = None,
        chunks: Any = None,
    ) -> xr.Dataset:
        """Return the properties of a material at the Dataset's conditions, as `xthermo.properties` does.

        It looks for `P` or `pressure`, `T` or `temperature`, `composition` and `fractions`, in any letter
        case. Each keyword may name another variable, or give the input itself. With no material it uses
        the one that the Dataset records, so a saved result computes itself again.

        Examples:
            >>> ds = xt.grid(pressure="0:10:3 GPa", temperature="300 K").thermo.properties("slb2011:periclase")
            >>> ds.density.values.round()
            array([3585., 3689., 3785.])
        """
        ds = self._ds
        chosen = discover.material_of(ds, material)
        P, T = discover.condition(ds, "pressure", P), discover.condition(ds, "temperature", T)
        found = discover.amounts(ds, chosen, composition=composition, fractions=fractions)
        return calculate(chosen, P, T, found["composition"], found["fractions"], variables, chunks, stacklevel=2)

    def to_netcdf(self, path: str | PathLike[str], *, compression: int | bool = False, float32: bool = False) -> None:
        """Write CF-conforming NetCDF-4, computing a lazy result chunk by chunk.

        The file appears under its name only when it is whole, so an older one survives any failure.

        Args:
            path: Where to write.
            compression: A zlib level from 1 to 9, or True for a quick one.
            float32: Store the results in single precision. Coordinates keep theirs.
        """
        from xthermo.io.netcdf import write_netcdf

        write_netcdf(self._ds, path, compression=compression, float32=float32)

    def to_zarr(self, path: str | PathLike[str], *, float32: bool = False) -> None:
        """Write a Zarr store, as `to_netcdf` writes a file. It needs the extra `xthermo[zarr]`."""
        from xthermo.io.zarr import write_zarr

        write_zarr(self._ds, path, float32=float32)
