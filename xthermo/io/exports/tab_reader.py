"""Read a `.tab` file of Perple_X's program werami."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xthermo import units
from xthermo.errors import ThermoError, UnitsError, brief
from xthermo.io.atomic import PathLike
from xthermo.io.exports.perplex import AXES, STANDARD, VOLUME_FRACTION, Column
from xthermo.io.tables.decoding import decode
from xthermo.kernels.jit import Floats
from xthermo.variables import COMPOSITE, DEFAULT, Variable

_COLUMNS = {
    **{heading.lower(): column for heading, column in STANDARD.items()},
    **{"s,j/kg/k": Column("specific_entropy"), "cp,j/kg/k": Column("specific_heat_capacity_p")},
    "g,j/mol": Column("molar_gibbs"),
    "h,j/mol": Column("molar_enthalpy"),
    "s,j/k/mol": Column("molar_entropy"),
    "cp,j/k/mol": Column("molar_heat_capacity_p"),
    "gruneisen_t": Column("grueneisen_parameter"),
}
_MODES = {"vo%": "phase_volume_fraction", "vol%": "phase_volume_fraction", "wt%": "phase_mass_fraction"}
_CONDITIONS = {"pressure": Variable("Pa", "pressure"), "temperature": Variable("K", "temperature")}
_CONDITION = re.compile(r"([PT])\((.+)\)", re.IGNORECASE)
# Fortran may write D for E, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?", re.IGNORECASE)
_OFF_NODE = 0.05  # of a step; coordinates in the rows have only seven digits

Line = tuple[int, str]


class _Axis(NamedTuple):
    heading: str
    start: float
    step: float
    size: int

    @property
    def nodes(self) -> Floats:
        return self.start + self.step * np.arange(self.size, dtype=float)


def _number(word: str, line: int) -> float:
    word = word.replace("−", "-")
    if match := _NUMBER.fullmatch(word):
        return float(f"{match[1]}e{match[2] or match[3] or 0}")
    if word.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        return float(word)
    cure = "Write a decimal point, and no thousands marks." if re.fullmatch(r"[-+\d,.eE]+", word) else "Correct it."
    raise ThermoError(f"line {line} has {brief(word)} where a number should be. {cure}")


def _next(lines: Iterator[Line], what: str) -> Line:
    if (line := next(lines, None)) is None:
        raise ThermoError(f"it ends before {what}. It is cut short, or is not a table from werami.")
    return line


def _finite(lines: Iterator[Line], what: str) -> float:
    number, text = _next(lines, what)
    if not math.isfinite(value := _number(text, number)):
        raise ThermoError(f"line {number} has {brief(text)} for {what}. Give a finite number.")
    return value


def _count(line: Line, what: str) -> int:
    if not re.fullmatch(r"\+?0*[1-9]\d{0,8}", line[1], re.ASCII):
        raise ThermoError(f"line {line[0]} has {brief(line[1])} where {what} should be. Correct the header.")
    return int(line[1])


def _read_header(text: str) -> tuple[str, list[_Axis], list[str], Iterator[Line]]:
    """Return the title, the independent variables, the headings and the remaining lines."""
    # A spreadsheet puts quotation marks round a line that has commas.
    every = enumerate((line.replace('"', "").strip() for line in re.split(r"\r*\n|\r", text)), 1)
    if not next((line for _, line in every if line), "").startswith("|"):
        raise ThermoError("it does not begin with a tag such as '|6.6.6'. Give a table as werami writes it.")
    title = _next(every, "its title")[1]  # the one line that may be empty
    lines = (line for line in every if line[1])
    first = _next(lines, "the number of variables")
    if not title and not first[1].isdecimal():
        title, first = first[1], _next(lines, "the number of variables")
    axes = []
    for _ in range(_count(first, "the number of independent variables")):
        heading = _next(lines, "the name of a variable")[1]
        start, step = (_finite(lines, f"the {part} of {heading}") for part in ("first value", "step"))
        axes.append(_Axis(heading, start, step, _count(_next(lines, "a count"), f"the number of nodes in {heading}")))
        if step == 0 and axes[-1].size > 1:
            raise ThermoError(f"the step of {heading} is zero. Correct the header.")
    count = _count(_next(lines, "the number of columns"), "the number of columns")
    number, names = _next(lines, "the names of the columns")
    if len(headings := names.split()) != count:
        raise ThermoError(f"line {number} names {len(headings)} columns, but the header says {count}. Correct one.")
    return title, axes, headings, lines


def _read_column(words: tuple[str, ...], numbers: list[int], heading: str) -> Any:
    if heading.lower() == "phase":
        return np.array(words, str)
    try:
        if "_" not in "".join(words):  # which Python would take for a thousands mark
            return np.array(words, float)
    except ValueError:
        pass
    return np.array([_number(word, number) for word, number in zip(words, numbers, strict=True)])


def _read_rows(lines: Iterator[Line], headings: list[str], expected: int) -> list[Any]:
    numbers, rows = [], []
    for number, text in lines:
        if len(words := text.split()) != len(headings):
            raise ThermoError(f"line {number} has {len(words)} values for {len(headings)} columns. Correct it there.")
        numbers.append(number)
        rows.append(words)
    if len(rows) != expected:
        cause = "It is cut short: make or copy it again." if len(rows) < expected else "Correct the header."
        raise ThermoError(f"it has {len(rows)} rows, but its header promises {expected}. {cause}")
    columns = zip(zip(*rows, strict=True), headings, strict=True)
    return [_read_column(words, numbers, heading) for words, heading in columns]


def _order(axes: list[_Axis], coordinates: list[Floats]) -> Any:
    """Return the order of rows that makes the first variable run fastest, from the coordinates in the rows."""
    indices = []
    for axis, values in zip(axes, coordinates, strict=True):
        position = (values - axis.start) / (axis.step or 1.0)
        index = np.rint(position)
        slack = _OFF_NODE + 1e-6 * np.abs(values / (axis.step or 1.0))
        if not (on_grid := (np.abs(position - index) <= slack) & (index >= 0) & (index < axis.size)).all():
            raise ThermoError(
                f"a row has {axis.heading} = {values[~on_grid][0]:g}, which is not on the grid of the header. "
                "Correct one or the other."
            )
        indices.append(index.astype(np.int64))
    place = np.ravel_multi_index(indices[::-1], [axis.size for axis in axes[::-1]])
    if len(np.unique(place)) < len(place):
        raise ThermoError("two rows have the same coordinates, so a node is missing. Make the table again.")
    return np.argsort(place)


def _unique(name: str, taken: Any) -> str:
    return next(n for k in range(1, len(taken) + 2) if (n := name if k == 1 else f"{name}_{k}") not in taken)


def _identify(heading: str, values: Any) -> tuple[str, Any, dict[str, str]]:
    """Return a column's name, its values, and its attributes. One that xthermo also has is in SI units."""
    if match := _CONDITION.fullmatch(heading):
        name = AXES["P(bar)" if match[1].upper() == "P" else "T(K)"].variable
        _, scale, offset = units.conversion(match[2], _CONDITIONS[name].units, heading)
        return name, values * scale + offset, {"long_name": name, "units": _CONDITIONS[name].units}
    if column := _COLUMNS.get(heading.lower()):
        with np.errstate(divide="ignore"):
            values = column.scale / values if column.reciprocal else values * column.scale
        known = DEFAULT[column.variable]
        return column.variable, values, {"long_name": known.long_name, "units": known.units}
    label, _, unit = heading.partition(",")
    attrs = {"long_name": heading}
    try:
        attrs |= {"units": units.clean(unit)} if unit else {}
    except UnitsError:
        label = heading
    name = "_".join(re.findall(r"[A-Za-z0-9]+", label)) or "column"
    return "phase_name" if name.lower() == "phase" else name, values, attrs


