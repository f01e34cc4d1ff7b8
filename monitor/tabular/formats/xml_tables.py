"""XML with one repeated record, read by the names of its attributes and elements."""

from collections.abc import Iterable, Iterator
from functools import partial

from monitor.tabular.containers.sources import Source
from monitor.tabular.formats.nested import Record, merged, outer_fields, rows_of
from monitor.tabular.formats.paths import Records, find_records
from monitor.tabular.formats.records import table_of_records
from monitor.tabular.formats.xml_stream import Element, name_of, refuse_if_cut_short, xml_elements
from monitor.tabular.reading import Reading
from monitor.tabular.table import NoRecordsError, Table


def read_xml(source: Source, reading: Reading, start: Element) -> Table:
    """`start` is what `xml_start` gives."""
    if (records := find_records(_as_record(start, start), source, reading)) is None:
        refuse_if_cut_short(source, reading, start)
        raise NoRecordsError(source)
    return table_of_records(partial(_rows, source, reading, name_of(start), records), source, reading)


def _rows(source: Source, reading: Reading, root: str, records: Records) -> Iterator[Record]:
    path = records.path
    name = path[-1] if path else root
    # A station is read whole, since its id or its time may come after its lanes.
    around = [path[depth - 1] for depth in range(1, len(path)) if path[:depth] in records.stations]
    whole_name = around[-1] if around and around[-1] != name else name
    outer: Record = {}
    last_parent = None
    for whole in xml_elements(source, reading, *{whole_name, name}):
        for element in [whole] if name_of(whole) == name else whole.iter(f"{{*}}{name}"):
            parent, before = element.getparent(), element.getprevious()
            if parent is not last_parent or before is None or before.tag != element.tag:
                outer, last_parent = _outer(element, whole, reading), parent
            yield from (outer | row for row in rows_of(_as_record(element, element), reading.names, name))


def _outer(element: Element, whole: Element, reading: Reading) -> Record:
    """The attributes of the elements around it, and the nearest of each other element in them: the latest
    before it, or else, inside `whole`, the first after it."""
    outer: Record = {}
    is_inside = True
    for node in (element, *element.iterancestors()):
        is_inside &= node is not whole
        if (parent := node.getparent()) is not None:
            siblings = [*node.itersiblings(preceding=True), *(node.itersiblings() if is_inside else ())]
            nearest = {other.tag: other for other in reversed(siblings)}
            others = (other for tag, other in nearest.items() if tag != node.tag)
            fields = outer_fields(_as_record(parent, others), reading.names, name_of(parent))
            outer = merged(fields, outer, reading.names)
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
