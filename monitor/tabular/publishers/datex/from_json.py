"""Turns the JSON of version 3 into the elements that its XML has, so that one reader serves both."""

import re
from typing import Any

import msgspec
from lxml import etree

from monitor.tabular.containers.decoding import read_text
from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.xml_stream import Element
from monitor.tabular.reading import Reading
from monitor.tabular.table import unreadable

# JSON marks most of these with a G after the name, or an underscore before it.
_ATTRIBUTE = re.compile(r"[_@]?(?:xsi:)?(id|version|type|lang|index|srsName|numberOfInputValuesUsed)G?")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def tree_of_json(source: Source, reading: Reading) -> Element:
    """Of one document, or of one on each line."""
    text, root = b"".join(read_text(source, reading)), etree.Element("document")
    try:
        _add(root, "document", msgspec.json.Decoder().decode_lines(text))
    except (msgspec.DecodeError, RecursionError) as error:
        raise unreadable(source, error) from None
    return root


def _add(parent: Element, key: str, value: Any) -> None:
    if isinstance(value, list):
        for item in value:
            _add(parent, key, item)
    elif isinstance(value, dict):
        element = etree.SubElement(parent, _as_tag(key))
        if (
            key == "situationRecord"
            and len(value) == 1
            and isinstance(only := next(iter(value.values())), dict)
        ):
            # The type is a key with its namespace in front, as in situationAccident.
            element.set("type", re.sub("^[a-z_]+", "", _as_tag(next(iter(value)))))
            value = only
        for inner_key, inner in value.items():
            _add(element, inner_key, inner)
    elif value is not None:
        text = _NOT_IN_XML.sub(" ", value) if isinstance(value, str) else msgspec.json.encode(value).decode()
        if attribute := _ATTRIBUTE.fullmatch(key):
            parent.set(attribute[1], text)
        else:
            etree.SubElement(parent, _as_tag(key)).text = text


def _as_tag(key: str) -> str:
    name = key.rpartition(":")[2]
    return name if name.isascii() and name.isidentifier() else "other"
