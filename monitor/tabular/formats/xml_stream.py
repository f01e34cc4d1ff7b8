"""Reads XML an element at a time, in bounded memory. Entities and outside references are never followed."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from lxml import etree

from monitor.errors import InputError
from monitor.tabular.containers.decoding import marked_encoding, read_blocks
from monitor.tabular.containers.sources import Source
from monitor.tabular.reading import Reading
from monitor.tabular.table import UnfitTableError, unreadable

Element = Any

# libxml2 adds its own: 256 levels, and 10 MB in one text.
MAX_DOCUMENT_BYTES = 4 * 1024**3
MAX_RECORD_BYTES = 16 * 1024**2

_CHUNK_BYTES = 64 * 1024
_CHUNKS_IN_THE_START = 8
_SIBLINGS_KEPT = 50


def name_of(element: Element) -> str:
    """Without its namespace, which differs between versions of a format."""
    return str(element.tag).rpartition("}")[2]


def xml_start(source: Source, reading: Reading) -> Element:
    """The root, with as much of the tree as the first half megabyte holds."""
    parser, root = _parser(source, reading, events=("start",)), None
    try:
        for chunk in islice(_chunks(source), _CHUNKS_IN_THE_START):
            parser.feed(chunk)
            if root is None and (event := next(parser.read_events(), None)):
                root = event[1]
                _refuse_entities(root, source)
    except etree.XMLSyntaxError as error:
        raise _malformed(source, error) from None
    if root is None:
        raise UnfitTableError(f"{source} starts like XML, but has no element")
    return root


def xml_elements(source: Source, reading: Reading, *names: str) -> Iterator[Element]:
    """Each outermost element with one of these names, whole. It is emptied when the next is asked for."""
    tags = [f"{{*}}{name}" for name in names]
    parser, held = _parser(source, reading, events=("end",), tag=tags), 0
    try:
        for chunk in chain(_chunks(source), [b""]):
            if chunk:
                parser.feed(chunk)
            else:
                parser.close()
            held += len(chunk)
            for _, element in parser.read_events():
                if next(element.iterancestors(*tags), None) is None:
                    yield element
                    _forget(element)
                    held = 0
            if held > MAX_RECORD_BYTES:
                limit = MAX_RECORD_BYTES // 1024**2
                raise InputError(f"{source} has over {limit} MB of XML in one record, or between two")
    except etree.XMLSyntaxError as error:
        raise _malformed(source, error) from None


def refuse_if_cut_short(source: Source, reading: Reading, root: Element) -> None:
    """Reads to the end, since a document that was cut short must not pass for an empty one."""
    for _ in xml_elements(source, reading, name_of(root)):
        pass


def _parser(source: Source, reading: Reading, **options: Any) -> Any:
    # UTF-16 is converted on the way, whatever the document declares.
    encoding = "utf-8" if marked_encoding(source.content(200)) else reading.settings.encoding
    try:
        return etree.XMLPullParser(
            encoding=encoding,
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            huge_tree=False,
            collect_ids=False,
            remove_comments=True,
            remove_pis=True,
            **options,
        )
    except LookupError:
        raise InputError(f"{source} is XML, which cannot be read as {encoding}") from None


def _chunks(source: Source) -> Iterator[bytes]:
    total = 0
    for block in read_blocks(source):
        if not total:
            block = block[max(block.find(b"<"), 0) :]
        total += len(block)
        if total > MAX_DOCUMENT_BYTES:
            raise InputError(f"{source} is over {MAX_DOCUMENT_BYTES // 1024**3} GB of XML; split it")
        yield from (block[at : at + _CHUNK_BYTES] for at in range(0, len(block), _CHUNK_BYTES))


def _refuse_entities(root: Element, source: Source) -> None:
    declarations = root.getroottree().docinfo.internalDTD
    if declarations is not None and next(declarations.iterentities(), None) is not None:
        raise InputError(f"{source} declares XML entities, which are not read")


def _forget(element: Element) -> None:
    """Drops what has been read, but for the first few children of each level, which may describe the rest."""
    element.clear(keep_tail=True)
    for node in (element, *element.iterancestors()):
        parent = node.getparent()
        while parent is not None and (before := node.getprevious()) is not None:
            if before.tag != node.tag and parent.index(before) < _SIBLINGS_KEPT:
                break
            parent.remove(before)


def _malformed(source: Source, error: Exception) -> InputError:
    if "Excessive depth" in str(error):
        return InputError(f"{source} nests its XML more than 256 levels deep")
    problem = unreadable(source, error)
    return (
        InputError(f"{problem}; name its encoding with --encoding") if "encoding" in str(error) else problem
    )
