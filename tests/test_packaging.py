"""The wheel holds all that the main job needs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import xarray as xr
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_main_job_runs_from_a_wheel_outside_the_checkout(tmp_path):
    with zipfile.ZipFile(next(WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        wheel.extractall(tmp_path / "site")
        needed = {
            path.relative_to(ROOT).as_posix()
            for kind in ("json", "py", "typed")
            for path in ROOT.glob(f"xthermo/**/*.{kind}")
        }
        assert needed <= set(wheel.namelist())
    program = (
        "import xthermo.cli; assert 'site' in xthermo.cli.__file__.replace('site-packages', ''); xthermo.cli.main()"
    )
    job = ["grid", "slb2011:forsterite", "--pressure", "0:25:11 GPa", "--temperature", "300:2000:5 K", "-o", "out.nc"]
    subprocess.run(
        [sys.executable, "-c", program, *job], cwd=tmp_path, env={**os.environ, "PYTHONPATH": "site"}, check=True
    )
    assert dict(xr.load_dataset(tmp_path / "out.nc").density.sizes) == {"pressure": 11, "temperature": 5}
