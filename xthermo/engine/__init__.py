"""Materials packed into arrays, and run on tiles of points. Nothing here knows of xarray or units."""

import functools

from xthermo.engine.base import Engine
from xthermo.engine.composite import CompositeEngine
from xthermo.engine.endmember import EndmemberEngine
from xthermo.engine.solution import SolutionEngine
from xthermo.materials import Composite, Material, Solution


@functools.lru_cache(maxsize=256)
def engine_for(material: Material, components: tuple[str, ...] = ()) -> Engine:
    """Return the engine of a material. That of an equilibrium takes moles of these components."""
    if isinstance(material, Solution):
        return SolutionEngine(material)
    if isinstance(material, Composite):
        phases = {name: engine_for(phase) for name, phase in material.phases.items()}
        return CompositeEngine(phases, material.basis, material.averaging)
    return EndmemberEngine(material)
