"""Extra Debye or Einstein modes, and extra entropy that sets in like their heat capacity."""

from xthermo.kernels.debye import WARM, cold_debye, debye, einstein
from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import Evaluator, from_excess
from xthermo.kernels.state import Gibbs
from xthermo.models.model import Model, Parameter


@inline
def _debye(x: float) -> tuple[float, float, float]:
    """Return D(x), the heat capacity and the entropy. Both forms are computed, so that it vectorises."""
    energy, capacity, entropy = debye(x * x, WARM)
    cold = cold_debye(x)
    return cold if x > 8 else (energy - 0.375 * x, capacity, entropy)


@inline
def debye_modes(p: Record, P: float, T: float) -> Gibbs:
    """G = Cv_inf T [ln(1 − e^−x) − D(x)/3]."""
    D, C, S = _debye(p.Theta_0 / T)
    return p.Cv_inf * T * (D - S), 0.0, -p.Cv_inf * S, 0.0, 0.0, -p.Cv_inf * C / T


@inline
def debye_entropy(p: Record, P: float, T: float) -> Gibbs:
    """G = −S_inf T D(x)."""
    x = p.Theta_0 / T
    D, C, _ = _debye(x)
    E = einstein(x)[0]
    return -p.S_inf * T * D, 0.0, -p.S_inf * C, 0.0, 0.0, -3 * p.S_inf * (C - E * (x + E)) / T


@inline
def einstein_modes(p: Record, P: float, T: float) -> Gibbs:
    """G = Cv_inf T ln(1 − e^−x)."""
    x = p.Theta_0 / T
    E, L = einstein(x)
    return p.Cv_inf * T * L, 0.0, p.Cv_inf * (L - E), 0.0, 0.0, -p.Cv_inf * E * (x + E) / T


@inline
def einstein_entropy(p: Record, P: float, T: float) -> Gibbs:
    """G = −S_inf T x/(e^x − 1)."""
    x = p.Theta_0 / T
    E = einstein(x)[0]
    C = E * (x + E)
    return -p.S_inf * T * E, 0.0, -p.S_inf * C, 0.0, 0.0, -p.S_inf * C * (x + 2 * E - 2) / T


_CAPACITY = Parameter("Cv_inf", "J/mol/K", "heat capacity at high temperature")
_ENTROPY = Parameter("S_inf", "J/mol/K", "entropy at high temperature")
_DEBYE = "Debye (1912), Ann. Phys. 344, 789-839"
_EINSTEIN = "Einstein (1907), Ann. Phys. 327, 180-190"


def _model(summary: str, source: str, size: Parameter, evaluate: Evaluator) -> Model:
    return Model(
        summary, source, (size, Parameter("Theta_0", "K", "characteristic temperature", (1e-3, 1e5))), evaluate
    )


DEBYE = _model("Extra Debye modes", _DEBYE, _CAPACITY, from_excess(debye_modes))
DEBYE_DELTA = _model("Entropy shaped like a Debye heat capacity", _DEBYE, _ENTROPY, from_excess(debye_entropy))
EINSTEIN = _model("Extra Einstein modes", _EINSTEIN, _CAPACITY, from_excess(einstein_modes))
EINSTEIN_DELTA = _model(
    "Entropy shaped like an Einstein heat capacity", _EINSTEIN, _ENTROPY, from_excess(einstein_entropy)
)
