"""Seismic tomography models, as their authors publish them."""

import os
import re
import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from xthermo import units
from xthermo.errors import ThermoError, ThermoWarning, UnitsError, brief, suggest
from xthermo.evaluate.inputs import Field, read, unit_of
from xthermo.geophysics import earth
from xthermo.geophysics.earth import ModelLike
from xthermo.units import Conversion
from xthermo.variables import DEFAULT

_S, _P = "shear_wave_velocity", "p_wave_velocity"
_NAMES = {
    **{name: name for name in (_S, _P, "density", "specific_entropy", "vsv", "vsh", "vpv", "vph")},
    **dict.fromkeys(("vs", "v_s", "dvs", "dlnvs", "vs_iso", "vsiso"), _S),
    **dict.fromkeys(("vp", "v_p", "dvp", "dlnvp", "vp_iso", "vpiso"), _P),
    **dict.fromkeys(("rho", "drho", "dlnrho"), "density"),
}
# For a field that is called only `v`.
_DESCRIPTIONS = {_S: r"\b(shear|s)[ -](wave[ -])?velocity|\bd?vs\b", _P: r"\bp[ -](wave[ -])?velocity|\bd?vp\b"}
# The weights of the squares in a Voigt average, for a model that does not give all five parameters.
_VOIGT = {_S: {"vsv": 2 / 3, "vsh": 1 / 3}, _P: {"vpv": 1 / 5, "vph": 4 / 5}}
_FILL_VALUES = (99999.0, 999999.0)


def unit_of_field(value: Any) -> Any:
    """Return an input's unit, which a tomography model may give only in brackets after a name, or None."""
    unit = unit_of(value)
    if isinstance(value, xr.DataArray) and not units.is_quantity(unit) and not str(unit or "").strip():
        names = (str(value.attrs.get(key, "")).strip() for key in ("display_name", "long_name"))
        return next((match[1] for name in names if (match := re.search(r"[(\[]([^()\[\]]+)[)\]]$", name))), None)
    return unit


def _is_relative(unit: Any) -> bool:
    return (units.is_quantity(unit) or bool(str(unit or "").strip())) and units.measures(unit, "1")


def read_observed(value: Any, variable: str, label: str, reference: ModelLike | None, depth: Any) -> Field:
    """Return the observed values of a variable. An anomaly is added to a reference model at `depth()`.

    `label` names the input in errors, and any dimension that it needs.
    """
    unit, target = unit_of_field(value), DEFAULT[variable].units
    if isinstance(value, xr.DataArray) and isinstance(unit, str):
        value = value.assign_attrs(units=unit)
    if not _is_relative(unit) or target == "1":
        return read(value, label, target)
    if reference is None:
        raise UnitsError(
            f"{label} is a relative anomaly, in {units.spell(unit) if units.is_quantity(unit) else unit}, and the "
            "reference model that it departs from is missing. Name the one that its authors used, as in "
            "reference='prem' or 'ak135', or give a Dataset over depth."
        )
    anomaly, model = read(value, label, "1"), earth.load(reference, variable)
    relative = anomaly.in_si()
    where = relative["depth"] if "depth" in relative.coords else depth()
    background = earth.interpolate(earth.read_depth(where).in_si(), *(model[k].to_numpy() for k in ("depth", variable)))
    absolute = (1 + relative) * xr.DataArray(background.variable.to_base_variable())
    return Field(absolute.drop_attrs(deep=False), Conversion(target, 1.0), anomaly.registry)


def _meaning(name: Hashable, array: xr.DataArray) -> str | None:
    if (folded := str(name).strip().lower()) not in ("v", "dv"):
        return _NAMES.get(folded)
    description = " ".join(str(array.attrs.get(key, "")) for key in ("long_name", "display_name")).lower()
    found = [meaning for meaning, pattern in _DESCRIPTIONS.items() if re.search(pattern, description)]
    return found[0] if len(found) == 1 else None


def observables(ds: xr.Dataset) -> dict[str, Hashable]:
    """Return the names of a Dataset's velocities, density and entropy, under what they are."""
    found: dict[str, Hashable] = {}
    for name in sorted(ds.data_vars, key=lambda name: _is_relative(unit_of_field(ds[name]))):
        if meaning := _meaning(name, ds[name]):
            found.setdefault(meaning, name)
    return found


