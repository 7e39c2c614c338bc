"""Magnetic ordering after Inden, Hillert and Jarl."""

from xthermo.kernels.elementary import log
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_excess
from xthermo.kernels.state import Gibbs, R
from xthermo.models.model import Model, Parameter


@inline
def _shape(p: float, tau: float) -> tuple[float, float, float]:
    """Return h = τ f(τ) and its two derivatives. Unlike f, it is smooth at τ = 0."""
    A = 518 / 1125 + 11692 / 15975 * (1 / p - 1)
    if tau < 1:
        k, t = 474 / 497 * (1 / p - 1) / A * tau * tau, tau**6
        return (
            tau - 79 / (140 * p * A) - k * tau * tau * (1 / 6 + t * (1 / 135 + t * (1 / 600))),
            1 - k * tau * (2 / 3 + t * (2 / 27 + t * (2 / 75))),
            -k * (2 + t * (2 / 3 + t * (2 / 5))),
        )
    u = 1 / tau
    k, t = u**4 / A, u**10
    return (
        -k * (1 / 10 + t * (1 / 315 + t * (1 / 1500))),
        k * u * (2 / 5 + t * (2 / 45 + t * (2 / 125))),
        -k * u * u * (2 + t * (2 / 3 + t * (2 / 5))),
    )


@inline
def magnetic(p: Record, P: float, T: float) -> Gibbs:
    """G = R L Tc h(T/Tc), with L = ln(1 + B). Where Tc has fallen to zero there is no ordering."""
    Tc_P = p.curie_temperature[1]
    Tc = p.curie_temperature[0] + Tc_P * P
    size = R if Tc > 0 else 0.0
    Tc = Tc if Tc > 0 else 1.0
    moment = 1 + p.magnetic_moment[0] + p.magnetic_moment[1] * P
    L, L_P = log(moment), p.magnetic_moment[1] / moment
    tau = T / Tc
    h, slope, curvature = _shape(p.structural_parameter, tau)
    u, u_P, u_TT = Tc * h, Tc_P * (h - tau * slope), curvature / Tc
    shift = -tau * Tc_P
    return (
        size * L * u,
        size * (L_P * u + L * u_P),
        size * L * slope,
        size * (L_P * (2 * u_P - L_P * u) + L * u_TT * shift * shift),
        size * (L_P * slope + L * u_TT * shift),
        size * L * u_TT,
    )


MAGNETIC_CHS = Model(
    "Magnetic ordering",
    "Chin, Hertzman & Sundman (1987), as written by Sundman (1991), J. Phase Equilib. 12, 127-140",
    (
        Parameter("structural_parameter", "1", "share of the magnetic enthalpy above Tc", (1e-3, 1)),
        Parameter("curie_temperature", ("K", "K/Pa"), "Tc at zero pressure, and its slope"),
        Parameter("magnetic_moment", ("1", "1/Pa"), "moment B in Bohr magnetons, and its slope"),
    ),
    from_excess(magnetic),
)
