import numpy as np
import pint
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xthermo as xt
from tests.helpers import labelled


@pytest.mark.parametrize(("km", "GPa"), [(400, 13.35), (670, 23.83), (2891, 135.75), (5149.5, 328.85), (6371, 363.85)])
def test_pressure_is_that_of_the_prem_paper(km, GPa):
    assert float(xt.pressure_at(f"{km} km")) / 1e9 == pytest.approx(GPa, abs=0.006)  # they have two decimals


def test_prem_polynomials_give_the_published_table(sample):
    depth, _, _, density, _, v_s = np.loadtxt(sample("seismic/prem.txt"))[2:, :6].T  # its top lacks the ocean
    depth += 0.01 * np.r_[1, np.diff(depth) == 0]
    prem = xt.reference_earth("prem", (depth, "m"))
    np.testing.assert_allclose(prem.density, density, rtol=2e-5)
    np.testing.assert_allclose(prem.shear_wave_velocity, v_s, rtol=3e-4)  # the table is of the anisotropic model


def test_prem_has_its_own_ocean_and_attenuation(sample):
    published = xr.load_dataset(sample("tomography/PREM_1s_depth.nc"))
    published = published.isel(depth=(published.depth > 221) | (published.depth < 24))  # where it is isotropic
    prem = xt.reference_earth("prem", published.depth)
    np.testing.assert_allclose(prem.p_wave_velocity, 1e3 * published.vpv, rtol=2e-5)
    np.testing.assert_allclose(prem.shear_quality_factor.fillna(0), published.qmu)
    np.testing.assert_allclose(prem.bulk_quality_factor, published.qkappa)


@pytest.mark.parametrize("name", ["prem", "ak135"])
def test_a_model_has_the_mass_of_the_earth_and_can_be_interpolated(name):
    model = xt.reference_earth(name)
    assert float(model.gravity[0]) == pytest.approx(9.8156, rel=2e-4)
    assert "Geophys" in model.references or "doi" in model.references
    assert float(model.shear_wave_velocity.interp(depth=4000e3)) == 0
    np.testing.assert_allclose(model.pressure, xt.pressure_at(model.depth, name))


def test_ak135_has_its_velocities_on_both_sides_of_660_km():
    model = xt.reference_earth("ak135", ([660, 660.001], "km"))
    np.testing.assert_allclose(model.p_wave_velocity, [10200, 10790.9], rtol=1e-6)


def test_changing_a_returned_model_leaves_the_next_one_alone():
    xt.reference_earth().density[:] = 0
    assert xt.reference_earth().density.min() == 1020


@given(st.floats(0, 6300), st.sampled_from(["prem", "ak135"]))
def test_depth_at_undoes_pressure_at(km, model):
    assert float(xt.depth_at(xt.pressure_at((km, "km"), model), model)) == pytest.approx(1e3 * km, abs=1e-3)


def test_pressure_keeps_labels_laziness_and_the_callers_registry():
    depth = labelled([[100, 200], [300, 400]], ("x", "y"), units="kilometers")
    eager, lazy = xt.pressure_at(depth), xt.pressure_at(depth.chunk(1))
    assert lazy.chunks
    assert eager.attrs == {"long_name": "pressure", "units": "Pa"}
    xr.testing.assert_identical(lazy.compute(), eager)
    np.testing.assert_array_equal(eager.depth, depth)
    registry = pint.UnitRegistry()
    assert (xt.pressure_at(registry.Quantity(400, "km")).data / registry.GPa).to("").m == pytest.approx(
        13.352, abs=1e-3
    )


def test_a_height_is_a_negative_depth():
    assert xt.pressure_at(labelled(-400, units="km", positive="up")).item() == xt.pressure_at("400 km").item()


def test_a_depth_outside_the_earth_is_nan_with_a_warning():
    with pytest.warns(xt.ThermoWarning, match="2 of 4 values of the depth lie outside"):
        pressure = xt.pressure_at(([-1, 100, np.nan, 7000], "km"))
    assert pressure.isnull().values.tolist() == [True, False, True, True]


def test_a_callers_own_model_may_use_any_units_and_order():
    moon = xt.grid(depth=([1000, 0], "km")).assign(pressure=labelled([40, 0], "depth", units="kb"))
    assert float(xt.pressure_at("250 km", moon)) == pytest.approx(1e9)
    with pytest.raises(xt.ThermoError, match="has no pressure"):
        xt.pressure_at("250 km", moon.drop_vars("pressure"))


@pytest.mark.parametrize(
    ("depth", "model", "message"),
    [(400, "prem", "no unit"), ("4 GPa", "prem", "wrong dimension"), ("4 km", "prme", "Did you mean 'prem'")],
)
def test_bad_calls_are_refused(depth, model, message):
    with pytest.raises(xt.ThermoError, match=message):
        xt.pressure_at(depth, model)


def test_the_accessor_takes_a_depth_only_when_told_the_model():
    ds = xt.grid(depth="700:2700:3 km", temperature="2000 K")
    found = ds.thermo.properties("slb2011:periclase", model="ak135")
    xr.testing.assert_equal(found, xt.properties("slb2011:periclase", xt.pressure_at(ds.depth, "ak135"), "2000 K"))
    xr.testing.assert_equal(found.thermo.properties(), found)
    with pytest.raises(xt.ThermoError, match="model='prem'"):
        ds.thermo.properties("slb2011:periclase")
    with pytest.raises(xt.ThermoError, match="only one"):
        ds.thermo.properties("slb2011:periclase", P="1 GPa", model="prem")
