"""Chemical formulas and atomic weights."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from xthermo.errors import ThermoError, brief

SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
OXYGEN = ("O", "O2")  # as a component, oxygen beyond that in the others; it may be negative
_FORMULA = re.compile(r"[A-Z(][A-Za-z0-9.() ]{0,199}")
_DEEPEST_BRACKETS = 8


@functools.lru_cache(maxsize=4096)
def _parse(formula: str) -> tuple[tuple[str, float], ...]:
    import periodictable
    import pyparsing

    text = formula.translate(SUBSCRIPTS).strip()
    cause = ""
    if _FORMULA.fullmatch(text) and text.count("(") <= _DEEPEST_BRACKETS:
        try:
            atoms = periodictable.formula(text).atoms
        except ValueError as problem:
            cause = f" ({problem})"
        except pyparsing.ParseBaseException:
            pass
        else:
            if counts := tuple((str(atom.symbol), float(count)) for atom, count in atoms.items() if count):
                return counts
    raise ThermoError(
        f"cannot read the formula {brief(formula)}{cause}. Write it like 'Mg1.8Fe0.2SiO4', minding the case."
    )


def elements(formula: str) -> dict[str, float]:
    """Return the moles of each element in a mole of `formula`."""
    return dict(_parse(formula))


def molar_mass(atoms: Mapping[str, float]) -> float:
    """Return the mass in kg of these moles of elements, by the standard atomic weights."""
    import periodictable

    return 1e-3 * float(sum(periodictable.elements.symbol(name).mass * n for name, n in atoms.items()))


def element_order(formulas: Iterable[Mapping[str, float]]) -> list[str]:
    """Return the elements that occur in any formula, with oxygen last."""
    found = dict.fromkeys(name for formula in formulas for name in formula)
    return sorted(found, key=lambda name: name == "O")


def stoichiometry(formulas: Sequence[Mapping[str, float]], order: Sequence[str]) -> NDArray[np.float64]:
    """Return the matrix of moles of each element (rows) in each formula (columns)."""
    return np.array([[formula.get(name, 0.0) for formula in formulas] for name in order], float)
