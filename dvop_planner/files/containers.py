"""Open zip archives and XML, within limits on what they unfold to."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import count
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from dvop_lib.model.errors import InputError
from dvop_planner.model.text import quoted, warn

_MOST_PARTS = 10_000
_MOST_ELEMENTS = 1_000_000
_DEEPEST = 100
ARCHIVES = (".kmz", ".zip")
_TEXT_PARTS = (".kml", ".wpml", ".xml", ".rels", "mimetype")  # the others are pictures, models and macros


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def unzip(data: bytes, megabytes: int) -> dict[str, bytes]:
    """Return the parts that hold text, by name. An archive within the archive stays closed, and empty."""
    if data.count(b"PK\x01\x02") > _MOST_PARTS:  # these bytes start each entry of the archive's directory
        raise InputError(f"the archive has more than {_MOST_PARTS:,} parts, which is the limit")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        entries = [entry for entry in archive.infolist() if not entry.filename.startswith("__MACOSX/")]
        parts = [entry for entry in entries if entry.filename.lower().endswith(_TEXT_PARTS)]
        if sum(part.file_size for part in parts) > megabytes * 10**6:
            raise InputError(f"unpacked, the file is larger than the limit of {megabytes} MB")
        if len({part.filename for part in parts}) < len(parts):
            raise InputError("the archive has two parts of the same name")
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise InputError("the archive is packed by another method than deflate; save the file again")
        if inner := [entry.filename for entry in entries if entry.filename.lower().endswith(ARCHIVES)]:
            warn(f"ignored the archives within this one, such as {quoted(inner[0])}")
        texts = {part.filename: archive.open(part).read(part.file_size) for part in parts}  # never more than it claims
        return texts | dict.fromkeys(inner, b"")
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError):
        raise InputError("this zip archive is damaged or encrypted") from None


def is_xml(text: str) -> bool:
    has_tags = bool(re.match(r"\s*<\w", text)) and text.rstrip().endswith(">") and ("</" in text or "/>" in text)
    return has_tags or bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|kml\b|gpx\b)", text))


def parse_xml(*texts: str) -> list[Element]:
    """Return the root element of each text, with tags that have lost their prefixes."""
    element_counter = count(1)  # all the texts share one limit
    return [_tree(text, element_counter) for text in texts]


def _tree(text: str, element_counter: Iterator[int]) -> Element:
    builder = TreeBuilder()
    open_tags: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if next(element_counter) > _MOST_ELEMENTS or len(open_tags) > _DEEPEST:
            raise InputError(f"the XML is beyond the limit of {_MOST_ELEMENTS:,} elements, nested {_DEEPEST} deep")
        builder.start(open_tags[-1], attributes)

    def refuse(name: str, *_: object) -> NoReturn:  # entities and default attributes unfold, or name other files
        raise InputError(f"this XML has a DOCTYPE, {quoted(name)}, which dvop does not read")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.CharacterDataHandler = builder.data
    parser.EndElementHandler = lambda tag: builder.end(open_tags.pop())
    try:
        parser.Parse(re.sub(r"\A(\s+)(<\?xml [^>]*>)", r"\2\1", text), True)  # the declaration must come first
    except UnicodeError:
        raise InputError("the XML is in an encoding that dvop does not read") from None
    except expat.ExpatError as error:
        place = f"line {error.lineno}, column {error.offset + 1}"
        raise InputError(f"{place}: not valid XML ({expat.ErrorString(error.code)})") from None
    return builder.close()
