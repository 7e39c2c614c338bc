"""Eager results: one allocation, every allowed core, and a warning for what went wrong."""

import contextlib
import functools
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xthermo.engine.execute import Execution, Job
from xthermo.errors import ThermoError, ThermoWarning
from xthermo.evaluate.unpack import unpack
from xthermo.kernels.state import INVALID_INPUT
from xthermo.materials import Material
from xthermo.progress import progress
from xthermo.variables import STATUS_MEANINGS

_SURELY_FITS = 2**27  # bytes
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_FAR = 1.5  # times a limit of a material's range


def _free_memory() -> int:
    import psutil

    limits = [psutil.virtual_memory().available]
    held = psutil.Process().memory_info()
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()) - held.rss)
    if hasattr(psutil, "RLIMIT_AS") and (cap := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - held.vms)
    return int(min(limits))


def require_memory(points: int, rows: int) -> None:
    needed = points * (8 * rows + 1)
    if needed > _SURELY_FITS and needed > (free := _free_memory()):
        raise ThermoError(
            f"the result for {points:,} points needs {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB "
            "is free. Pass chunks='auto' to make it lazy, or ask for fewer variables."
        )


def compute_eagerly(job: Job, arrays: Sequence[NDArray[Any]]) -> dict[str, Any]:
    """Return a NumPy array for each variable of the job and for `status`."""
    execution = Execution(job, arrays)
    with progress(execution.size, job.material.name or job.material.kind) as done:
        execution.run(parallel=True, done=done)
    block = np.moveaxis(execution.out.reshape(job.height, *execution.shape), 0, -1)
    results = {name: unpack(job, name)[0](block[..., rows]) for name, rows in job.rows.items()}
    return {**results, "status": execution.status.reshape(execution.shape)}


def warn_of_status(status: NDArray[np.int8], stacklevel: int) -> None:
    """Give one warning that counts the points with a status of 2 or more."""
    if status.max(initial=0) >= INVALID_INPUT:
        counts = {name: np.count_nonzero(status == k) for k, name in enumerate(STATUS_MEANINGS) if k >= INVALID_INPUT}
        listed = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
        message = (
            f"{sum(counts.values())} of {status.size} points have NaN results: {listed}. See the variable 'status'."
        )
        warnings.warn(message, ThermoWarning, stacklevel=stacklevel + 1)


@functools.lru_cache(maxsize=256)
def _advice(material: Material) -> tuple[list[Any], list[str]]:
    parts = list(material.walk())
    spans = {(what, *span): part.title for part in parts[::-1] for what, span in (part.range or {}).items()}
    notes = dict.fromkeys(f"{part.title}: {part.note}" for part in parts if part.note)
    return [(title, *span) for span, title in spans.items()], list(notes)


def warn_of_range(job: Job, arrays: Sequence[NDArray[Any]], stacklevel: int) -> None:
    """Give one warning if a material is used far beyond the range that it was made for, or has a caution."""
    spans, messages = _advice(job.material)
    beyond = {}
    for what, array, (_, scale, offset), (size, unit) in zip(
        ("pressure", "temperature"), arrays, job.sources, ((1e9, "GPa"), (1.0, "K")), strict=False
    ):
        if not spans or not array.size:
            continue
        ends = [float(reduce.reduce(array, axis=None)) * scale + offset for reduce in (np.fmin, np.fmax)]
        if not all(map(math.isfinite, ends)) or (what == "temperature" and ends[0] < 0):  # `status` tells of those
            valid = np.isfinite(array) & ((array * scale + offset >= 0) | (what == "pressure"))
            ends = [float(end(array[valid])) * scale + offset for end in (np.min, np.max)] if valid.any() else []
        for title, kind, low, high in spans:
            lowest = low / _FAR**2 if what == "temperature" else low - (_FAR - 1) * (high - low) / 5
            for end in ends if kind == what else ():
                if not lowest <= end <= high * _FAR:
                    beyond[what] = (
                        f"the {what} reaches {end / size:.4g} {unit}, far beyond the range of {low / size:g} to "
                        f"{high / size:g} {unit} that {title} was made for. "
                        "Check the units; the result is an extrapolation."
                    )
    if beyond or messages:
        warnings.warn(" ".join([*beyond.values(), *messages]), ThermoWarning, stacklevel=stacklevel + 1)
