"""XML with one repeated record, read by the names of its attributes and elements."""

from collections.abc import Iterable, Iterator
from functools import partial

from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.nested import KeyPath, Record, flattened, outer_fields, record_path
from monitor.tabular.formats.records import table_of_records
from monitor.tabular.formats.xml_stream import Element, name_of, xml_elements
from monitor.tabular.reading import Reading
from monitor.tabular.table import NoRecordsError, Table


def read_xml(source: Source, reading: Reading, start: Element) -> Table:
    """`start` is what `xml_start` gives."""
    path = record_path(_as_record(start, start), reading.names)
    if path is None:
        for _ in xml_elements(source, reading, name_of(start)):
            pass  # a document that was cut short must not pass for an empty one
        raise NoRecordsError(source)
    return table_of_records(partial(_rows, source, reading, (name_of(start), *path)), source, reading)


def _rows(source: Source, reading: Reading, path: KeyPath) -> Iterator[Record]:
    outer: Record = {}
    last_parent = None
    for element in xml_elements(source, reading, path[-1]):
        parent, before = element.getparent(), element.getprevious()
        if parent is not last_parent or before is None or before.tag != element.tag:
            outer, last_parent = _outer(element, reading), parent
        yield outer | flattened(_as_record(element, element), reading.names, path[-1])


def _outer(element: Element, reading: Reading) -> Record:
    """The attributes of the elements around it, and the latest of each other element before it in them."""
    outer: Record = {}
    for node in (element, *element.iterancestors()):
        if (parent := node.getparent()) is not None:
            earlier = {other.tag: other for other in reversed(list(node.itersiblings(preceding=True)))}
            others = (other for tag, other in earlier.items() if tag != node.tag)
            outer = outer_fields(_as_record(parent, others), reading.names, name_of(parent)) | outer
    return outer


def _as_record(element: Element, children: Iterable[Element]) -> Record:
    """Attributes get an @, and an element's own text is its `value`."""
    record: Record = {"@" + key.rpartition("}")[2]: value for key, value in element.items()}
    for child in children:
        name = name_of(child)
        value = _as_record(child, child) if len(child) or child.attrib else (child.text or "").strip()
        if name not in record:
            record[name] = value
        elif isinstance(record[name], list):
            record[name].append(value)
        else:
            record[name] = [record[name], value]
    if text := (element.text or "").strip():
        record["value"] = text
    return record