def _mode(heading: str) -> tuple[str, str, float] | None:
    """Return the variable, the phase and the scale of a column that holds the amount of a phase."""
    if heading.startswith(VOLUME_FRACTION):
        return "phase_volume_fraction", heading.removeprefix(VOLUME_FRACTION), 1.0
    phase, _, unit = heading.rpartition(",")
    return (_MODES[unit.lower()], phase, 0.01) if phase and unit.lower() in _MODES else None


def _assemble(axes: list[_Axis], columns: list[tuple[str, Any]]) -> xr.Dataset:
    coords: dict[str, Any] = {}
    for axis in axes[::-1]:
        name, values, attrs = _identify(axis.heading, axis.nodes)
        if name in coords:
            raise ThermoError(f"its header has the variable {axis.heading} twice. Correct it.")
        coords[name] = (name, values, attrs)
    dims, shape = tuple(coords), [axis.size for axis in axes[::-1]]
    variables: dict[str, Any] = {}
    modes: dict[str, dict[str, Floats]] = {}
    for heading, values in columns:
        if mode := _mode(heading):
            own = modes.setdefault(mode[0], {})
            label = next(n for k in range(1, len(own) + 2) if (n := mode[1] + f"#{k}" * (k > 1)) not in own)
            own[label] = values.reshape(shape) * mode[2]
        else:
            name, values, attrs = _identify(heading, values)
            variables[_unique(name, [*variables, *coords])] = (dims, values.reshape(shape), attrs)
    if phases := list(dict.fromkeys(label for own in modes.values() for label in own)):
        coords["phase"] = ("phase", phases, {"long_name": "phase"})
    for name, own in modes.items():
        stacked = np.stack([own.get(phase, np.full(shape, np.nan)) for phase in phases], axis=-1)
        variables[name] = ((*dims, "phase"), stacked, {"long_name": COMPOSITE[name].long_name, "units": "1"})
    return xr.Dataset(variables, coords).transpose("pressure", "temperature", ..., missing_dims="ignore")


