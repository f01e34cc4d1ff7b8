"""DATEX II, versions 2 and 3: measured speeds, the table of their sites, and accidents from situations."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from monitor.tabular.containers.decoding import read_blocks
from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.nested import Record
from monitor.tabular.formats.records import table_of_records
from monitor.tabular.formats.xml_stream import Element, name_of, refuse_if_cut_short, xml_elements
from monitor.tabular.layout import Layout
from monitor.tabular.publishers.datex import sites, situations, speeds
from monitor.tabular.publishers.datex.elements import first, text_of, type_of
from monitor.tabular.publishers.datex.from_json import tree_of_json
from monitor.tabular.reading import Reading
from monitor.tabular.table import NoRecordsError, Table, UnfitTableError


class _Content(NamedTuple):
    """`publications` are the types of payload that hold it, and `tags` the names of its records."""

    publications: tuple[str, ...]
    tags: tuple[str, ...]
    rows_of: Callable[[Element], Iterable[Record]]
    keys: tuple[str, ...]
    layout: Layout


_CONTENTS = [
    _Content(module.PUBLICATIONS, module.TAGS, module.rows_of, module.KEYS, module.LAYOUT)
    for module in (speeds, sites, situations)
]
_TAGS = [tag for content in _CONTENTS for tag in content.tags]
_OPENING_TAG = re.compile(rf"[<:]({'|'.join(_TAGS)})[\s>]".encode())
_NAMESPACE = re.compile("(?i)datex|d2Payload|d2LogicalModel|/schema/3/")
_JSON = re.compile(r'"_?modelBaseVersionG?"\s*:|"\w*(Situation|Data|SiteTable)Publication"\s*:')


def read_datex(source: Source, reading: Reading, start: Element) -> list[Table]:
    """A table for each kind of payload; none if the XML is not DATEX II. It may lie in a SOAP envelope."""
    payloads = list(start.iter("{*}payloadPublication", "{*}payload"))
    types = [type_of(payload) for payload in payloads if type_of(payload).endswith("Publication")]
    container = first(start, "messageContainer", "d2LogicalModel")
    if not types and not any(_NAMESPACE.search(e.tag) for e in (container, *payloads) if e is not None):
        return []
    # Only version 2 is sure to have one payload, which names its type.
    is_plain = types and (container is None or name_of(container) == "d2LogicalModel") and len(payloads) == 1
    tags = set() if is_plain else _tags_in(source)
    if not types and not tags:
        refuse_if_cut_short(source, reading, start)
        if refusal := text_of(start, "denyReason"):
            raise UnfitTableError(f"{source} is a DATEX II refusal: {refusal[:60]}")
    return _tables(source, reading, types, tags, partial(xml_elements, source, reading, *_TAGS))


def is_datex_json(head: str) -> bool:
    return bool(_JSON.search(head))


def read_datex_json(source: Source, reading: Reading) -> list[Table]:
    root = tree_of_json(source, reading)
    names = [name_of(element) for element in root.iter()]
    records = [record for record in root.iter(*_TAGS) if next(record.iterancestors(*_TAGS), None) is None]
    types = [name for name in names if name.endswith("Publication") and name != "payloadPublication"]
    return _tables(source, reading, types, set(map(name_of, records)), lambda: records)


def _tables(
    source: Source,
    reading: Reading,
    types: list[str],
    tags: set[str],
    elements: Callable[[], Iterable[Element]],
) -> list[Table]:
    def records(content: _Content) -> Iterator[Record]:
        for element in elements():
            if name_of(element) in content.tags:
                yield from content.rows_of(element)

    held = [c for c in _CONTENTS if tags & set(c.tags) or any(t.endswith(c.publications) for t in types)]
    if types and not held:
        raise UnfitTableError(f"{source} is a DATEX II {types[0]}, which has no speeds, sites or accidents")
    if not held:
        raise NoRecordsError(source)
    return [
        replace(table_of_records(partial(records, c), source, reading, c.keys), layout=c.layout) for c in held
    ]


def _tags_in(source: Source) -> set[str]:
    """Searches the bytes, which is far quicker than parsing a site table to see what follows it."""
    found, tail = set(), b""
    for block in read_blocks(source):
        found |= {tag.decode() for tag in _OPENING_TAG.findall(tail + block)}
        tail = block[-64:]
    return found
