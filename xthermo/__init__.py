"""Thermodynamic and elastic properties of minerals, solutions and rocks on labelled grids."""

from xthermo import accessor as accessor
from xthermo._version import __version__
from xthermo.engine.threads import set_threads
from xthermo.errors import MaterialError, ThermoError, ThermoWarning, UnitsError
from xthermo.evaluate.bulk import bulk
from xthermo.evaluate.fit import fit_composition
from xthermo.evaluate.inputs import grid
from xthermo.evaluate.properties import properties
from xthermo.evaluate.waves import christoffel
from xthermo.materials import (
    AnisotropicMineral,
    Combined,
    Composite,
    Equilibrium,
    Material,
    Mineral,
    Relaxed,
    Solution,
    material,
)
from xthermo.materials.catalogue import list_datasets, search

__all__ = [
    "AnisotropicMineral",
    "Combined",
    "Composite",
    "Equilibrium",
    "Material",
    "MaterialError",
    "Mineral",
    "Relaxed",
    "Solution",
    "ThermoError",
    "ThermoWarning",
    "UnitsError",
    "__version__",
    "bulk",
    "christoffel",
    "fit_composition",
    "grid",
    "list_datasets",
    "material",
    "properties",
    "search",
    "set_threads",
]
