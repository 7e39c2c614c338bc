"""The modified Tait isotherm, V = V_0 [1 − a (1 − (1 + b P)^−c)]."""

from collections.abc import Mapping
from typing import Any

from xthermo.kernels.elementary import exp, log
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_gibbs
from xthermo.kernels.state import Gibbs
from xthermo.models.eos.common import F_0, ISOTHERMAL, K_0, KDPRIME_0, KPRIME_0, P_0_ONE_BAR, UNDEFINED, V_0
from xthermo.models.model import Model

TAIT = (V_0, K_0, KPRIME_0, KDPRIME_0)


@inline
def tait(p: Record, P: float) -> tuple[float, float, float]:
    """Return ∫V dP from zero, V and ∂V/∂P at a pressure P above the reference."""
    top = 1 + p.Kprime_0 + p.K_0 * p.Kdprime_0
    a = (1 + p.Kprime_0) / top
    b = p.Kprime_0 / p.K_0 - p.Kdprime_0 / (1 + p.Kprime_0)
    c = top / (p.Kprime_0 * (p.Kprime_0 + 1) - p.K_0 * p.Kdprime_0)
    base = 1 + b * P
    power = exp(-c * log(base))
    work = (1 - a) * P + a / (b * (c - 1)) * (1 - base * power)
    return p.V_0 * work, p.V_0 * (1 - a + a * power), -p.V_0 / p.K_0 * power / base


@inline
def modified_tait(p: Record, P: float, T: float) -> tuple[Gibbs, float]:
    work, V, V_P = tait(p, P - p.P_0)
    return (p.F_0 + p.P_0 * p.V_0 + work, V, 0.0, V_P, 0.0, 0.0), UNDEFINED


def regular(params: Mapping[str, Any]) -> str | None:
    """Refuse the values of K″ at which a, c or the integral is infinite."""
    slope, curvature = params["Kprime_0"], params["K_0"] * params["Kdprime_0"]
    if min(abs(curvature - pole) for pole in (-1 - slope, slope * (slope + 1), (slope**2 - 1) / 2)) > 1e-6:
        return None
    return "the Tait equation is singular for this Kdprime_0. The usual choice is -Kprime_0/K_0."


MT = Model(
    "Modified Tait, isothermal",
    "Huang & Chow (1974), J. Phys. D 7, 2021-2023",
    (F_0, *TAIT, *ISOTHERMAL, P_0_ONE_BAR),
    from_gibbs(modified_tait),
    check=regular,
    thermal=False,
)
