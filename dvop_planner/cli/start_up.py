"""Shorten a command's start and end. These settings suit a process that is ours, and not one that uses the library."""

import atexit
import gc
import sys
from importlib import import_module

_OPTIONAL = ("scipy", "cffi")  # for numba, which imports them and all of scipy.linalg just to learn what it could offer


def collect_less_garbage() -> None:
    """Collect garbage rarely, since imports make many objects and little garbage, and not at all at the exit."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def load_bare_numba() -> None:
    """Import numba while its optional libraries are made to seem absent. No kernel of ours needs them."""
    hidden = [name for name in _OPTIONAL if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import_module("numba.np.extensions")
        import_module("numba.core.typing.cffi_utils")  # which numba would import later, with a parser of C
    finally:
        for name in hidden:
            del sys.modules[name]
