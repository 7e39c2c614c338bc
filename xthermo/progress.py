"""Progress bars: shown on a terminal or in a notebook, and never in a pipe."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_DELAY = 2.0  # seconds of work before a bar appears


def watched() -> bool:
    """Tell whether a person is looking at the standard error stream."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextlib.contextmanager
def progress(total: int, description: str, unit: str = "point") -> Iterator[Callable[[int], object]]:
    """Yield a function that takes each amount of work done and updates a bar with the time left."""
    if not watched():
        yield lambda amount: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=description, unit=unit, unit_scale=True, delay=_DELAY, leave=False) as bar:
        yield bar.update
