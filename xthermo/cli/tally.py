"""What a lazy result cannot warn of until it has been computed: bad points, and conditions far out of range."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xthermo import units
from xthermo.engine.execute import Job, Source
from xthermo.errors import ThermoWarning
from xthermo.evaluate.eager import warn_of_range
from xthermo.io.headings import TARGETS
from xthermo.io.slabs import Region
from xthermo.materials import Material
from xthermo.variables import STATUS_MEANINGS


class Tally:
    """Looks at each block of a result as it is written."""

    def __init__(self, result: xr.Dataset) -> None:
        self._counts = np.zeros(len(STATUS_MEANINGS), np.int64)
        self._ends: dict[str, list[float]] = {}
        self._conversions = {}
        for role, target in TARGETS.items():
            name = result.attrs[f"{role}_variable"]
            self._ends[name] = []
            self._conversions[name] = units.conversion(result[name].attrs["units"], target, role)

    def __call__(self, name: str, region: Region, block: NDArray[Any]) -> None:
        if name == "status" and not block.any():
            self._counts[0] += block.size
        elif name == "status":
            self._counts += np.bincount(block.ravel(), minlength=len(self._counts))
        elif name in self._ends and (finite := block[np.isfinite(block)]).size:
            self._ends[name] += [finite.min(), finite.max()]

    def warn(self, material: Material) -> None:
        sources = tuple(Source(row, *conversion[1:]) for row, conversion in enumerate(self._conversions.values()))
        warn_of_range(Job(material, (), (), sources), [np.array(ends, float) for ends in self._ends.values()], 1)
        if bad := self._counts[1:].sum():
            counts = zip(self._counts[1:], STATUS_MEANINGS[1:], strict=True)
            listed = ", ".join(f"{count} {meaning}" for count, meaning in counts if count)
            message = f"{bad} of {self._counts.sum()} points have NaN results: {listed}. See 'status'."
            warnings.warn(message, ThermoWarning, stacklevel=2)
