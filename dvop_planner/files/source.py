"""An input file, opened as far as its syntax goes: a zip archive, XML, JSON or plain text."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from dvop_planner.files import containers, json_text
from dvop_planner.files.columns import Titles
from dvop_planner.files.decoding import decode, read_bytes
from dvop_planner.files.disk import FilePath

MAX_MEGABYTES = 20

_JSON_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')


class Source:
    """Each view of the file is parsed once, on first use. A view that does not fit the file's syntax is empty."""

    def __init__(self, path: FilePath, encoding: str | None, titles: Titles) -> None:
        data = read_bytes(path, MAX_MEGABYTES)
        self.suffix = Path(path).suffix.lower()
        self.titles = titles  # which the user assigns to the columns

        self.is_archive = containers.is_zip(data)
        self.parts = containers.unzip(data, MAX_MEGABYTES) if self.is_archive else {}
        self.text = "" if self.is_archive else decode(data, encoding)
        self.is_xml = containers.is_xml(self.text)
        seems_json = self.suffix == ".json" or bool(_JSON_OPENING.match(self.text))
        self.is_json = seems_json and not (self.is_archive or self.is_xml)
        self.plain_text = "" if self.is_xml or self.is_json else self.text

        self._encoding = encoding
        self._xml_parts: dict[str, list[Element]] = {}

    @property
    def first_line(self) -> str:
        return self.text.lstrip()[:100].partition("\n")[0]

    @cached_property
    def json(self) -> dict[str, Any]:
        return json_text.parse(self.text) if self.is_json else {}

    @cached_property
    def xml(self) -> Element:
        return containers.parse_xml(self.text)[0] if self.is_xml else Element("")

    def xml_parts(self, suffix: str) -> list[Element]:
        """Return the root element of each part of the archive that has this suffix."""
        if suffix not in self._xml_parts:
            texts = [decode(part, self._encoding) for name, part in self.parts.items() if name.lower().endswith(suffix)]
            self._xml_parts[suffix] = containers.parse_xml(*texts)
        return self._xml_parts[suffix]
