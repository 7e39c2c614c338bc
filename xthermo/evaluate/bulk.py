"""Bulk compositions: making one, and reading one for an equilibrium."""

import functools
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xthermo import chemistry, units
from xthermo.datasets.rocks import ROCKS
from xthermo.errors import ThermoError, UnitsError, brief, suggest
from xthermo.evaluate.composition import Amount, Group, split
from xthermo.evaluate.frame import Frame
from xthermo.evaluate.inputs import numeric, unit_of
from xthermo.evaluate.quantities import dequantify
from xthermo.kernels.linear import extreme_rays, null_space
from xthermo.materials import Equilibrium
from xthermo.materials.composite import members_of, solution_of

_MEASURES = {"wt%": "g", "mass%": "g", "g": "g", "kg": "kg", "mol%": "mol", "mole%": "mol", "mol": "mol"}
_OXIDES = "SiO2 TiO2 Al2O3 Cr2O3 Fe2O3 FeO MnO MgO NiO CaO Na2O K2O P2O5 H2O CO2 SO3 ZnO BaO SrO V2O3 ZrO2"
_COMMON = {name.lower(): name for name in [*_OXIDES.split(), "O", "Si", "Al", "Fe", "Mg", "Ca", "Na", "Cr"]}
_TOTAL_IRON = re.compile(r"(feo|fe2o3)[ _]?(t|tot|total|\*|\(t\)|\(tot\)|\(total\))")
_UNMAKEABLE = 1e-11  # of the atoms; less is rounding


def component(label: str) -> str:
    """Return the formula that a label such as `MGO` or `FeOT` stands for."""
    folded = label.strip().lower().translate(chemistry.SUBSCRIPTS)
    if total := _TOTAL_IRON.fullmatch(folded):
        folded = total[1]
    if folded in _COMMON:
        return _COMMON[folded]
    try:
        chemistry.elements(label)
    except ThermoError:
        hint = suggest(label, [*_COMMON.values(), *ROCKS])
        raise ThermoError(
            f"the component {brief(label)} is not a chemical formula. Correct or remove it. {hint}"
        ) from None
    return label.strip()


def grams(formula: str) -> float:
    """Return the mass of a mole of a component in g."""
    return 1e3 * chemistry.molar_mass(chemistry.elements(formula))


def _measure(unit: Any) -> str | None:
    word = "" if units.is_quantity(unit) else re.sub(r"[\s._-]", "", str(unit or "").lower()).replace("percent", "%")
    if found := _MEASURES.get(word.replace("weight", "wt")):
        return found
    for target in ("mol", "g") if word or units.is_quantity(unit) else ():
        if units.measures(unit, target):
            return target
    return None


def measure(unit: Any, what: str) -> str:
    """Return 'g', 'kg' or 'mol' for a unit that says whether amounts are by mass or by moles."""
    if found := _measure(unit):
        return found
    said = "no unit" if unit is None else f"the unit {units.spell(unit) if units.is_quantity(unit) else brief(unit)}"
    raise UnitsError(
        f"{what} has {said}, which does not say whether it is by mass or by moles. "
        "Make it with xt.bulk(amounts, unit), where the unit is 'wt%', 'mol%', 'g' or 'mol'."
    )


def stack(amounts: Mapping[str, Any], dim: str) -> xr.DataArray:
    """Return numbers and DataArrays as one DataArray, with their labels along a last dimension `dim`."""
    arrays = {}
    for label, amount in amounts.items():
        if not isinstance(amount, xr.DataArray | numbers.Real):
            raise ThermoError(f"the amount of {label} is {brief(amount)}. Give a number or an xarray.DataArray.")
        arrays[label] = numeric(dequantify(xr.DataArray(amount)), label).astype(float)
    frame = Frame(arrays.items())
    stacked = xr.Variable.concat(
        [array.variable.to_base_variable().set_dims(frame.sizes) for array in arrays.values()], dim
    )
    coords = xr.Coordinates(frame.coords, frame.indexes).assign({dim: list(arrays)})
    return xr.DataArray(stacked.transpose(..., dim), coords).drop_attrs(deep=False)


