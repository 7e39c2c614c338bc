"""The file that a command writes, in the format that its name asks for."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from xthermo.cli.options import bundle, compression_option, float32_option, output_option
from xthermo.cli.tally import Tally
from xthermo.errors import ThermoError
from xthermo.materials import Material

_NETCDF = (".nc", ".nc4", ".cdf", ".netcdf")
_SEPARATORS = {".csv": ",", ".tsv": "\t"}


class Output(NamedTuple):
    output: Path
    compression: int = 0
    float32: bool = False

    @property
    def is_text(self) -> bool:
        return self.output.suffix.lower() in _SEPARATORS

    def check(self) -> None:
        """Refuse what could not be written, before any work is done."""
        suffix = self.output.suffix.lower()
        if suffix not in (*_NETCDF, ".zarr", *_SEPARATORS):
            raise ThermoError(f"cannot tell the format of {self.output}. End its name in .nc, .zarr, .csv or .tsv.")
        if self.compression and suffix not in _NETCDF:
            raise ThermoError(f"--compression is for NetCDF, and {self.output} is not. Leave it out.")

    def write(
        self, ds: xr.Dataset, material: Material, inputs: Sequence[Hashable], results: Sequence[Hashable]
    ) -> None:
        """Write a Dataset, and warn of its bad points. A table has the columns `inputs` and then `results`."""
        tally, suffix = Tally(ds), self.output.suffix.lower()
        single = [name for name in results if self.float32 and ds[name].dtype.kind == "f"]
        if self.is_text:
            from xthermo.io.tables.writing import write_csv

            ds = ds.assign({name: ds.variables[name].astype("f4") for name in single})
            write_csv(ds, [*inputs, *results], self.output, separator=_SEPARATORS[suffix], watch=tally)
        elif suffix in _NETCDF:
            from xthermo.io.netcdf import write_netcdf

            write_netcdf(ds, self.output, compression=self.compression, float32=single, watch=tally)
        else:
            from xthermo.io.zarr import write_zarr

            write_zarr(ds, self.output, float32=single, watch=tally)
        tally.warn(material)


output_options = bundle("output", Output, output_option, compression_option, float32_option)
