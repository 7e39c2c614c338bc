import numpy as np
import pytest
import xarray as xr

import xthermo as xt


def model(**fields):
    """Return a model at 1000 and 2000 km. Each field is its values and its attributes."""
    coords = xt.grid(depth=([1000, 2000], "km")).coords
    return xr.Dataset({name: ("depth", values, attrs) for name, (values, attrs) in fields.items()}, coords)


def test_s362ani_inverts_as_it_is_and_goes_forward_again(sample, mantle):
    tomography = xr.load_dataset(sample("tomography/S362ANI_vs.nc")).sel(depth=slice(900, 2500)).thin(longitude=4)
    P, pyrolite = xt.pressure_at(tomography.depth), xt.bulk("pyrolite")
    ds = xt.invert(mantle, P, shear_wave_velocity=tomography.v, composition=pyrolite, variables=[])
    assert (ds.status == 0).mean() > 0.99
    again = xt.properties(mantle, P, ds.temperature, composition=pyrolite, variables="shear_wave_velocity")
    np.testing.assert_allclose(again.shear_wave_velocity, 1e3 * tomography.v.astype(float), rtol=1e-8)


def test_a_model_in_percent_asks_for_its_reference(sample, mantle):
    path = sample("tomography/HMSL-S06_dvs.nc")
    raw = xr.load_dataset(path).isel(depth=[10], latitude=[20])
    for call in (lambda: xt.open_tomography(path), lambda: raw.thermo.invert("slb2011:periclase", model="prem")):
        with pytest.raises(xt.UnitsError, match=r"reference model .* is missing"):
            call()
    expected = xt.reference_earth("ak135", raw.depth).shear_wave_velocity * (1 + raw.v.astype(float) / 100)
    np.testing.assert_allclose(xt.open_tomography(raw, reference="ak135").shear_wave_velocity, expected)
    ds = raw.thermo.invert(mantle, composition=xt.bulk("pyrolite"), model="prem", reference="ak135")
    np.testing.assert_allclose(ds.shear_wave_velocity, expected, rtol=1e-8)


def test_a_regional_model_opens_lazily(sample):
    with xt.open_tomography(sample("tomography/emc-jnp-PNW10-S_kmps.nc"), chunks={}) as ds:
        assert ds.shear_wave_velocity.chunks
        assert float(ds.shear_wave_velocity.max()) == pytest.approx(4638)


def test_anisotropic_prem_averages_to_the_isotropic_one(sample):
    with pytest.warns(xt.ThermoWarning, match="g.cm-2, which is not a density"):
        ds = xt.open_tomography(sample("tomography/PREM_1s_depth.nc"))
    prem = xt.reference_earth("prem", ds.depth)
    for name in ("density", "shear_wave_velocity", "p_wave_velocity"):
        np.testing.assert_allclose(ds[name], prem[name], rtol=5e-4)  # the isotropic polynomials are a fit
    np.testing.assert_allclose(ds.density, prem.density, rtol=2e-5)


@pytest.mark.parametrize(
    "fields",
    [
        {"vs": ([6.4, 99999], {"units": "km.s-1"})},
        {"VS": ([6400, np.nan], {"units": "m/s"})},
        {"v": ([6.4, 999999], {"display_name": "Vs (km/s)"})},
        {"VSV": ([6.4, np.nan], {"units": "kmps"}), "VSH": ([6.4, 7], {"units": "kmps"})},
        {"dvs": ([3, 3], {"units": "%"}), "vs": ([6.4, np.nan], {"units": "km/s"})},
    ],
)
def test_the_usual_layouts_read_alike(fields):
    raw = model(**fields)
    before = raw.copy(deep=True)
    np.testing.assert_allclose(xt.open_tomography(raw).shear_wave_velocity, [6400, np.nan])
    xr.testing.assert_identical(raw, before)


def test_what_is_missing_is_named():
    bare = model(vs=([6.4, 6.9], {}))
    with pytest.raises(xt.UnitsError, match=r"units=\{'vs': 'km/s'\}"):
        xt.open_tomography(bare)
    assert xt.open_tomography(bare, units={"vs": "km/s"}).shear_wave_velocity[0] == 6400
    assert not bare.vs.attrs
    with pytest.raises(xt.ThermoError, match="both vsv and vsh"):
        xt.open_tomography(model(vsv=([6.4, 6.9], {"units": "km/s"})))
    with pytest.raises(xt.ThermoError, match="called 'depth'"):
        xt.open_tomography(bare.rename(depth="radius"))


def test_the_accessor_does_not_choose_between_observed_variables():
    raw = model(vs=([6.6, 7.0], {"units": "km/s"}), vp=([11.5, 12.8], {"units": "km/s"}))
    with pytest.raises(xt.ThermoError, match="shear_wave_velocity='vs'"):
        raw.thermo.invert("slb2011:mg_bridgmanite", model="prem")
    ds = raw.thermo.invert("slb2011:mg_bridgmanite", model="prem", shear_wave_velocity="vs")
    np.testing.assert_allclose(ds.shear_wave_velocity, [6600, 7000])


def test_a_file_that_is_absent_foreign_or_cut_short_is_refused(tmp_path):
    path = tmp_path / "model.nc"
    with pytest.raises(xt.ThermoError, match="no file"):
        xt.open_tomography(path)
    path.write_text("depth,vs\n")
    with pytest.raises(xt.ThermoError, match="as NetCDF"):
        xt.open_tomography(path)
    model(vs=([6.4, 6.9], {"units": "km/s"})).expand_dims(x=500).to_netcdf(path, format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(xt.ThermoError, match="shorter than its header"):
        xt.open_tomography(path)
