import pytest

import xthermo as xt


@pytest.fixture
def mantle():
    return xt.Equilibrium("slb2011")


@pytest.fixture
def polymorphs():
    """Pure Mg2SiO4, which turns from forsterite into wadsleyite along one line in P and T."""
    rock = xt.Composite({"fo": "slb2011:forsterite", "wa": "slb2011:mg_wadsleyite"}, basis="molar")
    return {"material": xt.Relaxed(rock), "fractions": {"fo": 1.0}}
