"""A disk cache of compiled kernels that cannot be stale, half written or read-only.

Numba's own cache looks only at the file that defines a kernel, and misses a change in a function that
it calls. Here an entry's name holds a hash of every xthermo module that the kernel's module imports,
of the versions of Python and Numba, and of the processor. An entry is one file, renamed into place.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import compiler, serialize

_IMPORT = re.compile(rb"^from (xthermo[\w.]*) import", re.MULTILINE)
_ROOT = Path(__file__).parents[2]


@functools.cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_bytes()
    return Path(str(sys.modules[module].__file__)).read_bytes()


def fingerprint(modules: tuple[str, ...]) -> str:
    """Return a hash of these modules and of all the xthermo modules that they import, at any depth."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in seen:
            seen.add(module)
            waiting += [name.decode() for name in _IMPORT.findall(_source(module))]
    return hashlib.sha256(b"".join(_source(module) for module in sorted(seen))).hexdigest()


def directory() -> Path:
    """Return where compiled kernels are kept."""
    if chosen := os.environ.get("XTHERMO_CACHE_DIR"):
        return Path(chosen)
    if shared := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(shared, "xthermo")
    return platformdirs.user_cache_path("xthermo")


@functools.cache
def _announce() -> None:
    if sys.stderr and sys.stderr.isatty():
        print("xthermo: compiling a model for this machine; later runs reuse it.", file=sys.stderr)


class DiskCache:
    """The cache of one kernel, with the interface that a Numba dispatcher expects."""

    def __init__(self, name: str, modules: tuple[str, ...]) -> None:
        self._name = name
        # Hashed now: a file that is edited later in the life of this process is not the code that runs.
        try:
            self._fingerprint = fingerprint(modules)
        except (OSError, AttributeError):  # no source to hash, as in a notebook
            self._fingerprint = ""

    @property
    def cache_path(self) -> str:
        return str(directory())

    def _file(self, signature: Any, codegen: Any) -> Path:
        versions = (sys.version, numba.__version__, str(numba.config.OPT), numba.config.BOUNDSCHECK)
        key = repr((self._fingerprint, versions, codegen.magic_tuple(), str(signature)))
        return directory() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(OSError):
            content = self._file(signature, context.codegen()).read_bytes()
            if content[:32] == hashlib.sha256(content[32:]).digest():
                return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._fingerprint or result.library.has_dynamic_globals:
            return
        file = self._file(signature, result.codegen)
        content = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):  # with nowhere to write, each process compiles for itself
            file.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=file.parent) as scratch:
                draft = Path(scratch, file.name)
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(file)
