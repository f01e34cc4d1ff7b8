"""Reads the roads of an OpenStreetMap file."""

import re
import shutil
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import polars as pl

from monitor.errors import InputError
from monitor.limits import MAX_TEXT_LENGTH
from monitor.network.maps.lines import OSM_CREDIT, RANKS, Lines
from monitor.network.shapes import Points, Shapes
from monitor.tabular.containers.sources import Source
from monitor.tabular.reading import Reading

_PBF = re.compile(rb"(?s).{6}OSMHeader")
_XML = re.compile(rb"(?s)(\xef\xbb\xbf)?\s*(<\?.*?\?>\s*|<!--.*?-->\s*)*<osm[\s>]")
_UNITS_PER_DEGREE = 10_000_000
_NO_PLACE = 2**31 - 1
# Minor roads are read only in the squares of this size that hold a detector or adjoin one: 2 km high.
_CELL_UNITS = 200_000
_LAST_MAJOR_RANK = RANKS["secondary"]

_CLOSED = ("no", "private", "emergency", "agricultural", "forestry")
_FORWARDS, _BACKWARDS = ("yes", "true", "1"), ("-1", "reverse")
_BOTH_WAYS = ("no", "false", "0", "alternating")
_KIND = {"name": pl.String, "ref": pl.String, "highway": pl.String} | dict.fromkeys(
    ("is_roundabout", "both_ways"), pl.Boolean
)


def osm_format(source: Source) -> str | None:
    """Osmium's name for the format of the content; None if it is not OpenStreetMap."""
    head = source.content(4096)
    return "pbf" if _PBF.match(head) else "osm" if _XML.match(head) else None


def read_osm(source: Source, reading: Reading, detectors: Points | None = None) -> Lines:
    """The roads that are open to cars. With `detectors`, minor roads far from all of them are left out."""
    ways = _Ways(detectors)
    try:
        with _as_file(source) as file:
            _read_ways(file, ways)
            ways.place_unsaved_nodes(file)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{source} is a damaged or incomplete OpenStreetMap file ({str(error)[:200]}); download it again"
        ) from None
    reading.count(source, "reversible roads left out, since their direction changes", ways.reversible)
    return ways.lines(source, reading)


@contextmanager
def _as_file(source: Source) -> Iterator[Any]:
    """Osmium gets a plain file under an absolute path, since it would fetch a name that looks like a URL."""
    with source.path.open("rb") as file:
        is_packed = file.read(64) != source.content(64)
    with tempfile.TemporaryDirectory(prefix="spillback-") as folder:
        path = Path(folder, "map") if is_packed else source.path.resolve()
        if is_packed:
            with source.open() as stream, path.open("wb") as copy:
                shutil.copyfileobj(stream, copy)
        yield osmium.io.File(str(path), osm_format(source) or "")


def _read_ways(file: Any, ways: "_Ways") -> None:
    """Nodes get a pass of their own, since Overpass writes them after the ways."""
    places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    places.ignore_errors()
    with osmium.io.Reader(file, osmium.osm.NODE) as reader:
        osmium.apply(reader, places)
    roads = osmium.filter.TagFilter(*(("highway", highway) for highway in RANKS))
    # A file may come with the places on its ways, and then without nodes.
    with osmium.io.Reader(file, osmium.osm.WAY) as reader:
        has_places = any(
            "LocationsOnWays" in reader.header().get(f"pbf_optional_feature_{i}") for i in range(3)
        )
        osmium.apply(reader, roads, *([] if has_places else [places]), ways)


