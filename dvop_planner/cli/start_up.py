"""Shorten a command's start and end. These settings suit a process that is ours, and not one that uses the library."""

import atexit
import gc
import sys
from importlib import import_module

_BLAS = "scipy.linalg.cython_blas"


def collect_less_garbage() -> None:
    """Imports make many objects and little garbage, and at the exit nothing need be collected."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def load_numba_without_blas() -> None:
    """Numba imports all of scipy.linalg just to learn whether it has BLAS, which no kernel of ours calls."""
    if _BLAS not in sys.modules:
        sys.modules[_BLAS] = None  # type: ignore[assignment]  # which makes its import fail
        try:
            import_module("numba.np.extensions")
        finally:
            del sys.modules[_BLAS]
