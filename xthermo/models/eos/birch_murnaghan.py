"""Birch-Murnaghan: the Helmholtz energy as a series in the Eulerian strain f = (s² − 1)/2."""

from xthermo.kernels.jit import Record, inline
from xthermo.kernels.volume import Helmholtz, from_helmholtz
from xthermo.models.eos.common import (
    F_0,
    G_0,
    GPRIME_0,
    ISOTHERMAL,
    K_0,
    KDPRIME_0,
    KPRIME_0,
    P_0,
    UNDEFINED,
    V_0,
    zero_reference_pressure,
)
from xthermo.models.model import Model

COLD = (F_0, V_0, K_0, KPRIME_0)


@inline
def _series(p: Record, s: float, b: float) -> tuple[float, float, float]:
    """Return F, P and K_T for F = F_0 + (9/2) K_0 V_0 f² [1 + (K′ − 4) f + b f²]."""
    s2 = s * s
    f = 0.5 * (s2 - 1)
    a = p.Kprime_0 - 4
    modulus = p.K_0 * s2 * s2 * s
    slope = f * (1 + f * (1.5 * a + 2 * b * f))
    F = p.F_0 + 4.5 * p.K_0 * p.V_0 * f * f * (1 + f * (a + b * f))
    return F, 3 * modulus * slope, modulus * (5 * slope + s2 * (1 + f * (3 * a + 6 * b * f)))


@inline
def third_order(p: Record, s: float) -> tuple[float, float, float, float]:
    """Return F, P, K_T and the shear modulus on the reference isotherm.

    G = (1 + 2f)^(5/2) [G_0 + (3 K_0 G′ − 5 G_0) f + (6 K_0 G′ − 24 K_0 − 14 G_0 + 9 K_0 K′/2) f²],
    without the last term when `p.shear_order` is 2.
    """
    f = 0.5 * (s * s - 1)
    linear = 3 * p.K_0 * p.Gprime_0 - 5 * p.G_0
    square = (p.shear_order - 2) * (p.K_0 * (6 * p.Gprime_0 - 24 + 4.5 * p.Kprime_0) - 14 * p.G_0)
    F, P, K = _series(p, s, 0.0)
    return F, P, K, s**5 * (p.G_0 + f * (linear + f * square))


@inline
def bm3(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    F, P, K, shear = third_order(p, s)
    return F, P, K, 0.0, 0.0, 0.0, shear


@inline
def bm4(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    """b = (3/4) [K_0 K″ + (K′ − 4)(K′ − 3) + 35/9]."""
    F, P, K = _series(p, s, 0.75 * (p.K_0 * p.Kdprime_0 + (p.Kprime_0 - 4) * (p.Kprime_0 - 3) + 35 / 9))
    return F, P, K, 0.0, 0.0, 0.0, UNDEFINED


_SOURCE = "Birch (1947), Phys. Rev. 71, 809-824"
_PARAMETERS = (*COLD, G_0, GPRIME_0, *ISOTHERMAL, P_0)
_EVALUATE = from_helmholtz(bm3)

BM3, BM3_SHEAR2 = (
    Model(
        f"Third-order Birch-Murnaghan, isothermal, with the shear modulus to order {order}",
        _SOURCE,
        _PARAMETERS,
        _EVALUATE,
        {"shear_order": order},
        zero_reference_pressure,
        thermal=False,
    )
    for order in (3, 2)
)
BM4 = Model(
    "Fourth-order Birch-Murnaghan, isothermal",
    "Birch (1978), J. Geophys. Res. 83, 1257-1268",
    (*COLD, KDPRIME_0, *ISOTHERMAL, P_0),
    from_helmholtz(bm4),
    check=zero_reference_pressure,
    thermal=False,
)
