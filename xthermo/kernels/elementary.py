"""Polynomials, exp and log without calls or branches, so that loops over them vectorise."""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from xthermo.kernels.jit import inline


def polynomial(coefficients: Sequence[float]) -> Callable[[float], float]:
    """Return Σ c_k x^k as straight-line code for kernels.

    It uses Estrin's scheme, whose chain of dependent operations is far shorter than Horner's.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (x,) = arguments
        terms = [x.type(c) for c in coefficients]
        while len(terms) > 1:
            paired = [
                builder.fadd(low, builder.fmul(high, x, flags=["contract"]), flags=["contract"])
                for low, high in zip(terms[::2], terms[1::2], strict=False)
            ]
            terms, x = paired + terms[2 * len(paired) :], builder.fmul(x, x)
        return terms[0]

    def signature(context: Any, x: Any) -> Any:
        return types.float64(types.float64), generate

    return cast(Callable[[float], float], intrinsic(signature))


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    def signature(context: Any, x: Any) -> Any:
        return target(source), generate

    return intrinsic(signature)


_bits: Callable[[float], int] = _reinterpret(types.float64, types.int64)
_from_bits: Callable[[int], float] = _reinterpret(types.int64, types.float64)

_LN2_HIGH = 0.693145751953125  # few bits, so that its product with an exponent is exact
_LN2_LOW = 1.42860682030941723212e-6
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_exp_series = polynomial([1 / math.factorial(k) for k in range(2, 14)])
_atanh_series = polynomial([2 / k for k in range(3, 23, 2)])


@inline
def exp(x: float) -> float:
    """Return e^x to one or two units in the last place. Results below 1e-307 are zero."""
    rounded = x * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    value = (1 + (r + r * r * _exp_series(r))) * _from_bits((_bits(rounded) + 1023) << 52)
    return 0.0 if x < -707 else (math.inf if x > 709 else value)


@inline
def log_positive(x: float) -> float:
    """Return ln x for a positive, finite x of normal size. For zero it is finite, about -709."""
    k = (_bits(x) - _ROOT_HALF_BITS) >> 52
    m = _from_bits(_bits(x) - (k << 52))  # between √½ and √2
    exponent = _from_bits(k + _ROUNDER_BITS) - _ROUNDER
    z = (m - 1) / (m + 1)
    return exponent * _LN2_HIGH + (2 * z + (z * z * z * _atanh_series(z * z) + exponent * _LN2_LOW))


@inline
def log(x: float) -> float:
    """Return ln x, or NaN unless x is positive and finite."""
    value = log_positive(x)
    return value if (x > 0) & (x < math.inf) else math.nan