def _unpack_rocks(given: Mapping[str, Any], by_mass: bool) -> Iterable[tuple[str, Any]]:
    for label, amount in given.items():
        if rock := ROCKS.get(label.strip().lower()):
            shares = {name: moles * (grams(name) if by_mass else 1) for name, moles in rock.components.items()}
            yield from ((name, amount * (share / sum(shares.values()))) for name, share in shares.items())
        else:
            yield component(label), amount


def bulk(
    amounts: Any, unit: str | None = None, *, drop: str | Iterable[str] = (), ferrous: bool = False
) -> xr.DataArray:
    """Return a bulk composition: a DataArray over `component`, in `mol` or in `g`.

    Args:
        amounts: The name of a rock (`"pyrolite"`, `"basalt"`, `"harzburgite"`, `"pyrolite_2024"`), or
            `{component: amount}`. A component is an oxide, an element, any other formula, or a named
            rock. An amount is a number or a DataArray. `O` is oxygen beyond that in the other
            components, and it alone may be negative. Only the proportions matter.
        unit: `"wt%"`, `"mol%"`, `"g"` or `"mol"`. A named rock needs none.
        drop: Components to leave out. The rest are scaled up to the same total.
        ferrous: Count all iron as FeO, for a dataset that has no ferric iron.

    Examples:
        >>> float(xt.bulk("pyrolite").sel(component="MgO"))
        49.85
        >>> xt.bulk({"SiO2": 45.0, "MgO": 45.0, "TiO2": 10.0}, "wt%", drop="TiO2").values
        array([50., 50.])
    """
    if isinstance(amounts, str):
        if not (rock := ROCKS.get(amounts.strip().lower())):
            raise ThermoError(f"there is no rock {brief(amounts)}. {suggest(amounts, ROCKS)}")
        whole = unit is not None and measure(unit, "the bulk") != "mol"
        given, unit = ({amounts: 100.0}, unit) if whole else (rock.components, "mol")
        sources = [rock.source]
    else:
        given = split(amounts, "the bulk", "component")
        sources = [ROCKS[label.strip().lower()].source for label in given if label.strip().lower() in ROCKS]
    kind = measure(unit_of(amounts) if unit is None and isinstance(amounts, xr.DataArray) else unit, "the bulk")
    if not given:
        raise ThermoError("the bulk is empty. Give {component: amount}.")

    for label, amount in given.items():
        own = unit_of(amount) if isinstance(amount, xr.DataArray) else None
        if _measure(own) not in (None, kind):
            raise UnitsError(
                f"the amount of {label} is in {_measure(own)}, but the bulk is in {kind}. Convert it first."
            )

    stacked = stack(given, "component")
    totals: dict[str, Any] = {}
    for name, amount in _unpack_rocks(split(stacked, "the bulk", "component"), kind != "mol"):
        totals[name] = totals.get(name, 0.0) + amount
    if ferrous:
        ferric = totals.pop("Fe2O3", 0.0) * (2 if kind == "mol" else 2 * grams("FeO") / grams("Fe2O3"))
        totals = {name: amount for name, amount in totals.items() if name != "O"} | {
            "FeO": totals.get("FeO", 0.0) + ferric
        }
    dropped = {component(name) for name in ([drop] if isinstance(drop, str) else drop)}
    if not (kept := {name: amount for name, amount in totals.items() if name not in dropped}):
        raise ThermoError("drop leaves nothing of the bulk. Keep at least one component.")
    made = stack(kept, "component")
    if len(kept) < len(totals):
        made = made * (stack(totals, "component").sum("component") / made.sum("component", skipna=False))
    if made.ndim == 1 and not made.chunks:
        _require_amounts(list(kept), made.values)
    cited = {"references": "\n".join(dict.fromkeys(sources))} if sources else {}
    return made.rename("composition").assign_attrs(long_name="bulk composition", units=kind, **cited)


