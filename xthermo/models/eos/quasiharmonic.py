"""The thermal part of the Debye-based equations of state."""

from xthermo.kernels.debye import debye
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.state import COLDEST, R


@inline
def heating(
    p: Record, s: float, T: float, theta2: float, gamma: float, gamma_q: float, accuracy: int
) -> tuple[float, float, float, float, float, float, float]:
    """Return what heating from T_0 to T adds at fixed volume, given θ², γ and γ q there.

    ΔF,  ΔP = γ ΔU/V,  ΔK_T = [(γ + 1 − q) γ ΔU − γ² Δ(C_V T)]/V,  S,  C_V/T,  γ C_V/V  and  ΔU/V.
    """
    T_0, inverse_T = max(p.T_0, COLDEST), 1 / T
    U, C, S = debye(theta2 * inverse_T * inverse_T, accuracy)
    U_0, C_0, S_0 = debye(theta2 * (1 / (T_0 * T_0)), accuracy)
    scale = 3 * R * p.n
    density = scale / p.V_0 * s * s * s
    energy = density * (T * U - T_0 * U_0)
    K = (gamma * (gamma + 1) - gamma_q) * energy - gamma * gamma * density * (T * C - T_0 * C_0)
    F = scale * (T * (U - S) - T_0 * (U_0 - S_0))
    return F, gamma * energy, K, scale * S, scale * C * inverse_T, gamma * density * C, energy
