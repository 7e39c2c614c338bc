"""Birch-Murnaghan with a Debye solid whose Grüneisen parameter is a power of volume."""

from xthermo.kernels.elementary import exp, log_positive
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.volume import Helmholtz, from_helmholtz
from xthermo.models.eos.birch_murnaghan import COLD, third_order
from xthermo.models.eos.common import DEBYE, G_0, GPRIME_0, THERMAL, zero_reference_pressure
from xthermo.models.eos.quasiharmonic import heating
from xthermo.models.model import Model


@inline
def mgd(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    """γ = γ_0 (V/V_0)^q and θ = θ_0 exp[(γ_0 − γ)/q]. The shear modulus gains (3/5)(ΔK_T − 2 ΔP)."""
    log_V = -3 * log_positive(s)
    z = p.q_0 * log_V
    growth = exp(z)
    # (e^z − 1)/z, which must hold as q goes to zero
    mean = 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z / 120))) if abs(z) < 5e-3 else (growth - 1) / z
    gamma = p.grueneisen_0 * growth
    theta2 = p.Debye_0**2 * exp(-2 * p.grueneisen_0 * log_V * mean)
    F, P, K, shear = third_order(p, s)
    dF, dP, dK, S, C, P_T, _ = heating(p, s, T, theta2, gamma, gamma * p.q_0, accuracy)
    return F + dF, P + dP, K + dK, S, C, P_T, shear + 0.6 * (dK - 2 * dP)


_EVALUATE = from_helmholtz(mgd)

MGD3, MGD2 = (
    Model(
        f"Mie-Grüneisen-Debye, with the shear modulus to order {order}",
        "Matas, Bass, Ricard, Mattern & Bukowinski (2007), Geophys. J. Int. 170, 764-780",
        (*COLD, *DEBYE, G_0, GPRIME_0, *THERMAL),
        _EVALUATE,
        {"shear_order": order},
        zero_reference_pressure,
    )
    for order in (3, 2)
)
