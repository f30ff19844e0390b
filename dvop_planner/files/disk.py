"""Replace files without ever losing one, and name the file in errors."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dvop_lib.model.errors import InputError

FilePath = str | os.PathLike[str]


@contextmanager
def naming_in_errors(path: FilePath) -> Iterator[None]:
    """Name the file in whatever goes wrong within this block."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a draft with the suffix of `path`. It replaces `path` in one step, and only if the block succeeds."""
    with naming_in_errors(f"cannot write {path}"):
        draft = _new_draft(path)
    try:
        yield draft or Path(path)
        if draft:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(path, draft)
            draft.replace(os.path.realpath(path))
    except OSError as error:
        with naming_in_errors(f"cannot write {path}"):
            raise error
    finally:
        if draft:
            draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))


def check_writable(path: FilePath) -> None:
    """Raise now what `replacing` would raise later."""
    with naming_in_errors(f"cannot write {path}"):
        if draft := _new_draft(path):
            draft.unlink()


def is_stream(name: FilePath) -> bool:
    """A stream is a device, a pipe or an open descriptor. The last may lead to a file, which must not be replaced."""
    path = Path(name).absolute()
    is_descriptor = path.as_posix().startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/"))
    return is_descriptor or (path.exists() and not path.is_file())


def _new_draft(name: FilePath) -> Path | None:
    """Create an empty file beside the named one. Return None for a stream, which is written directly."""
    path = Path(name)
    if path.is_dir() or os.fspath(name).endswith(("/", os.sep)):
        raise InputError("it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError("it is read-only")
    if is_stream(path):
        return None
    if not (folder := Path(os.path.realpath(path)).parent).is_dir():
        raise InputError("its folder does not exist")
    draft = folder / f".dvop-{secrets.token_hex(6)}{path.suffix}"
    draft.touch(exist_ok=False)
    return draft
