"""The engine of an equilibrium: elements in, the stable phases out."""

import functools
from collections.abc import Mapping

import numpy as np

from xthermo import chemistry
from xthermo.engine import faces, problem
from xthermo.engine.base import Engine, Outcome
from xthermo.engine.composite import CompositeEngine
from xthermo.engine.problem import Reduced
from xthermo.engine.relaxed import ReactingRockEngine, scalar_engine
from xthermo.engine.solution import SolutionEngine
from xthermo.engine.tile import Tile
from xthermo.errors import MaterialError
from xthermo.kernels.jit import Flags, Floats
from xthermo.kernels.linear import null_space
from xthermo.kernels.minimiser import layout
from xthermo.kernels.minimiser.equilibrate import equilibrate
from xthermo.kernels.state import INVALID_INPUT, MISSING_INPUT, OK, OUTSIDE_MODEL
from xthermo.materials import Equilibrium
from xthermo.materials.composite import members_of
from xthermo.variables import EQUILIBRIUM

_UNMAKEABLE = 1e-11  # moles in a mole of atoms; less is rounding
_LEAST = 1e-100  # moles of an element in a mole of atoms; less counts as none
_SPARE_SLOTS = 2  # for a phase that is entering


class EquilibriumEngine(ReactingRockEngine):
    """Its amounts are moles of components. Its molar values are per mole of atoms."""

    searches = True

    def __init__(self, material: Equilibrium, engines: Mapping[str, Engine], components: tuple[str, ...]) -> None:
        scalars = {name: scalar_engine(engine) for name, engine in engines.items()}
        copies = {name: faces.copies(e) if isinstance(e, SolutionEngine) else 1 for name, e in scalars.items()}
        labels = {name: [name, *(f"{name}#{k}" for k in range(2, count + 1))] for name, count in copies.items()}
        rock = CompositeEngine(
            {label: engines[name] for name in labels for label in labels[name]}, "molar", material.averaging
        )
        super().__init__(rock)
        self.inputs = len(components)
        self.variables, self.labels = {**self.variables, **EQUILIBRIUM}, {**self.labels, "component": components}

        places = {name: [rock.labels["phase"].index(label) for label in own] for name, own in labels.items()}
        self._candidates = problem.line_up(
            [(scalars[n], ks, [rock.rows[k].start for k in ks]) for n, ks in places.items()]
        )
        formulas: list[Mapping[str, float]] = [{}] * self._candidates[-1].rows.stop
        for candidate, phase in zip(self._candidates, material.phases.values(), strict=True):
            formulas[candidate.members] = [member.elements or {} for member in members_of(phase)]
        given = [chemistry.elements(name) for name in components]
        elements = chemistry.element_order([*formulas, *given])
        if len(chemistry.element_order(given)) > layout.SLOTS - _SPARE_SLOTS or len(elements) > layout.COMPONENTS:
            raise MaterialError(f"the bulk has more than {layout.SLOTS - _SPARE_SLOTS} elements. Drop some.")
        self._contents = chemistry.stoichiometry(formulas, elements)
        self._components = chemistry.stoichiometry(given, elements)
        self._signed = np.array([name in chemistry.OXYGEN for name in components])
        self._reduced = functools.lru_cache(maxsize=1024)(self._reduce)

    def _reduce(self, pattern: bytes) -> tuple[Reduced, Floats]:
        """Return the problem without some elements and endmembers, and rows that are zero for what it can make."""
        absent, dead = np.split(np.frombuffer(pattern, bool), [len(self._contents)])
        zero = np.concatenate([self._contents[absent], np.eye(len(dead))[dead]])
        reduced = problem.reduce(self._candidates, [zero[:, c.members] for c in self._candidates], self._contents)
        return reduced, null_space(reduced.span.T)

    def _atoms(self, tile: Tile, amounts: Floats, status: Flags) -> Floats:
        """Return the fraction of the atoms that each element has, and flag the bulks that are not valid."""
        atoms = tile.product(self._components, amounts)
        atoms[np.abs(atoms) <= tile.product(1e-15 * self._components, np.abs(amounts))] = 0  # O may cancel an oxide's
        atoms /= atoms.sum(axis=0)
        valid = (atoms >= 0).all(axis=0) & (amounts[~self._signed] >= 0).all(axis=0) & np.isfinite(amounts).all(axis=0)
        status[(status == OK) & ~valid] = INVALID_INPUT
        status[np.isnan(amounts).any(axis=0)] = MISSING_INPUT
        return np.where(valid & (atoms > _LEAST), atoms, 0.0)

    def evaluate(self, tile: Tile, amounts: Floats, status: Flags, state: Floats) -> Outcome:
        atoms = self._atoms(tile, amounts, status)
        needed = np.asarray(self._contents.any(axis=0))
        table, dead = problem.tabulate(tile, self._candidates, needed)
        found, correction, potentials = tile.take(self.rock.inputs), tile.take(3), tile.take(len(atoms))
        by_component = tile.take(self.inputs)
        found.fill(0.0)
        for pattern, points in problem.groups(np.concatenate([atoms == 0, dead]), status):
            reduced, unmakeable = self._reduced(pattern)
            impossible = OUTSIDE_MODEL if dead[needed, points[0]].any() else INVALID_INPUT
            lacking = atoms[:, points][~reduced.span.any(axis=1)].any(axis=0)
            beyond = lacking | (np.abs(unmakeable @ atoms[:, points]) > _UNMAKEABLE).any(axis=0)
            status[points[beyond]] = impossible
            if not len(points := points[~beyond]):
                continue
            bulk = atoms[reduced.order]
            equilibrate(
                *reduced.records_for_call(),
                table,
                tile.P,
                tile.T,
                points,
                bulk,
                impossible,
                found,
                correction,
                potentials,
                status,
            )
            if "chemical_potential" in tile.wanted:
                values = (
                    self._components[reduced.order[: reduced.components]].T @ potentials[: reduced.components, points]
                )
                values[(np.abs(unmakeable @ self._components) > _UNMAKEABLE).any(axis=0)] = np.nan
                values[self._components[atoms[:, points[0]] == 0].any(axis=0)] = -np.inf
                by_component[:, points] = values
        outcome = self.finish(tile, found, correction, status, state)
        others = outcome.extra
        assert others
        outcome.extra = lambda name: by_component if name == "chemical_potential" else others(name)
        return outcome
