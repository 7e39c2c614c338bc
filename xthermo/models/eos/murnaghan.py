"""Murnaghan's isotherm, whose bulk modulus is linear in pressure."""

from xthermo.kernels.elementary import exp, log
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_gibbs
from xthermo.kernels.state import Gibbs
from xthermo.models.eos.common import F_0, ISOTHERMAL, K_0, KPRIME_0, P_0, UNDEFINED, V_0
from xthermo.models.model import Model


@inline
def murnaghan(p: Record, P: float, T: float) -> tuple[Gibbs, float]:
    """K = K_0 + K′ (P − P_0), V = V_0 (K/K_0)^(−1/K′) and ∫V dP = (K V − K_0 V_0)/(K′ − 1)."""
    K = p.K_0 + p.Kprime_0 * (P - p.P_0)
    stiffening = log(K / p.K_0)
    V = p.V_0 * exp(-stiffening / p.Kprime_0)
    work = p.K_0 * p.V_0 * stiffening if p.Kprime_0 == 1 else (K * V - p.K_0 * p.V_0) / (p.Kprime_0 - 1)
    return (p.F_0 + p.P_0 * p.V_0 + work, V, 0.0, -V / K, 0.0, 0.0), UNDEFINED


MURNAGHAN = Model(
    "Murnaghan, isothermal",
    "Murnaghan (1944), Proc. Natl. Acad. Sci. 30, 244-247",
    (F_0, V_0, K_0, KPRIME_0, *ISOTHERMAL, P_0),
    from_gibbs(murnaghan),
    thermal=False,
)
