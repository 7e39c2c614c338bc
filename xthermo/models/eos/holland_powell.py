"""Holland and Powell: a heat capacity polynomial at 1 bar, and a Tait equation above it."""

import math
from dataclasses import replace

from xthermo.kernels.elementary import exp, log
from xthermo.kernels.jets import Jet, affine, exp_of, log_of, over, plus, times
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_gibbs
from xthermo.kernels.state import COLDEST, Gibbs
from xthermo.models.eos.common import MOLAR_MASS, P_0_ONE_BAR, T_0, UNDEFINED, N
from xthermo.models.eos.tait import TAIT, regular, tait
from xthermo.models.model import Model, Parameter

ONE_BAR = (
    Parameter("H_0", "J/mol", "enthalpy of formation at the reference state"),
    Parameter("S_0", "J/mol/K", "entropy at the reference state", (-1e5, 1e5)),
    Parameter("Cp", ("J/mol/K", "J/mol/K^2", "J K/mol", "J/mol/K^0.5"), "a, b, c, d of a + bT + c/T² + d/√T"),
)
REFERENCE = (MOLAR_MASS, replace(T_0, default=298.15, plausible=(1, 1e4)), P_0_ONE_BAR)


@inline
def one_bar(p: Record, T: float) -> Jet:
    """Return G = H_0 + ∫C_p dT − T (S_0 + ∫C_p/T dT) with its T derivatives. At 0 K it is undefined."""
    a, b, c, d = p.Cp[0], p.Cp[1], p.Cp[2], p.Cp[3]
    inverse, inverse_0 = 1 / T, 1 / p.T_0
    root, root_0 = math.sqrt(T), math.sqrt(p.T_0)
    H = p.H_0 + (T - p.T_0) * (a + 0.5 * b * (T + p.T_0)) - c * (inverse - inverse_0) + 2 * d * (root - root_0)
    S = p.S_0 + a * log(T * inverse_0) + b * (T - p.T_0) - 0.5 * c * (inverse**2 - inverse_0**2)
    S -= 2 * d * (root * inverse - root_0 * inverse_0)
    C_p = a + b * T + inverse * (c * inverse + d * root)
    return H - T * S if T > COLDEST else math.nan, -S, -C_p * inverse


@inline
def _oscillator(theta: float, T: float) -> Jet:
    """Return 1/(e^(θ/T) − 1) with its T derivatives."""
    inverse = 1 / T
    x = theta * inverse
    decay = exp(-x)
    n = decay / (1 - decay)
    slope = n * (n + 1) * x * inverse
    return n, slope, slope * inverse * (x * (2 * n + 1) - 2)


@inline
def solid(p: Record, P: float, T: float) -> tuple[Gibbs, float]:
    """The Tait equation at P − P_th, where P_th is an Einstein solid's and has the slope a_0 K_0 at T_0."""
    theta = p.T_einstein if p.T_einstein > 0 else 10636 / (p.S_0 / p.n + 6.44)
    reference = _oscillator(theta, p.T_0)
    scale = p.a_0 * p.K_0 / reference[1]
    P_th, slope, curvature = affine(scale, _oscillator(theta, T), -scale * reference[0])
    work, V, V_P = tait(p, P - p.P_0 - P_th)
    work_1, V_1, V_P_1 = tait(p, -P_th)
    g = one_bar(p, T)
    G_TT = g[2] + (V_1 - V) * curvature + (V_P - V_P_1) * slope * slope
    return (g[0] + work - work_1, V, g[1] + (V_1 - V) * slope, V_P, -V_P * slope, G_TT), UNDEFINED


@inline
def melt(p: Record, P: float, T: float) -> tuple[Gibbs, float]:
    """The Tait equation with V_0 exp(a_0 ΔT) and K_0 + dKdT_0 ΔT, so that a, b and c vary with T."""
    one, heated, pressure = (1.0, 0.0, 0.0), (T - p.T_0, 1.0, 0.0), P - p.P_0
    V_1 = affine(p.V_0, exp_of(affine(p.a_0, heated, 0.0)), 0.0)
    K = affine(p.dKdT_0, heated, p.K_0)
    top = affine(p.Kdprime_0, K, 1 + p.Kprime_0)
    a = affine(1 + p.Kprime_0, over(one, top), 0.0)
    b = affine(p.Kprime_0, over(one, K), -p.Kdprime_0 / (1 + p.Kprime_0))
    c = over(top, affine(-p.Kdprime_0, K, p.Kprime_0 * (p.Kprime_0 + 1)))
    base = affine(pressure, b, 1.0)
    power = exp_of(affine(-1.0, times(c, log_of(base)), 0.0))
    V = times(V_1, affine(1.0, times(a, affine(1.0, power, -1.0)), 1.0))
    integral = over(affine(-1.0, times(base, power), 1.0), times(b, affine(1.0, c, -1.0)))
    g = plus(one_bar(p, T), times(V_1, affine(1.0, times(a, affine(1.0, integral, -pressure)), pressure)))
    return (g[0], V[0], g[1], -V_1[0] * power[0] / (K[0] * base[0]), V[1], g[2]), 0.0


_SOURCE = "Holland & Powell (2011), J. Metamorph. Geol. 29, 333-383"
_A_0 = Parameter("a_0", "1/K", "thermal expansivity at the reference state", (-1e-2, 1e-2))
_EINSTEIN = Parameter("T_einstein", "K", "Einstein temperature; else 10636/(S_0/n + 6.44)", (1, 1e4), group="θ")
_SOFTENING = Parameter("dKdT_0", "Pa/K", "temperature derivative of K_0", (-1e10, 1e10))

HP_TMT = Model(
    "Modified Tait with an Einstein thermal pressure",
    _SOURCE,
    (*ONE_BAR, *TAIT, _A_0, _EINSTEIN, N, *REFERENCE),
    from_gibbs(solid),
    check=regular,
)
HP_TMT_MELT = Model(
    "Modified Tait for melts",
    _SOURCE,
    (*ONE_BAR, *TAIT, _A_0, _SOFTENING, replace(N, group="n"), *REFERENCE),
    from_gibbs(melt),
    check=regular,
)