def _require_amounts(names: list[str], amounts: Any) -> None:
    for name, amount in zip(names, amounts, strict=True):
        if np.isinf(amount) or (amount < 0 and name not in chemistry.OXYGEN):
            raise ThermoError(f"the bulk has {amount:g} of {name}. Amounts must be finite, and only O may be negative.")
    if not np.any(amounts):
        raise ThermoError("every amount in the bulk is zero. Give at least one component.")


@functools.lru_cache(maxsize=64)
def _makeable(material: Equilibrium) -> tuple[list[str], Any]:
    """Return the candidates' elements, and columns of them that span all that the candidates can make."""
    phases = list(material.phases.values())
    elements = chemistry.element_order(m.elements or {} for phase in phases for m in members_of(phase))
    columns = []
    for phase in phases:
        contents = chemistry.stoichiometry([member.elements or {} for member in members_of(phase)], elements)
        columns.append(contents @ extreme_rays(s.sites.bounds).T if (s := solution_of(phase)) else contents)
    return elements, np.concatenate(columns, axis=1)


def _require_makeable(material: Equilibrium, names: list[str], moles: Any) -> None:
    """Refuse a bulk that no point could use. `moles` has a row for each component and a column for each bulk."""
    from scipy.optimize import nnls

    elements, columns = _makeable(material)
    formulas = [chemistry.elements(name) for name in names]
    given = [name for name, row in zip(names, np.nan_to_num(moles), strict=True) if row.any()]
    if lacking := [name for name in given if not chemistry.elements(name).keys() <= set(elements)]:
        raise ThermoError(
            f"{material.title} has no phase that holds {', '.join(lacking)}. "
            f"Leave that out and renormalise with xt.bulk(..., drop={lacking})."
        )
    if moles.shape[1] == 1 and not np.isnan(moles).any():
        _require_amounts(names, moles[:, 0])
    atoms = chemistry.stoichiometry(formulas, elements) @ moles[:, np.isfinite(moles).all(axis=0)]
    atoms = atoms[:, atoms.any(axis=0)]
    atoms /= np.abs(atoms).sum(axis=0)
    unbalanced = (np.abs(null_space(columns.T) @ atoms) > _UNMAKEABLE).any(axis=0)
    if atoms.size and (unbalanced.all() or (moles.shape[1] == 1 and nnls(columns, atoms[:, 0])[1] > _UNMAKEABLE)):
        cure = "Add candidate phases, or change the bulk."
        if unbalanced.all() and (ferric := [name for name in given if name in ("Fe2O3", *chemistry.OXYGEN)]):
            cure = (
                f"They hold no ferric iron, and so cannot balance its {' and '.join(ferric)}. Give oxides and count "
                "all iron as FeO with xt.bulk(..., ferrous=True), or use the dataset 'slb2024'."
            )
        raise ThermoError(f"the candidate phases of {material.title} cannot make this bulk. {cure}")


def read_bulk(material: Equilibrium, given: Any) -> Group:
    """Return the amounts of the components of a bulk composition, and how to turn each into moles."""
    if given is None:
        raise ThermoError(
            f"{material.title} needs a bulk composition. Give composition=xt.bulk('pyrolite'), or your own."
        )
    given = bulk(given) if isinstance(given, str) else given
    kind = measure(unit_of(given) if isinstance(given, xr.DataArray) else None, "the bulk composition")
    plain = numeric(dequantify(given), "the bulk composition")
    amounts: dict[str, Amount] = split(plain, "the bulk composition", "component")
    names = [component(label) for label in amounts]
    if len(set(names)) < len(names):
        raise ThermoError(f"the bulk has a component twice among {list(amounts)}. Add the two together.")
    scales = [1.0 if kind == "mol" else 1 / grams(name) for name in names]
    if not plain.chunks:
        _require_makeable(
            material, names, plain.transpose("component", ...).values.reshape(len(names), -1) * np.c_[scales]
        )
    return Group("composition", "component", names, 0, dict(enumerate(amounts.values())), kind, scales)
