"""Time the inversion of a tomography model to temperature in equilibrium pyrolite, from 900 to 2500 km.

python -m benchmarks.tomography S362ANI_vs.nc
"""

import argparse
import time
import warnings

import xthermo as xt


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("path", help="a model of V_S in EarthScope's NetCDF layout, with depth in km")
    parser.add_argument("--reference", help="prem or ak135, for a model in percent")
    parser.add_argument("--dataset", default="slb2011")
    parser.add_argument("--rock", default="pyrolite")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", xt.ThermoWarning)  # bad points are counted below

    model = (
        xt.open_tomography(arguments.path, reference=arguments.reference).sortby("depth").sel(depth=slice(900, 2500))
    )
    rock, bulk, P = xt.Equilibrium(arguments.dataset), xt.bulk(arguments.rock), xt.pressure_at(model.depth)
    xt.invert(rock, "50 GPa", shear_wave_velocity="6.5 km/s", composition=bulk)  # compiles

    wall, cpu = time.perf_counter(), time.process_time()
    ds = xt.invert(rock, P, shear_wave_velocity=model.shear_wave_velocity, composition=bulk)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    again = xt.properties(rock, P, ds.temperature, composition=bulk, variables="shear_wave_velocity")
    error = abs(again.shear_wave_velocity / model.shear_wave_velocity - 1).max()

    print(f"cells          {ds.status.size:,} at {model.sizes['depth']} depths")
    print(f"time           {wall:.1f} s, and {cpu:.1f} s of CPU")
    print(f"solved         {float((ds.status == 0).mean()):.3%}")
    print(f"error in V_S   {float(error):.1e} at most")


if __name__ == "__main__":
    main()
