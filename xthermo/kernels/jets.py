"""Arithmetic on jets: a value with its first and second derivatives in one variable."""

from xthermo.kernels.elementary import exp, log
from xthermo.kernels.jit import inline

Jet = tuple[float, float, float]


@inline
def affine(a: float, u: Jet, b: float) -> Jet:
    """Return a u + b for constants a and b."""
    return a * u[0] + b, a * u[1], a * u[2]


@inline
def plus(u: Jet, v: Jet) -> Jet:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2]


@inline
def times(u: Jet, v: Jet) -> Jet:
    return u[0] * v[0], u[1] * v[0] + u[0] * v[1], u[2] * v[0] + 2 * u[1] * v[1] + u[0] * v[2]


@inline
def over(u: Jet, v: Jet) -> Jet:
    inverse = 1 / v[0]
    q = u[0] * inverse
    slope = (u[1] - q * v[1]) * inverse
    return q, slope, (u[2] - 2 * slope * v[1] - q * v[2]) * inverse


@inline
def exp_of(u: Jet) -> Jet:
    e = exp(u[0])
    return e, e * u[1], e * (u[2] + u[1] * u[1])


@inline
def log_of(u: Jet) -> Jet:
    inverse = 1 / u[0]
    slope = u[1] * inverse
    return log(u[0]), slope, u[2] * inverse - slope * slope
