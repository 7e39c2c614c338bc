"""How an equation of state or a modifier describes itself."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from xthermo.kernels.jit import Record
from xthermo.kernels.pointwise import Evaluator

TINY = 1e-300  # as the low end of `plausible`, it excludes zero


@dataclass(frozen=True)
class Parameter:
    """One parameter of a model.

    `unit` is SI. A parameter that is a list has a tuple of units of the same shape. A value outside
    `plausible` is refused as being in the wrong unit; `may_be_zero` excepts zero. Without a `default`
    the parameter is required, unless it has a `group`: a group is given whole or left out, and is then NaN.
    """

    name: str
    unit: str | tuple[Any, ...]
    description: str
    plausible: tuple[float, float] = (-math.inf, math.inf)
    default: float | None = None
    may_be_zero: bool = False
    group: str = ""


def flatten(value: Any) -> list[Any]:
    """Return the leaves of nested tuples."""
    return [leaf for item in value for leaf in flatten(item)] if isinstance(value, tuple) else [value]


@dataclass(frozen=True)
class Model:
    """An equation of state or a modifier.

    Its kernel gets the parameters and the `constants` as the fields of one record. `check` returns
    what is wrong with a set of parameters, if anything, and the cure.
    """

    summary: str
    source: str
    parameters: tuple[Parameter, ...]
    evaluate: Evaluator
    constants: Mapping[str, float] = field(default_factory=dict)
    check: Callable[[Mapping[str, Any]], str | None] = lambda params: None
    thermal: bool = True

    def pack(self, params: Mapping[str, Any]) -> Record:
        """Return validated parameters as the record that the kernel reads."""
        values = {p.name: params.get(p.name, math.nan) for p in self.parameters} | dict(self.constants)
        values = {name: flatten(v) if isinstance(v, tuple) else v for name, v in sorted(values.items())}
        fields = [(name, float, np.shape(value)) for name, value in values.items()]
        return np.array([tuple(values.values())], np.dtype(fields, align=True))[0]
