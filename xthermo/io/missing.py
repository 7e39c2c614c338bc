"""Numbers that stand for no value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

FILL_VALUES = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)
HUGE = 0.999e20  # from here up, as in 1e20, 1e30 and NetCDF's own 9.97e36


def blank_fills(values: NDArray[Any], also: Sequence[float] = ()) -> NDArray[np.float64]:
    """Return floats, with NaN for the customary fill values and for those in `also`."""
    numbers = np.array(values, float)
    kind = values.dtype if values.dtype.kind == "f" else float  # -999.9 is another number in float32
    with np.errstate(over="ignore"):
        fills = np.array([*FILL_VALUES, *also]).astype(kind)
    numbers[np.isin(numbers, fills) | ((np.abs(numbers) >= HUGE) & np.isfinite(numbers))] = np.nan
    return numbers
