"""The command as a process of its own: stopped, starved of disk, and with a cold or an unwritable cache."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import xthermo as xt

pytestmark = [pytest.mark.skipif(os.name != "posix", reason="needs signals and limits"), pytest.mark.timeout(240)]

SMALL = ["grid", "slb2011:periclase", "-P", "0:20:5 GPa", "-T", "300:2000:4 K"]
ENDLESS = ["grid", "slb2011:periclase", "-P", "0:20:30000 GPa", "-T", "300:2000:30000 K", "--compression", "9"]


@pytest.fixture(scope="module", autouse=True)
def expected():
    return xt.grid(pressure=SMALL[3], temperature=SMALL[5]).thermo.properties(SMALL[1])


@pytest.fixture
def start(tmp_path):
    started = []

    def popen(*arguments, before="", **environment):
        # A shell that runs tests in the background has told them to ignore Ctrl-C.
        code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{before}\n"
        command = [sys.executable, "-c", code + "from xthermo.cli import main; main()", *arguments]
        options = {"cwd": tmp_path, "env": os.environ | environment, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, **options))
        return started[-1]

    yield popen
    for process in started:
        with process:
            process.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_write_leaves_the_older_file(name, start, run, tmp_path):
    (path := tmp_path / "out.nc").write_text("older")
    process = start(*ENDLESS, "--variables", "density", "-o", "out.nc")
    while not any(draft.stat().st_size > 10**6 for draft in tmp_path.glob(".*.part")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    process.send_signal(getattr(signal, name))
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode != 0
    assert path.read_text() == "older"
    if name == "SIGKILL":  # it had no chance to clear up, so the next write does
        run("grid slb2011:periclase -P '1 GPa' -T '300 K' -o out.nc")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_a_full_disk_is_one_line_and_leaves_the_older_file(name, start, tmp_path):
    (path := tmp_path / name).write_text("older")
    rows = "".join(f"{secrets.token_hex(40)},1,300\n" for _ in range(30_000))  # text that does not compress
    (source := tmp_path / "in.csv").write_text("sample,P (GPa),T (K)\n" + rows)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))"
    process = start("apply", "in.csv", "-m", SMALL[1], "--variables", "density", "-o", name, before=limit)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, line.startswith(f"Error: cannot write {name}")) == (1, True)
    assert (set(tmp_path.iterdir()), path.read_text()) == ({source, path}, "older")


def test_processes_that_start_together_on_a_cold_or_unwritable_cache(start, tmp_path, expected):
    (tmp_path / "file").touch()  # nothing can be made under a file, not even by root
    install = shutil.copytree(Path(xt.__file__).parent, tmp_path / "install" / "xthermo")
    files = set(install.rglob("*"))
    read_only = {"XTHERMO_CACHE_DIR": "file/cache", "PYTHONPATH": str(install.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    settings = [{"XTHERMO_CACHE_DIR": "cache"}, {"XTHERMO_CACHE_DIR": "cache"}, read_only]
    processes = [start(*SMALL, "-o", f"{k}.nc", **setting) for k, setting in enumerate(settings)]
    for k, process in enumerate(processes):
        assert (process.communicate()[1], process.returncode) == ("", 0)
        xr.testing.assert_allclose(xr.load_dataset(tmp_path / f"{k}.nc"), expected, rtol=1e-12)
    assert {file.suffix for file in (tmp_path / "cache").iterdir()} == {".kernel"}
    assert set(install.rglob("*")) == files  # so an install need not be writable


def test_a_cluster_of_its_own(tmp_path, expected):
    pytest.importorskip("distributed")
    command = [sys.executable, "-m", "xthermo", *SMALL, "--workers", "2", "-o", "out.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc"), expected, rtol=1e-12)
