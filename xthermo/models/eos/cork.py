"""The compensated Redlich-Kwong equation for fluids, in its corresponding-states form."""

import math
from dataclasses import replace

from xthermo.kernels.elementary import log
from xthermo.kernels.jets import affine, log_of, over, plus, times
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_gibbs
from xthermo.kernels.state import Gibbs, R
from xthermo.models.eos.common import N
from xthermo.models.eos.holland_powell import ONE_BAR, REFERENCE, one_bar
from xthermo.models.model import Model, Parameter


@inline
def cork(p: Record, P: float, T: float) -> tuple[Gibbs, float]:
    """G = G(1 bar) + RT ln(P/1 bar) + c_1 P + c_0/(c_1 √T) ln(A/B) + (2/3) c_2 P^1.5 + c_3 P²/2.

    A = RT + c_1 P and B = RT + 2 c_1 P. A critical temperature of zero means an ideal gas.
    """
    k, T_c, P_c = p.cork_params, p.cork_T, p.cork_P
    real = 1.0 if T_c > 0 else 0.0
    t, root, root_P = (T, 1.0, 0.0), math.sqrt(T), math.sqrt(P)
    c_1 = k[2] * T_c / P_c
    c_2 = affine(real / (P_c * math.sqrt(P_c)), affine(k[4], t, k[3] * T_c), 0.0)
    c_3 = affine(real / (P_c * P_c), affine(k[6], t, k[5] * T_c), 0.0)
    root_T = (root, 0.5 / root, -0.25 / (root * T))
    attraction = over(affine(math.sqrt(T_c) / k[2], affine(k[1], t, k[0] * T_c), 0.0), root_T)  # c_0/(c_1 √T)
    A, B = affine(R, t, c_1 * P), affine(R, t, 2 * c_1 * P)

    g = plus(one_bar(p, T), affine(R * log(P * 1e-5), t, c_1 * P))
    g = plus(g, times(attraction, log_of(over(A, B))))
    g = plus(g, plus(affine(2 / 3 * P * root_P, c_2, 0.0), affine(0.5 * P * P, c_3, 0.0)))
    pull = over(times(attraction, affine(-R * c_1, t, 0.0)), times(A, B))
    V = plus(plus(affine(R / P, t, c_1), pull), plus(affine(root_P, c_2, 0.0), affine(P, c_3, 0.0)))
    V_P = -R * T / (P * P) - pull[0] * c_1 * (1 / A[0] + 2 / B[0]) + 0.5 * c_2[0] / root_P + c_3[0]
    return (g[0], V[0], g[1], V_P, V[1], g[2]), 0.0


CORK = Model(
    "Compensated Redlich-Kwong fluid",
    "Holland & Powell (1991), Contrib. Mineral. Petrol. 109, 265-273",
    (
        *ONE_BAR,
        Parameter("cork_params", (("1", "1"), ("1",), ("1", "1"), ("1", "1")), "coefficients of c_0 to c_3, in SI"),
        Parameter("cork_T", "K", "critical temperature; zero for an ideal gas", (0, 1e5)),
        Parameter("cork_P", "Pa", "critical pressure", (1e4, 1e11)),
        replace(N, group="n"),
        *REFERENCE,
    ),
    from_gibbs(cork),
    check=lambda params: None if params["cork_params"][1][0] > 0 else "cork_params[1][0] must be above zero.",
)
