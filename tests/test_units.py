import subprocess
import sys

import pint
import pytest

import xthermo as xt
from xthermo import units, variables


@pytest.mark.parametrize(
    ("target", "value", "spellings"),
    [
        ("Pa", 1e9, ["GPa", "GPA", "Gpa", "gpa", " gigapascals "]),
        ("Pa", 1e8, ["kbar", "kb", "Kbar", "KB", "kilobars"]),
        ("Pa", 1e6, ["MPa", "Mpa", "N/mm2"]),
        ("Pa", 1e11, ["Mbar"]),
        ("Pa", 100, ["mbar", "hPa"]),
        ("Pa", 1e-3, ["mPa"]),
        ("Pa", 1, ["pa", "PA", "N m-2", "kg m-1 s-2"]),
        ("K", 1, ["K", "k", "Kelvin", "deg K", "degrees_K"]),
        ("K", 274.15, ["C", "°C", "ºC", "℃", "degC", "deg C", "Celsius", "degrees_Celsius", "degree_C"]),
        ("m/s", 1e3, ["km/s", "km.s-1", "km s-1", "kmps", "km/sec", "Km/s"]),
        ("kg/m^3", 1e3, ["g/cc", "g/cm3", "g.cm-3", "g cm⁻³", "g/cm**3"]),
        ("J/kg/K", 1, ["J/kg K", "J/kg.K", "J kg-1 K-1", "J/(kg K)", "J/kg/degC"]),
        ("m^3/mol", 1e-5, ["J/bar/mol"]),
        ("m^3", 1e-30, ["A^3", "Å3"]),
    ],
)
def test_spellings_that_people_use(target, value, spellings):
    for spelling in spellings:
        found = units.conversion(spelling, target, "it")
        assert found.scale + found.offset == pytest.approx(value, rel=1e-14), spelling
        assert pint.get_application_registry().Quantity(1.0, found.unit).to(target).m == pytest.approx(value), spelling


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("mb", "two things"),
        ("Mb", "two things"),
        ("mpa", "two things"),
        ("K", "dimension"),
        ("blorp", "unknown"),
        ("9**9**9", "cannot read"),
    ],
)
def test_doubtful_spellings_are_refused(spelling, cause):
    with pytest.raises(xt.UnitsError, match=f"pressure.*{cause}"):
        units.conversion(spelling, "Pa", "pressure")


@pytest.mark.parametrize("text", ["1,500 K", "1 500 K", "1.2.3 K", "K"])
def test_a_doubtful_number_is_refused(text):
    with pytest.raises(xt.UnitsError, match="cannot read"):
        units.scalar(text, "K", "T")


def test_pint_reads_the_unit_of_every_variable():
    for table in (variables.DEFAULT, variables.SOLUTION, variables.COMPOSITE, variables.ANISOTROPIC):
        for variable in table.values():
            quantity = pint.get_application_registry().Quantity(1.0, variable.units)
            assert variable.units == "degree" or quantity.to_base_units().m == 1


def test_using_xthermo_leaves_the_registry_of_pint_alone():
    program = """
import sys, pint
before = pint.get_application_registry().get()
import xthermo as xt
xt.properties("slb2011:fo", "1 atm", "70 degF")
assert pint.get_application_registry().get() is before and not before.force_ndarray_like
assert "pint_xarray" not in sys.modules and before("1 kb").check("[area]")
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
