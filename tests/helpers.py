"""Short ways to make inputs, and to check derivatives."""

import warnings

import numpy as np
import xarray as xr

import xthermo as xt


def pascals(values, dims="point"):
    return labelled(values, dims, units="Pa")


def kelvins(values, dims="point"):
    return labelled(values, dims, units="K")


def labelled(values, dims="point", **attrs):
    values = np.asarray(values, float)
    return xr.DataArray(values, dims=dims if values.ndim else (), attrs=attrs)


def at(material, P, T, **options):
    """Return the properties at pressures in Pa and temperatures in K."""
    return xt.properties(material, pascals(P), kelvins(T), **options)


def quietly(material, P, T, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xt.ThermoWarning)
        return at(material, P, T, **options)


def around(material, P, T, dP, dT, **options):
    """Return the properties at a point, and functions that give their derivatives in P and in T.

    The differences are of fourth order, so steps large enough to beat rounding leave little truncation.
    """
    steps = np.array([-2.0, -1, 1, 2])
    weights = labelled([1, -8, 8, -1]) / 12
    ds = quietly(material, [P, *(P + dP * steps), *[P] * 4], [*[T] * 5, *(T + dT * steps)], **options)

    def derivative(points, step):
        return lambda name: (ds[name].isel(point=points) * weights).sum("point", skipna=False).values / step

    return ds.isel(point=0), derivative(slice(1, 5), dP), derivative(slice(5, 9), dT)


def assert_consistent(material, P, T, dP=2e6, dT=0.2, rtol=1e-6, **options):
    """Assert V = ∂G/∂P and S = −∂G/∂T, and the second derivatives against differences of V and S."""
    here, by_P, by_T = around(material, P, T, dP, dT, **options)
    assert here.status == 0
    V = here.molar_volume
    np.testing.assert_allclose(by_P("molar_gibbs"), V, rtol=rtol)
    np.testing.assert_allclose(-by_T("molar_gibbs"), here.molar_entropy, rtol=rtol, atol=1e-7)
    np.testing.assert_allclose(-V / by_P("molar_volume"), here.isothermal_bulk_modulus, rtol=rtol)
    np.testing.assert_allclose(by_T("molar_volume") / V, here.thermal_expansivity, rtol=rtol, atol=1e-13)
    np.testing.assert_allclose(-by_P("molar_entropy") / V, here.thermal_expansivity, rtol=rtol, atol=1e-13)
    np.testing.assert_allclose(T * by_T("molar_entropy"), here.molar_heat_capacity_p, rtol=rtol, atol=1e-9)
