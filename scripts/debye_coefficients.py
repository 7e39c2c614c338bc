"""Write xthermo/kernels/debye_coefficients.py: python scripts/debye_coefficients.py

Each function is interpolated at Chebyshev nodes in t = x²/32 - 1, at 50 digits.
"""

from pathlib import Path

import mpmath as mp

mp.mp.dps = 50


def debye(x):
    return 3 * mp.quad(lambda t: t**3 / mp.expm1(t), [0, x]) / x**3


def energy(x):
    return debye(x) + 3 * x / 8


def heat_capacity(x):
    return 4 * debye(x) - 3 * x / mp.expm1(x)


def free_energy(x):
    return mp.log(-mp.expm1(-x) / x) - debye(x) / 3 + 3 * x / 8


FITS = {
    "ENERGY": (energy, 22),
    "HEAT_CAPACITY": (heat_capacity, 24),
    "FREE_ENERGY": (free_energy, 20),
    "ROUGH_ENERGY": (energy, 8),
    "ROUGH_HEAT_CAPACITY": (heat_capacity, 6),
}


def main():
    lines = ['"""Coefficients in t = x²/32 - 1, lowest power first. Written by scripts/debye_coefficients.py."""', ""]
    for name, (function, terms) in FITS.items():
        fit, error = mp.chebyfit(lambda t, f=function: f(mp.sqrt(32 * (t + 1)) + 1e-20), [-1, 1], terms, error=True)
        lines += [f"{name} = (  # within {float(error):.0e}", *(f"    {float(c)!r}," for c in fit[::-1]), ")"]
    Path(__file__).parents[1].joinpath("xthermo/kernels/debye_coefficients.py").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