class _Ways:
    """Collects ways in flat arrays, as an Osmium handler."""

    def __init__(self, detectors: Points | None) -> None:
        self.reversible = 0
        self._ids, self._counts, self._codes = array("q"), array("q"), array("q")
        self._nodes, self._places = array("q"), array("i")
        self._kinds: dict[tuple[object, ...], int] = {}
        self._cells = None if detectors is None else _cells_around(detectors)

    def way(self, way: Any) -> None:
        tag, nodes = way.tags.get, way.nodes
        highway, count = tag("highway"), len(nodes)
        if count < 2 or (RANKS[highway] > _LAST_MAJOR_RANK and self._is_far(nodes, count)):
            return
        if (tag("motorcar") or tag("motor_vehicle") or tag("access")) in _CLOSED or tag("area") == "yes":
            return
        oneway, is_roundabout = tag("oneway"), tag("junction") in ("roundabout", "circular")
        if oneway == "reversible":
            self.reversible += 1
            return
        is_one_way = oneway in _FORWARDS + _BACKWARDS or is_roundabout or highway.startswith("motorway")
        refs = ";".join(filter(None, (tag("ref"), tag("int_ref"))))
        kind = tag("name"), refs or None, highway, is_roundabout, oneway in _BOTH_WAYS or not is_one_way
        self._ids.append(way.id)
        self._counts.append(count)
        self._codes.append(self._kinds.setdefault(kind, len(self._kinds)))
        for position in range(count)[:: -1 if oneway in _BACKWARDS else 1]:
            node = nodes[position]
            self._nodes.append(node.ref)
            self._places.extend((node.x, node.y))

    def _is_far(self, nodes: Any, count: int) -> bool:
        if self._cells is None:
            return False
        for position in (count - 1, *range(0, count - 1, 8)):
            node = nodes[position]
            if node.x == _NO_PLACE or (node.x // _CELL_UNITS, node.y // _CELL_UNITS) in self._cells:
                return False
        return True

    def place_unsaved_nodes(self, file: Any) -> None:
        """An editor gives new nodes negative ids, which Osmium's index does not hold."""
        unsaved = np.flatnonzero(np.asarray(self._nodes) < 0).tolist()
        if not unsaved:
            return
        nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
        places = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
        for at in unsaved:
            self._places[2 * at : 2 * at + 2] = array("i", places.get(self._nodes[at], (_NO_PLACE,) * 2))

    def lines(self, source: Source, reading: Reading) -> Lines:
        """A way is broken where the file lacks its nodes, as at the edge of an extract."""
        nodes, places = np.asarray(self._nodes), np.asarray(self._places).reshape(-1, 2)
        offsets = np.append(0, np.cumsum(self._counts, dtype=np.int64))
        is_known = (np.abs(places) <= (180 * _UNITS_PER_DEGREE, 90 * _UNITS_PER_DEGREE)).all(axis=1)
        lacking = len(np.unique(nodes[~is_known]))
        reading.count(source, "nodes that its roads refer to and it lacks; the roads end there", lacking)
        is_step = is_known & np.roll(is_known, -1)
        is_step[offsets[1:] - 1] = False
        follows_step = np.roll(is_step, 1)
        firsts, lasts = np.flatnonzero(is_step & ~follows_step), np.flatnonzero(~is_step & follows_step)
        if not len(firsts):
            raise InputError(f"{source} has no roads for cars, or lacks their nodes")
        kept, ways = is_step | follows_step, offsets.searchsorted(firsts, side="right") - 1
        kinds = pl.DataFrame(list(self._kinds), schema=_KIND, orient="row")
        kinds = kinds.with_columns(pl.col("name", "ref").str.head(MAX_TEXT_LENGTH))
        table = kinds[np.asarray(self._codes)[ways]].with_columns(
            id=np.asarray(self._ids)[ways], length_m=pl.lit(None, pl.Float64)
        )
        shapes = Shapes.of_counts(places[kept] / _UNITS_PER_DEGREE, lasts - firsts + 1)
        return Lines(shapes, nodes[kept], table, OSM_CREDIT)


def _cells_around(points: Points) -> set[tuple[int, int]]:
    cells = np.unique((points * _UNITS_PER_DEGREE // _CELL_UNITS).astype(np.int64), axis=0).tolist()
    return {(x + east, y + north) for x, y in cells for east, north in product((-1, 0, 1), repeat=2)}
