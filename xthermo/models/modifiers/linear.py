"""A constant change of energy, entropy and volume."""

from xthermo.kernels.jit import Record, inline
from xthermo.kernels.pointwise import from_excess
from xthermo.kernels.state import Gibbs
from xthermo.models.model import Model, Parameter

VOLUME_CHANGE = (-1e-3, 1e-3)  # m³/mol; more is a value in cm³/mol or J/bar


@inline
def linear(p: Record, P: float, T: float) -> Gibbs:
    return p.delta_E - T * p.delta_S + P * p.delta_V, p.delta_V, -p.delta_S, 0.0, 0.0, 0.0


LINEAR = Model(
    "G = ΔE − T ΔS + P ΔV",
    "Holland & Powell (2011), J. Metamorph. Geol. 29, 333-383",
    (
        Parameter("delta_E", "J/mol", "energy"),
        Parameter("delta_S", "J/mol/K", "entropy"),
        Parameter("delta_V", "m^3/mol", "volume", VOLUME_CHANGE),
    ),
    from_excess(linear),
)
