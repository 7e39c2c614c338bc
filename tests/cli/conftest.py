import shlex

import pandas as pd
import pytest
from click.testing import CliRunner

from xthermo.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that runs a command line in an empty directory, and gives its result if it succeeds."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, succeeds=True):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert (result.exit_code == 0) == succeeds, result.output
        return result

    return invoke


@pytest.fixture
def refusal(run, tmp_path):
    """Return a function that gives the message of a command, which must fail in one line and write nothing."""

    def invoke(line):
        before = set(tmp_path.iterdir())
        result = run(line, succeeds=False)
        assert len(result.output.splitlines()) == 1
        assert set(tmp_path.iterdir()) == before
        return result.stderr

    return invoke


@pytest.fixture
def applied(run, tmp_path):
    """Return a function that applies a material to the contents of a file, and gives the table that it writes."""

    def invoke(content, flags="", material="slb2011:periclase"):
        (tmp_path / "in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        result = run(f"apply in.csv -m {material} --variables density -o out.csv {flags}")
        table = pd.read_csv("out.csv").rename(columns={"density (kg/m^3)": "density"})
        table.attrs["stderr"] = result.stderr
        return table

    return invoke
