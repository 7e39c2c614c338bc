import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xthermo as xt
from tests.helpers import assert_consistent, at, labelled, quietly

PHASES = {"olivine": "slb2011:olivine", "quartz": "slb2011:coesite", "periclase": "slb2011:periclase"}
COMPOSITION = {"olivine": {"fo": 0.9, "fa": 0.1}}
ORDER = ("reuss", "hashin_shtrikman_lower", "hashin_shtrikman", "hashin_shtrikman_upper", "voigt")
fractions = st.tuples(*[st.floats(0.01, 1)] * 3).map(lambda x: dict(zip(PHASES, np.array(x) / sum(x), strict=True)))


@given(fractions=fractions)
def test_the_bounds_are_in_order(fractions):
    options = {
        "composition": COMPOSITION,
        "fractions": fractions,
        "variables": ["shear_modulus", "seismic_bulk_modulus"],
    }
    found = [at(xt.Composite(PHASES, "volume", scheme), 5e9, 1200.0, **options) for scheme in ORDER]
    for name in options["variables"]:
        assert (np.diff([ds[name] for ds in found]) > 0).all()


@pytest.mark.parametrize("basis", ["molar", "mass"])
@given(fractions=fractions)
def test_identities(basis, fractions):
    assert_consistent(xt.Composite(PHASES, basis), 5e9, 1200.0, composition=COMPOSITION, fractions=fractions)


@given(fractions=fractions)
def test_each_basis_gives_back_its_fractions_and_the_same_rock(fractions):
    wanted = ["density", "p_wave_velocity", *(f"phase_{basis}_fraction" for basis in ("molar", "mass", "volume"))]
    first = at(
        xt.Composite(PHASES, "molar"), 5e9, 1200.0, composition=COMPOSITION, fractions=fractions, variables=wanted
    )
    np.testing.assert_allclose(first.phase_molar_fraction, list(fractions.values()), rtol=1e-14)
    for basis in ("mass", "volume"):
        shares = first[f"phase_{basis}_fraction"]
        again = at(
            xt.Composite(PHASES, basis), 5e9, 1200.0, composition=COMPOSITION, fractions=shares, variables=wanted
        )
        xr.testing.assert_allclose(again.drop_vars("fractions"), first.drop_vars("fractions"), rtol=1e-13)


def test_each_phase_has_its_own_properties_on_request():
    options = {"fractions": {"olivine": 0.7, "quartz": 0.3}, "variables": ["phase_density", "assemblage"]}
    ds = at(xt.Composite(PHASES, "mass"), 5e9, 1200.0, composition=COMPOSITION, **options)
    assert (
        ds.phase_density.sel(phase="olivine")
        == at(PHASES["olivine"], 5e9, 1200.0, composition=COMPOSITION["olivine"]).density
    )
    assert ds.phase_density.sel(phase="periclase") == at(PHASES["periclase"], 5e9, 1200.0).density
    assert ds.assemblage == "olivine + quartz"


def test_an_absent_phase_spoils_nothing():
    share, x = labelled([0, 0, 0.5, 0.5]), labelled([np.nan, 1, np.nan, 1])
    amounts = {"composition": {"olivine": {"fo": 1 - x, "fa": x}}, "fractions": {"olivine": share, "quartz": 1 - share}}
    ds = quietly(xt.Composite(PHASES, "volume", "hashin_shtrikman"), 1e5, 3300.0, **amounts)
    assert ds.status.values.tolist() == [0, 0, 1, 3]
    np.testing.assert_allclose(ds.shear_wave_velocity[:2], at(PHASES["quartz"], 1e5, 3300.0).shear_wave_velocity, 1e-13)
    assert at(xt.Composite(PHASES, "mass"), 1e9, 900.0, fractions={"quartz": 1}).status == 0


def test_a_melt_has_no_lower_bound_on_the_shear_modulus():
    phases, fractions = {"solid": "slb2011:fo", "melt": "hp2011:foL"}, {"solid": 0.9, "melt": 0.1}
    found = [
        at(xt.Composite(phases, "volume", scheme), 1e9, 2200.0, fractions=fractions).shear_modulus for scheme in ORDER
    ]
    assert found[0] == found[1] == 0
    np.testing.assert_allclose(found[-1], 0.9 * at(phases["solid"], 1e9, 2200.0).shear_modulus, rtol=1e-14)
