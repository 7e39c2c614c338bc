"""Set up an environment in .venv if there is none, and run a command in it. It needs only Python 3.11 or later.

python run.py xthermo ARGUMENTS   the command line
python run.py test [ARGUMENTS]    the tests
python run.py TOOL [ARGUMENTS]    python, ruff, mypy, lint-imports, zensical or any other tool of the environment
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"xthermo": "", "test": "[test]"}  # any other tool gets them all
ALL_EXTRAS = "[test,lint,docs]"


def install(extras: str) -> None:
    """Install the checkout with these extras, unless that was done for the present pyproject.toml."""
    version = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    if any((ENVIRONMENT / f"installed-{version}{done}").exists() for done in (extras, ALL_EXTRAS)):
        return
    print(f"Installing xthermo{extras} in {ENVIRONMENT}", file=sys.stderr)
    if not list(TOOLS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [str(TOOLS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f"{ROOT}{extras}"]):
        sys.exit("The installation failed; pip says why above.")
    (ENVIRONMENT / f"installed-{version}{extras}").touch()


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    tool, *arguments = sys.argv[1:]
    install(EXTRAS.get(tool, ALL_EXTRAS))
    environment = {**os.environ, "PATH": f"{TOOLS}{os.pathsep}{os.environ.get('PATH', '')}"}
    if tool == "test":
        return subprocess.call(
            [TOOLS / "python", "-m", "pytest", *(arguments or ["-n", "2", "--dist", "loadgroup"])],
            cwd=ROOT,
            env=environment,
        )
    return subprocess.call([TOOLS / tool, *arguments], env=environment)


if __name__ == "__main__":
    sys.exit(main())
