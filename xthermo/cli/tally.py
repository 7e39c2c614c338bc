"""What a lazy result cannot warn of until it has been computed: bad points, and conditions far out of range."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xthermo import units
from xthermo.evaluate.cautions import warn_of_counts, warn_of_range
from xthermo.io.headings import TARGETS
from xthermo.io.slabs import Region
from xthermo.kernels.state import MISSING_INPUT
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
        warn_of_range(
            material, [(np.array(self._ends[name], float), own) for name, own in self._conversions.items()], 1
        )
        warn_of_counts(self._counts, MISSING_INPUT, 1)
