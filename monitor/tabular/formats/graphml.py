"""GraphML as OSMnx saves it, read as a table of edges."""

from itertools import chain
from xml.parsers import expat

import polars as pl

from monitor.tabular.bad_rows import LINE
from monitor.tabular.columns import plain
from monitor.tabular.containers.decoding import read_text
from monitor.tabular.containers.sources import Source
from monitor.tabular.reading import Reading
from monitor.tabular.table import Table, numbered, unreadable

_DATA = " "  # before the keys of data, since no XML attribute can start so
_NODE_COLUMNS = ("@id", "x", "y", "lon", "lat")
_EDGE_COLUMNS = ("@id", "@source", "@target", "@directed", "from", "to", "oneway", "name")
# A simplified edge that spans several streets is named by a Python list.
_FIRST_OF_LIST = r"""^\[(?:'([^']*)'|"([^"]*)").*\]$"""


class _Elements:
    """Collects nodes or edges. In the frame, XML attributes get an @ that keeps them apart from data."""

    def __init__(self, columns: tuple[str, ...]) -> None:
        self.lines: list[int] = []
        self.records: list[dict[str, str]] = []
        self._frames = [pl.DataFrame(schema=dict.fromkeys(columns, pl.String))]

    def pack(self, names: dict[str, str]) -> None:
        """Packs all records but the last, which may still be open."""
        done, self.records[:-1] = self.records[:-1], []
        columns = {
            names.get(key, "@" + key): pl.Series([record.get(key) for record in done], dtype=pl.String)
            for key in dict.fromkeys(chain.from_iterable(done))
        }
        self._frames.append(pl.DataFrame(columns))

    def frame(self, names: dict[str, str]) -> pl.DataFrame:
        self.records.append({})
        self.pack(names)
        return pl.concat(self._frames, how="diagonal")


class _Graph:
    """Parses as it reads: the tree of a large graph would take gigabytes."""

    def __init__(self) -> None:
        self.nodes, self.edges = _Elements(_NODE_COLUMNS), _Elements(_EDGE_COLUMNS)
        self.directed = True
        self.names: dict[str, str] = {}
        self.own_data: dict[str, str] = {}
        self._owner = self.own_data
        self._key = ""
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.EntityDeclHandler = _refuse_entity
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append

    def feed(self, piece: bytes, is_last: bool = False) -> None:
        self._parser.Parse(piece, is_last)
        self.nodes.pack(self.names)
        self.edges.pack(self.names)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "data":
            self._text.clear()
            self._key = _DATA + attributes.get("key", "")
        elif tag == "edge":
            self.edges.lines.append(self._parser.CurrentLineNumber)
            self.edges.records.append(attributes)
            self._owner = attributes
        elif tag == "node":
            self.nodes.records.append(attributes)
            self._owner = attributes
        elif tag == "key" and "attr.name" in attributes:
            self.names[_DATA + attributes.get("id", "")] = attributes["attr.name"]
        elif tag == "graph":
            self.directed = attributes.get("edgedefault") != "undirected"

    def _end(self, tag: str) -> None:
        if tag == "data":
            self._owner[self._key] = "".join(self._text)
        else:
            self._owner = self.own_data


def _refuse_entity(*_: object) -> None:
    raise expat.ExpatError("it declares XML entities")


def read_graphml(source: Source, reading: Reading) -> Table:
    graph = _Graph()
    try:
        for number, piece in enumerate(read_text(source, reading)):
            graph.feed(piece if number else piece.lstrip())
        graph.feed(b"", is_last=True)
    except expat.ExpatError as error:
        raise unreadable(source, error) from None
    edges = _as_segments(graph.edges.frame(graph.names), graph.directed, reading)
    edges = _with_end_points(edges, graph.nodes.frame(graph.names))
    rows = numbered(edges, 1).with_columns(pl.Series(LINE, graph.edges.lines, pl.Int64))
    crs = next((value for key, value in graph.own_data.items() if graph.names.get(key) == "crs"), None)
    return Table(source, reading, edges.columns, lambda _: [rows], crs=crs)


def _as_segments(edges: pl.DataFrame, directed: bool, reading: Reading) -> pl.DataFrame:
    # In an undirected graph OSMnx keeps the direction of travel in `from`, `to` and `oneway`.
    one_way = pl.col("@directed").eq("true").fill_null(directed) | pl.col("oneway").eq_missing("True")
    edges = edges.with_columns(
        from_node=pl.col("@source") if directed else pl.coalesce("from", "@source"),
        to_node=pl.col("@target") if directed else pl.coalesce("to", "@target"),
        directed=one_way.cast(pl.String),
        name=pl.col("name").str.replace(_FIRST_OF_LIST, "$1$2"),
    )
    if "length_m" not in edges.columns:
        edges = edges.rename({"length": "length_m"}, strict=False)
    names = reading.names
    if not (names.mapped("segment_id", edges.columns) or names.usual("segment_id", edges.columns)):
        key = pl.col("@id").fill_null("0")
        # OSMnx numbers the edges between two nodes from 0; other programs give each edge an id of its own.
        own_id = key.str.contains(r"\D") & (edges["@id"].n_unique() == len(edges))
        joined = pl.concat_str("from_node", "to_node", key, separator="-")
        edges = edges.with_columns(segment_id=pl.when(own_id).then(key).otherwise(joined))
    return edges.select(c for c in edges.columns if not c.startswith("@") and plain(c) not in ("from", "to"))


def _with_end_points(edges: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """A straight edge has no geometry. In a projected graph, `lon` and `lat` may still be there."""
    places = nodes.unique("@id").select(
        "@id", longitude=pl.coalesce("lon", "x"), latitude=pl.coalesce("lat", "y")
    )
    for node, end in (("from_node", "start"), ("to_node", "end")):
        named = places.rename({"@id": node, "longitude": f"{end}_longitude", "latitude": f"{end}_latitude"})
        edges = edges.join(named, on=node, how="left", maintain_order="left")
    return edges
