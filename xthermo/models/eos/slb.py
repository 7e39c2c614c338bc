"""Stixrude and Lithgow-Bertelloni: Birch-Murnaghan with a Debye solid whose θ² is a series in strain."""

from collections.abc import Callable

from xthermo.kernels.elementary import exp, log_positive
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.volume import Helmholtz, from_helmholtz
from xthermo.models.eos.birch_murnaghan import COLD, third_order
from xthermo.models.eos.common import DEBYE, G_0, GPRIME_0, THERMAL, zero_reference_pressure
from xthermo.models.eos.quasiharmonic import heating
from xthermo.models.model import Model, Parameter


@inline
def slb(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    """θ² = θ_0² (1 + a_1 f + a_2 f²/2), with a_1 = 6γ_0 and a_2 = −12γ_0 + 36γ_0² − 18 q_0 γ_0.

    The shear modulus falls by η_S ΔU/V, with η_S = −γ + (γ_0 + η_S0)(1 + 2f)² θ_0²/θ².
    """
    s2 = s * s
    f = 0.5 * (s2 - 1)
    a_1 = 6 * p.grueneisen_0
    a_2 = p.grueneisen_0 * (36 * p.grueneisen_0 - 12 - 18 * p.q_0)
    stiffening = 1 + f * (a_1 + 0.5 * a_2 * f)
    ratio = s2 / stiffening
    gamma = ratio * (a_1 + a_2 * f) * (1 / 6)
    gamma_q = gamma * (2 * gamma - 2 / 3) - ratio * s2 * a_2 * (1 / 18)
    eta = (p.grueneisen_0 + p.eta_s_0) * ratio * s2 - gamma
    F, P, K, shear = third_order(p, s)
    dF, dP, dK, S, C, P_T, energy = heating(p, s, T, p.Debye_0**2 * stiffening, gamma, gamma_q, accuracy)
    return F + dF, P + dP, K + dK, S, C, P_T, shear - eta * energy


@inline
def conductive(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    """Conduction electrons add F = −β (T² − T_0²)/2, with β = bel_0 (V/V_0)^gel."""
    F, P, K, S, C, P_T, shear = slb(p, s, T, accuracy)
    beta = p.bel_0 * exp(-3 * p.gel * log_positive(s))
    beta_V = p.gel * beta * s * s * s / p.V_0
    half = 0.5 * (T * T - p.T_0 * p.T_0)
    dP = beta_V * half
    return F - beta * half, P + dP, K + (1 - p.gel) * dP, S + beta * T, C + beta, P_T + beta_V * T, shear


@inline
def stishovite(p: Record, s: float, T: float, accuracy: int) -> Helmholtz:
    """The cold shear modulus is the Hill average of G (13/15) and the soft mode C = (C11 − C12)/2 (2/15)."""
    F, P, K, S, C, P_T, shear = slb(p, s, T, accuracy)
    cold = third_order(p, s)[3]
    P_c = 51.6e9 + 11.1e6 * (T - 300)
    gap = 50.7e9  # P_q − P_c
    C_0 = 128e9 * (P_c + gap) / P_c
    distance = P_c - P if P_c > P else 2 * (P - P_c)
    soft = C_0 * distance / (gap + distance)
    hill = 0.5 * ((13 * cold + 2 * soft) / 15 + 15 * cold * soft / (13 * soft + 2 * cold))
    return F, P, K, S, C, P_T, shear - cold + hill


_ETA = Parameter("eta_s_0", "1", "shear strain derivative of γ", (-100, 100), group="shear")
_ELECTRONS = (
    Parameter("bel_0", "J/mol/K^2", "electronic heat capacity coefficient at V_0", (0, 1)),
    Parameter("gel", "1", "electronic Grüneisen parameter", (-20, 20)),
)
_2005 = "Stixrude & Lithgow-Bertelloni (2005), Geophys. J. Int. 162, 610-632"
_2024 = "Stixrude & Lithgow-Bertelloni (2024), Geophys. J. Int. 237, 1699-1733"
_EVALUATE = from_helmholtz(slb)


def _model(summary: str, source: str, evaluate: Callable[..., None], order: int, *more: Parameter) -> Model:
    parameters = (*COLD, *DEBYE, G_0, GPRIME_0, _ETA, *more, *THERMAL)
    return Model(summary, source, parameters, evaluate, {"shear_order": order}, zero_reference_pressure)


SLB3 = _model("Finite strain with Debye vibrations", _2005, _EVALUATE, 3)
SLB2 = _model("slb3 with the shear modulus to order 2", _2005, _EVALUATE, 2)
SLB3_CONDUCTIVE = _model("slb3 with conduction electrons", _2024, from_helmholtz(conductive), 3, *_ELECTRONS)
SLB3_STISHOVITE = _model("slb3 with the shear softening of stishovite", _2024, from_helmholtz(stishovite), 3)
