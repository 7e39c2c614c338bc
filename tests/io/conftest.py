import contextlib
import io
import warnings

import pytest


@pytest.fixture(scope="session")
def complaints():
    """Return a function that gives what the CF checker has against a file, which is nothing for a good one."""
    runner = pytest.importorskip("compliance_checker.runner")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runner.CheckSuite().load_all_available_checkers()

    def check(path):
        with contextlib.redirect_stdout(io.StringIO()) as report, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            passed, crashed = runner.ComplianceChecker.run_checker(str(path), ["cf:1.8"], 0, "lenient")
        return "" if passed and not crashed else report.getvalue() or "the checker crashed"

    return check
