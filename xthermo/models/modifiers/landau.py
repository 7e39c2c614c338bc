"""Tricritical Landau transitions. Each has Tc = Tc_0 + P V_D/S_D, and q stands for Q²."""

import math
from collections.abc import Mapping
from typing import Any

from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_excess
from xthermo.kernels.state import Gibbs
from xthermo.models.model import TINY, Model, Parameter
from xthermo.models.modifiers.linear import VOLUME_CHANGE


@inline
def putnis(p: Record, P: float, T: float) -> Gibbs:
    """G = S_D [(T − Tc)(q − 1) + Tc_0 (q³ − 1)/3], with q = √(1 − T/Tc) below Tc."""
    slope = p.V_D / p.S_D
    Tc = p.Tc_0 + slope * P
    ordered = Tc > T
    inverse = 1 / Tc if ordered else 0.0
    q = math.sqrt((Tc - T) * inverse)
    t, r = T * inverse, p.Tc_0 * inverse
    softness = inverse / q if ordered else 0.0
    return (
        p.S_D * ((T - Tc) * (q - 1) + p.Tc_0 * (q**3 - 1) / 3),
        p.V_D * (1 - q * (1 + 0.5 * t * (1 - r))),
        p.S_D * (0.5 * q * (3 - r) - 1),
        p.V_D * slope * t * softness * (0.25 * t * (1 + r) + q * q * (1 - r) - 1),
        0.5 * p.V_D * softness * (1 + (0.5 * t - q * q) * (1 - r)),
        -0.25 * p.S_D * softness * (3 - r),
    )


@inline
def _relative_to(p: Record, P: float, T: float, q_0: float, largest: float) -> Gibbs:
    """G = S_D [(T − Tc)(q − q_0) + Tc_0 (q³ − q_0³)/3] at its minimum, q = √((Tc − T)/Tc_0) ≤ `largest`."""
    slope = p.V_D / p.S_D
    below = p.Tc_0 + slope * P - T
    q = math.sqrt(max(below, 0.0) / p.Tc_0)  # NaN if a negative Tc_0 would have to order
    q = largest if q > largest else q
    G_TT = -0.5 * p.S_D / (p.Tc_0 * q) if (q > 0) & (q < largest) else 0.0
    G = p.S_D * (p.Tc_0 * (q**3 - q_0**3) / 3 - below * (q - q_0))
    return G, -p.V_D * (q - q_0), p.S_D * (q - q_0), G_TT * slope * slope, -G_TT * slope, G_TT


@inline
def slb_2022(p: Record, P: float, T: float) -> Gibbs:
    return _relative_to(p, P, T, 1.0, 4.0)


@inline
def holland_powell(p: Record, P: float, T: float) -> Gibbs:
    return _relative_to(p, P - p.P_0, T, math.sqrt(max(p.Tc_0 - p.T_0, 0.0) / p.Tc_0), math.inf)


def _divides(params: Mapping[str, Any]) -> str | None:
    return None if params["Tc_0"] else "Tc_0 is zero, and the model divides by it. Give the critical temperature."


_PARAMETERS = (
    Parameter("Tc_0", "K", "critical temperature at the reference pressure", (-1e5, 1e5)),
    Parameter("S_D", "J/mol/K", "entropy of disorder", (TINY, 1e4)),
    Parameter("V_D", "m^3/mol", "volume of disorder", VOLUME_CHANGE),
)

LANDAU = Model(
    "Landau transition, relative to the ordered state at 0 K",
    "Putnis (1992), An Introduction to Mineral Sciences, Cambridge University Press",
    _PARAMETERS,
    from_excess(putnis),
)
LANDAU_SLB_2022 = Model(
    "Landau transition, relative to Q = 1, with Q at most 2",
    "Stixrude & Lithgow-Bertelloni (2022), Geophys. J. Int. 228, 1119-1149",
    _PARAMETERS,
    from_excess(slb_2022),
    check=_divides,
)
LANDAU_HP = Model(
    "Landau transition, relative to the standard state",
    "Holland & Powell (2011), J. Metamorph. Geol. 29, 333-383",
    (
        *_PARAMETERS,
        Parameter("P_0", "Pa", "reference pressure", default=1e5),
        Parameter("T_0", "K", "reference temperature", (0, 1e4), 298.15),
    ),
    from_excess(holland_powell),
    check=_divides,
)
