"""Kernels made from a model that is explicit in pressure and temperature."""

import math
from collections.abc import Callable

from xthermo.kernels.jit import Floats, Record, kernel
from xthermo.kernels.state import G_P, G_PP, G_PT, G_T, G_TT, G, Gibbs, is_stable, store

# Takes parameters, P and T, and fills or adds to a state.
Evaluator = Callable[[Record, Floats, Floats, Floats], None]


def from_gibbs(model: Callable[[Record, float, float], tuple[Gibbs, float]]) -> Evaluator:
    """Return an equation of state from `model(p, P, T)`, which gives (G and its derivatives, shear modulus)."""

    def tabulate(p: Record, P: Floats, T: Floats, state: Floats) -> None:
        for i in range(len(P)):
            g, shear = model(p, P[i], T[i])
            store(state, i, g, shear, p.molar_mass)
            state[G, i] = g[G] if is_stable(g[G], g[G_P], g[G_PP]) else math.nan

    return kernel(tabulate, around=model)


def from_excess(model: Callable[[Record, float, float], Gibbs]) -> Evaluator:
    """Return a modifier from `model(p, P, T)`, which gives what it adds to G and its derivatives."""

    def modify(p: Record, P: Floats, T: Floats, state: Floats) -> None:
        for i in range(len(P)):
            g = model(p, P[i], T[i])
            state[G, i] += g[G]
            state[G_P, i] += g[G_P]
            state[G_T, i] += g[G_T]
            state[G_PP, i] += g[G_PP]
            state[G_PT, i] += g[G_PT]
            state[G_TT, i] += g[G_TT]

    return kernel(modify, around=model)
