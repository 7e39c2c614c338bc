"""The Vinet, or Rydberg, isotherm."""

import math

from xthermo.kernels.elementary import exp, polynomial
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.volume import Helmholtz, from_helmholtz
from xthermo.models.eos.common import F_0, ISOTHERMAL, K_0, KPRIME_0, P_0, UNDEFINED, V_0
from xthermo.models.model import Model

_work_series = polynomial([(k + 1) / math.factorial(k + 2) for k in range(14)])


@inline
def vinet(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    """P = P_0 + 3 K_0 s² u e^z, with u = 1 − 1/s, z = η u and η = 3 (K′ − 1)/2."""
    u = 1 - 1 / s
    z = 1.5 * (p.Kprime_0 - 1) * u
    e = exp(z)
    work = _work_series(z) if abs(z) < 0.4 else (1 + (z - 1) * e) / (z * z)
    F = p.F_0 + 9 * p.K_0 * p.V_0 * u * u * work + p.P_0 * p.V_0 * (1 - 1 / s**3)
    modulus = p.K_0 * s * s * e
    return F, p.P_0 + 3 * modulus * u, modulus * (1 + u + z / s), 0.0, 0.0, 0.0, UNDEFINED


VINET = Model(
    "Vinet, isothermal",
    "Vinet, Ferrante, Rose & Smith (1987), J. Geophys. Res. 92, 9319-9325",
    (F_0, V_0, K_0, KPRIME_0, *ISOTHERMAL, P_0),
    from_helmholtz(vinet),
    thermal=False,
)
