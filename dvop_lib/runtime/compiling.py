"""Compile kernels with numba, into a cache that cannot go stale, and keep compilation off the clocks."""

import ast
import hashlib
import logging
import os
import pickle
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import caching, event

from dvop_lib.runtime.progress import ProgressLine

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("dvop_lib", "dvop_planner")  # side by side in that folder
_IMPORT = re.compile(rb"^(?:from|import) dvop_[^(#\n]*(?:\([^)]*\))?", re.MULTILINE)
# Not the whole of fastmath: the kernels rely on infinities and NaN.
_OPTIONS = {"error_model": "numpy", "nogil": True, "fastmath": {"contract", "nsz"}, "no_cfunc_wrapper": True}
_log = logging.getLogger("dvop")


def kernel(function: Function) -> Function:
    """Compile a function that Python or other kernels call."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """Compile a hot function that allocates and returns no array, without reference counting on its arguments."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a small `leaf` into each of its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def internal(**options: bool | str) -> Callable[[Function], Function]:
    """Compile, with further numba options, a function on types that Python cannot hold. Only kernels can call it.

    It is cached as a part of those kernels, and not by itself.
    """
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, **options)  # type: ignore[call-overload]


def _compile(function: Function, **options: bool) -> Function:
    folder = _cache_folder(Path(function.__code__.co_filename))
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(**_OPTIONS, **options)(function)  # type: ignore[call-overload]
        if folder:
            compiled._cache = _Cache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


class _Cache(caching.FunctionCache):
    """Numba's cache, in which a damaged entry is a miss and a full disk is no error."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (OSError, EOFError, pickle.UnpicklingError):
            _say(f"cannot write to {self.cache_path}, so the next run compiles again")


@cache
def _cache_folder(source: Path) -> str:
    """Return a folder named after the text of `source` and of all that it imports, or "" if none can be written.

    Numba's own cache notices neither a change in an imported file, nor whether NUMBA_BOUNDSCHECK is set.
    """
    text = b"".join(file.read_bytes() for file in sorted(_with_all_imports(source)))
    digest = hashlib.sha256(numba.__version__.encode() + text).hexdigest()[:16]
    suffix = "-boundscheck" if numba.config.BOUNDSCHECK else ""  # type: ignore[attr-defined]
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("dvop")
    folder = Path(root, f"{source.stem}-{digest}{suffix}")
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return str(folder)
    _say(f"cannot write to {root}, so each run compiles again; set NUMBA_CACHE_DIR to a writable folder")
    return ""


def _with_all_imports(source: Path) -> set[Path]:
    files = set()
    waiting = [source]
    while waiting:
        file = waiting.pop()
        if file not in files:
            files.add(file)
            waiting += _imports(file)
    return files


@cache
def _imports(source: Path) -> list[Path]:
    """Return the files of both packages that `source` imports at its top level."""
    statements = _IMPORT.findall(source.read_bytes())  # parsing the whole file would take long
    modules = []
    for node in ast.parse(b"\n".join(statements)).body:
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    files = [_ROOT / f"{name.replace('.', '/')}.py" for name in modules]
    return [file for file in files if file.is_file()]


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in _PACKAGES


@cache
def _say(message: str) -> None:
    _log.warning("dvop: %s", message)


class _Notice(event.Listener):
    """Says that a kernel is being compiled, and counts its functions on a progress line."""

    _line = ProgressLine()
    _depth = 0
    _done = 0

    def on_start(self, compilation: event.Event) -> None:
        # The user's compilations come here too, and the constructor of a jitclass has no module.
        module = str(compilation.data["dispatcher"].py_func.__module__)
        if _is_ours(module):
            _say("compiling the solver for this machine; this takes up to a minute, once")
            self._line.show(f"compiling: {self._done} functions done, now in {module}")
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        self._done += 1
        if self._depth == 0:
            self._line.close()


class _Stopwatch(event.Listener):
    """Wall and CPU seconds spent compiling kernels or loading them from the cache."""

    wall = cpu = 0.0
    _depth = 0

    def on_start(self, _: event.Event | None = None) -> None:
        self._depth += 1
        if self._depth == 1:
            self._wall_start = time.monotonic()
            self._cpu_start = time.process_time()

    def on_end(self, _: event.Event | None = None) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.wall += time.monotonic() - self._wall_start
            self.cpu += time.process_time() - self._cpu_start

    @contextmanager
    def running(self) -> Iterator[None]:
        self.on_start()
        try:
            yield
        finally:
            self.on_end()


compiler_time = _Stopwatch()
event.register("numba:compiler_lock", compiler_time)
event.register("numba:compile", _Notice())