def the_observable(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the one variable of a Dataset that could be inverted, under what it is."""
    found = {meaning: name for meaning, name in observables(ds).items() if meaning in DEFAULT}
    if len(found) != 1:
        meaning, name = next(iter(found.items()), (_S, "name"))
        raise ThermoError(
            f"the Dataset has {' and '.join(map(repr, found.values())) or 'no velocity or density by a usual name'}. "
            f"Say what to match, as in {meaning}={name!r}."
            + " xt.open_tomography averages the speeds of an anisotropic model."
            * (not found)
        )
    return {meaning: ds[name] for meaning, name in found.items()}


def open_file(path: str | os.PathLike[str], chunks: Any) -> xr.Dataset:
    """Return a NetCDF file: loaded and closed, or with `chunks` lazily."""
    if not isinstance(path, str | os.PathLike):
        raise ThermoError(f"a tomography model is a Dataset or the path of a NetCDF file, not {brief(path)}.")
    if not (file := Path(path).expanduser()).is_file():
        raise ThermoError(f"there is no file {os.fspath(path)}. Check the path.")
    from xthermo.io.netcdf_points import require_whole

    try:
        require_whole(file := file.resolve())
        if chunks is None:
            return xr.load_dataset(file, engine="netcdf4", decode_times=False)
        return xr.open_dataset(file, engine="netcdf4", decode_times=False, chunks=chunks)
    except OSError as problem:
        raise ThermoError(f"cannot read {file} as NetCDF: {problem.strerror}. Fetch or convert it again.") from None
    except ThermoError as problem:
        raise ThermoError(f"cannot read {file}: {problem}") from None


def _with_depth(ds: xr.Dataset) -> xr.Dataset:
    found = [name for name in ds.variables if str(name).strip().lower() in ("depth", "depths")]
    if len(found) != 1:
        raise ThermoError(f"the model needs one variable called 'depth'. It has {', '.join(map(str, ds.variables))}.")
    ds = ds.rename({found[0]: "depth"}).set_coords("depth")
    depth = ds["depth"].assign_attrs(units=unit_of_field(ds["depth"]) or ds.attrs.get("geospatial_vertical_units", ""))
    unit = earth.read_depth(depth).conversion.unit
    return ds.assign_coords(depth=depth.assign_attrs(units=unit).variable)


def _field(ds: xr.Dataset, name: Hashable, meaning: str, reference: ModelLike | None) -> xr.DataArray:
    array = ds[name]
    unit = unit_of_field(array)
    if unit is None:
        raise UnitsError(f"{name} has no unit, and none is assumed. Give one, as in units={{{name!r}: 'km/s'}}.")
    if meaning == "density" and isinstance(unit, str) and units.measures(unit, "g/cm^2"):
        message = f"{name} is labelled {unit}, which is not a density. It is read as g/cm^3; set `units` to choose."
        warnings.warn(message, ThermoWarning, stacklevel=3)
        array = array.assign_attrs(units="g/cm^3")
    variable = next((average for average, parts in _VOIGT.items() if meaning in parts), meaning)
    values = read_observed(array.where(~array.isin(_FILL_VALUES)), variable, str(name), reference, lambda: ds["depth"])
    return values.in_si()


def _voigt_average(speeds: Mapping[str, xr.DataArray], eta: xr.DataArray) -> dict[str, xr.DataArray]:
    """Return the isotropic speeds from all five of Love's parameters, here divided by the density."""
    A, C, L, N = (speeds[name] ** 2 for name in ("vph", "vpv", "vsv", "vsh"))
    F = eta * (A - 2 * L)
    bulk, shear = (4 * A + C + 4 * F - 4 * N) / 9, (A + C - 2 * F + 6 * L + 5 * N) / 15
    return {_P: (bulk + 4 / 3 * shear) ** 0.5, _S: shear.where(L > 0, L) ** 0.5}


def open_tomography(
    source: str | os.PathLike[str] | xr.Dataset,
    *,
    reference: ModelLike | None = None,
    units: Mapping[str, str] | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Return a model in EarthScope's NetCDF layout with xthermo's names, in SI units.

    It finds `shear_wave_velocity`, `p_wave_velocity` and `density` under their usual names, takes the
    Voigt average of an anisotropic model, and masks the usual fill values. Coordinates and other
    variables stay as they are.

    Args:
        source: The path of the file, or the Dataset that xarray made of it.
        reference: The model that anomalies in percent depart from: `"prem"`, `"ak135"` or a Dataset.
        units: `{variable: unit}`, for a variable whose unit is missing or wrong in the file.
        chunks: As in `xarray.open_dataset`. It makes the result lazy.

    Examples:
        >>> raw = xr.Dataset({"dvs": ("depth", [-1.0], {"units": "%"})}, xt.grid(depth=([1000], "km")).coords)
        >>> xt.open_tomography(raw, reference="prem").shear_wave_velocity.values.round()
        array([6333.])
    """
    if isinstance(source, xr.Dataset):
        ds = source if chunks is None else source.chunk(chunks)
    else:
        ds = open_file(source, chunks)
    ds = ds.copy()
    for name, unit in (units or {}).items():
        if name not in ds.variables:
            raise ThermoError(f"units names {brief(name)}, which the model lacks. {suggest(name, map(str, ds))}")
        ds[name].attrs["units"] = unit
    ds = _with_depth(ds)
    names = observables(ds)
    fields = {}
    for meaning, own in names.items():
        fields[meaning] = _field(ds, own, meaning, reference)
    if "eta" in ds and fields.keys() >= {"vpv", "vph", "vsv", "vsh"}:
        fields = _voigt_average(fields, ds["eta"].where(~ds["eta"].isin(_FILL_VALUES))) | fields
    for average, parts in _VOIGT.items():
        if average not in fields and parts.keys() <= fields.keys():
            fields[average] = xr.DataArray(sum(weight * fields[part] ** 2 for part, weight in parts.items())) ** 0.5
    made = {
        name: xr.Variable(field.dims, field.data, {"long_name": DEFAULT[name].long_name, "units": DEFAULT[name].units})
        for name, field in fields.items()
        if name in DEFAULT
    }
    if not made:
        raise ThermoError(
            f"the model has {', '.join(map(str, ds)) or 'no variables'}, and none is known as vs, vp or rho, or as "
            "both vsv and vsh, or both vpv and vph. Rename the variable to say which it is."
        )
    return ds.drop_vars([name for meaning, name in names.items() if meaning in made]).assign(made)
