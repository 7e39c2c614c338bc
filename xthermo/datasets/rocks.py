"""Published bulk compositions, in mol%. The component O is oxygen beyond that in the oxides."""

from typing import NamedTuple


class Rock(NamedTuple):
    source: str
    components: dict[str, float]


ROCKS = {
    "pyrolite": Rock(
        "Xu, Lithgow-Bertelloni, Stixrude & Ritsema (2008), Earth Planet. Sci. Lett. 275, 70-79, "
        "after Workman & Hart (2005)",
        {"SiO2": 38.71, "MgO": 49.85, "FeO": 6.17, "CaO": 2.94, "Al2O3": 2.22, "Na2O": 0.11},
    ),
    "basalt": Rock(
        "Xu, Lithgow-Bertelloni, Stixrude & Ritsema (2008), Earth Planet. Sci. Lett. 275, 70-79",
        {"SiO2": 51.75, "MgO": 14.94, "FeO": 7.06, "CaO": 13.88, "Al2O3": 10.19, "Na2O": 2.18},
    ),
    "harzburgite": Rock(
        "Xu, Lithgow-Bertelloni, Stixrude & Ritsema (2008), Earth Planet. Sci. Lett. 275, 70-79",
        {"SiO2": 36.07, "MgO": 56.51, "FeO": 6.07, "CaO": 0.81, "Al2O3": 0.53, "Na2O": 0.0},
    ),
    "pyrolite_2024": Rock(
        "Stixrude & Lithgow-Bertelloni (2024), Geophys. J. Int. 237, 1699-1733",
        {
            "SiO2": 37.9222,
            "MgO": 48.8475,
            "FeO": 5.7874,
            "CaO": 2.8734,
            "Al2O3": 1.98425,
            "Na2O": 0.10985,
            "Cr2O3": 0.19065,
            "O": 0.05775,
        },
    ),
}
