"""The one place where bytes become text, and where files are replaced."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dvop_lib.files.words import warn
from dvop_lib.model.errors import InputError

FilePath = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# What spreadsheets save in, the commonest first.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254", "cp1257"]
_CODE_PAGES += ["cp1255", "cp1256", "mac_roman", "cp850"]
_SAMPLE_BYTES = 10_000


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Name the file in whatever goes wrong within this block."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_text(path: FilePath, megabytes: int, encoding: str | None = None) -> str:
    """The text of a file in any usual encoding, with plain line feeds."""
    with Path(path).open("rb") as file:
        data = file.read(megabytes * 10**6 + 1)
    if len(data) > megabytes * 10**6:
        raise InputError(f"the file is larger than the limit of {megabytes} MB")
    if data.startswith(_WORKBOOKS):
        raise InputError("this is a workbook or an archive, not text; save the sheet as CSV")
    known = encoding or _unicode_encoding(data)
    encoding = known or _likeliest_code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"this is not {encoding} text ({error}); save it as UTF-8") from None
    if "\0" in text:
        raise InputError("this is binary data, not text")
    if not (text := text.lstrip("\ufeff").rstrip("\x1a")) or text.isspace():
        raise InputError("the file is empty")
    if not known:
        warn(f"{path} is not UTF-8 and was read as {encoding}; if names look wrong, give --encoding")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_SAMPLE_BYTES]
    if b"\0" in head:  # digits in UTF-16 have a zero in every second byte
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 8 + 4 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError("this is binary data, not text")
    with suppress(UnicodeError):
        data.decode()
        return "utf-8"
    return None


def _likeliest_code_page(data: bytes) -> str:
    """Digits and separators are the same in all of them, so a wrong guess can only garble names."""
    from charset_normalizer import from_bytes

    sample = data[: 100 * _SAMPLE_BYTES]
    if not (matches := from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)):
        raise InputError("this is not text in a known encoding; save it as UTF-8, or give --encoding")
    least = min(match.chaos for match in matches)
    tied = {page for match in matches if match.chaos <= least for page in match.could_be_from_charset}
    return min(tied, key=_CODE_PAGES.index)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A draft to write, with the suffix of `path`. It replaces `path` in one step, and only if the block succeeds."""
    with blaming(f"cannot write {path}"):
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
        with blaming(f"cannot write {path}"):
            raise error
    finally:
        if draft:
            draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="backslashreplace"))


def check_writable(path: FilePath) -> None:
    """Raise now what `replacing` would raise later."""
    with blaming(f"cannot write {path}"):
        if draft := _new_draft(path):
            draft.unlink()


def _new_draft(name: FilePath) -> Path | None:
    """An empty file beside the named one; None for a device or a pipe, which is written directly."""
    path = Path(name)
    if path.is_dir() or os.fspath(name).endswith(("/", os.sep)):
        raise InputError("it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError("it is read-only")
    if path.exists() and not path.is_file():
        return None
    if not (folder := Path(os.path.realpath(path)).parent).is_dir():
        raise InputError("its folder does not exist")
    draft = folder / f".dvop-{secrets.token_hex(6)}{path.suffix}"
    draft.touch(exist_ok=False)
    return draft
