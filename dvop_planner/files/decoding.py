"""The one place where a file's bytes become text."""

import codecs
import json
import re
from pathlib import Path

from dvop_lib.model.errors import InputError
from dvop_planner.files.disk import FilePath
from dvop_planner.model.text import warn

_BYTE_ORDER_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE
_NOT_TEXT = {
    b"PK\x03\x04": "this is a workbook or an archive, not text",
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Office file; save the sheet as XLSX, ODS or CSV",
    b"SQLite format 3\0": "this is a GeoPackage or another database; export the points as GeoJSON",
    b"\0\0\x27\x0a": "this is a shapefile; export the points as GeoJSON",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding *= *["']([\w.-]{1,40})""")
# What spreadsheets save in, the commonest first, with the accented letters of the languages that use each.
_CODE_PAGES = {
    "cp1252": "äöüßé àâçéèêëîïôùûüœ áéíóúñü àáâãçéêíóôõú àèéìòù åäöé æøåé áðéíóúýþæö àçèéíïòóú",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıöşü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
    "mac_roman": "äöüßé àâçéèêëîïôùûüœ áéíóúñü",
    "cp850": "äöüßé àâçéèêëîïôùûü áéíóúñü",
    **dict.fromkeys(["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256"], ""),
}
_SYMBOLS = "°²µ–—‘’“”„…€£×±\u00a0"
_SAMPLE_BYTES = 10_000


def read_bytes(path: FilePath, megabytes: int) -> bytes:
    with Path(path).open("rb") as file:
        data = file.read(megabytes * 10**6 + 1)
    if len(data) > megabytes * 10**6:
        raise InputError(f"the file is larger than the limit of {megabytes} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text of a file in any usual encoding, with plain line feeds."""
    for signature, refusal in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(refusal)
    declared = _XML_ENCODING.match(data)
    known = encoding or _unicode_encoding(data) or (declared and declared[1].decode())
    encoding = known or _likeliest_code_page(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8, or give `encoding`") from None
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a text encoding that fits this file") from None
    if "\0" in text:
        raise InputError("this is binary data, not text")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte order mark, and the end-of-file mark of DOS
    if not text.strip():
        raise InputError("the file is empty")
    if not known:
        warn(f"the file is not UTF-8 and was read as {encoding}; if names look wrong, give `encoding`")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    if data.startswith(_BYTE_ORDER_MARKS):  # that of UTF-32 LE starts like UTF-16's
        return json.detect_encoding(data).removesuffix("-sig")
    if b"\0" in (head := data[:_SAMPLE_BYTES]):  # digits in UTF-16 have a zero in every second byte
        even = head[::2].count(0)
        odd = head[1::2].count(0)
        if max(even, odd) > len(head) / 8 + 4 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError("this is binary data, not text")
    text = data.decode(errors="ignore")
    invalid_bytes = len(data) - len(text.encode())
    non_ascii_characters = len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if 3 * invalid_bytes <= non_ascii_characters else None  # a few are damage, not another encoding


def _likeliest_code_page(data: bytes) -> str:
    """Guess the code page. All have the same digits and separators, so a wrong guess can only garble names."""
    from charset_normalizer import from_bytes

    words = re.findall(rb"[@-\xff]+", data[: 100 * _SAMPLE_BYTES])
    sample = b" ".join([word for word in words if not word.isascii()][:1000])[: 10 * _SAMPLE_BYTES]
    if not re.search(rb"[\x80-\xff]{4}", sample):  # a few accents are too little for statistics
        for page, alphabets in _CODE_PAGES.items():
            letters = {letter for letter in sample.decode(page, "replace").lower() if not letter.isascii()}
            if any(letters <= set(alphabet + _SYMBOLS) for alphabet in alphabets.split()):
                return page
        return "cp1252"
    if not (matches := from_bytes(sample, cp_isolation=list(_CODE_PAGES), threshold=1.0)):
        raise InputError("this is not text in a known encoding; save it as UTF-8, or give `encoding`")
    return matches[0].encoding