def _parse(text: str, bad_number: float | None) -> xr.Dataset:
    title, axes, headings, lines = _read_header(text)
    arrays = _read_rows(lines, headings, math.prod(axis.size for axis in axes))
    columns = list(zip(headings, arrays, strict=True))
    by_heading, own = {heading.lower(): values for heading, values in columns[::-1]}, [a.heading.lower() for a in axes]
    order = _order(axes, [by_heading[name] for name in own]) if by_heading.keys() >= set(own) else slice(None)
    columns = [(heading, values[order]) for heading, values in columns if heading.lower() not in own]
    for _, values in columns:
        if bad_number is not None and values.dtype == float:
            values[values == bad_number] = np.nan
    return _assemble(axes, columns).assign_attrs(title=title)


def read_perplex(path: PathLike, *, bad_number: float | None = None) -> xr.Dataset:
    """Return a table from Perple_X's werami as a Dataset with xthermo's names, in SI units.

    It reads the terse and the spreadsheet form, over any variables. The amounts of phases become
    `phase_volume_fraction` or `phase_mass_fraction`, in which NaN may mean an absent phase. A column that
    xthermo has no name for keeps its values, and has its heading as `long_name`.

    Args:
        path: The `.tab` file.
        bad_number: What marks a missing value, if Perple_X's option of that name was not NaN.

    Examples:
        >>> import tempfile
        >>> ds = xt.properties("slb2011:periclase", "0:10:3 GPa", "300:1300:2 K")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ds.thermo.to_perplex(f"{folder}/periclase.tab")
        ...     xt.read_perplex(f"{folder}/periclase.tab").density.isel(temperature=0).values.round()
        array([3585., 3691., 3790.])
    """
    if not isinstance(path, str | os.PathLike):
        raise ThermoError(f"cannot read {brief(path)}. Give the path of a .tab file.")
    try:
        return _parse(decode(Path(path).expanduser().read_bytes(), None), bad_number)
    except OSError as problem:
        raise ThermoError(f"cannot read {os.fspath(path)}: {problem.strerror}. Check the path.") from None
    except ThermoError as problem:
        raise ThermoError(f"cannot read {os.fspath(path)}: {problem}") from None
