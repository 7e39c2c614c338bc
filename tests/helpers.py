"""Short ways to make inputs."""

import numpy as np
import xarray as xr


def pascals(values, dims="point"):
    return labelled(values, dims, units="Pa")


def kelvins(values, dims="point"):
    return labelled(values, dims, units="K")


def labelled(values, dims="point", **attrs):
    values = np.asarray(values, float)
    return xr.DataArray(values, dims=dims if values.ndim else (), attrs=attrs)
