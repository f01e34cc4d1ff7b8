"""Reads the roads of an OpenStreetMap file.

Osmium writes them out as text, in its format OPL, and Polars reads that: several times faster than
making a Python object of each node.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import polars as pl

from monitor.errors import InputError
from monitor.limits import MAX_TEXT_LENGTH
from monitor.network.joining import Numbers
from monitor.network.maps.lines import OSM_CREDIT, RANKS, Lines
from monitor.network.shapes import Points, Shapes, runs
from monitor.tabular.containers.sources import Source
from monitor.tabular.reading import Reading

_PBF = re.compile(rb"(?s).{6}OSMHeader")
_XML = re.compile(rb"(?s)(\xef\xbb\xbf)?\s*(<\?.*?\?>\s*|<!--.*?-->\s*)*<osm[\s>]")
_BYTES_AT_ONCE = 8_000_000
# Minor roads are kept only in the squares of this size, 2 km high, that hold a detector or adjoin one.
_CELL_DEGREES = 0.02
_MINOR = [highway for highway, rank in RANKS.items() if rank > RANKS["secondary"]]

_CLOSED = ("no", "private", "emergency", "agricultural", "forestry")
_FORWARDS, _BACKWARDS = ("yes", "true", "1"), ("-1", "reverse")
_BOTH_WAYS = ("no", "false", "0", "alternating")


def osm_format(source: Source) -> str | None:
    """Osmium's name for the format of the content; None if it is not OpenStreetMap."""
    head = source.content(4096)
    return "pbf" if _PBF.match(head) else "osm" if _XML.match(head) else None


def read_osm(source: Source, reading: Reading, detectors: Points | None = None) -> Lines:
    """The roads that are open to cars. With `detectors`, minor roads far from all of them are left out."""
    cells = None if detectors is None else _cells_around(detectors)
    parts: list[Lines] = []
    lacking: set[int] = set()
    with tempfile.TemporaryDirectory(prefix="spillback-") as folder:
        text = Path(folder, "roads.opl")
        unsaved = _write_roads(source, text)
        for ways in _batches(text):
            ways = _open_to_cars(ways, source, reading)
            nodes, points = _nodes(ways, unsaved)
            lacking.update(nodes[np.isnan(points[:, 0])].tolist())
            parts.append(_lines(ways, nodes, points, cells))
    reading.count(source, "nodes that its roads refer to and it lacks; the roads end there", len(lacking))
    if not any(len(part.table) for part in parts):
        near = "" if detectors is None else " near the detectors"
        raise InputError(f"{source} has no roads for cars{near}, or lacks their nodes")
    counts = np.concatenate([part.shapes.counts for part in parts])
    shapes = Shapes.of_counts(np.vstack([part.shapes.points for part in parts]), counts)
    table = pl.concat(part.table for part in parts)
    return Lines(shapes, np.concatenate([part.nodes for part in parts]), table, OSM_CREDIT)


def _write_roads(source: Source, text: Path) -> dict[int, tuple[float, float]]:
    """Writes the roads with the places of their nodes.

    Returns the places of nodes with negative ids, which editors give to new ones and Osmium does not index.
    """
    file = osmium.io.File(str(_unpacked(source, text.with_name("map"))), osm_format(source) or "")
    steps: list[Any] = [osmium.filter.TagFilter(*(("highway", highway) for highway in RANKS))]
    try:
        # Nodes get a pass of their own, since Overpass writes them after the ways.
        places = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        places.ignore_errors()
        with osmium.io.Reader(file, osmium.osm.NODE) as reader:
            osmium.apply(reader, places)
        steps += [] if _has_places_on_ways(file) else [places]
        out = osmium.io.File(str(text), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(file, osmium.osm.WAY) as reader, osmium.SimpleWriter(out) as writer:
            osmium.apply(reader, *steps, writer)
        with text.open("rb") as lines:
            if not any(b"n-" in line.rpartition(b" ")[2] for line in lines):
                return {}
        nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if "No space left" in str(error):
            raise InputError(f"there is no room in {text.parents[1]} for the roads of {source}") from None
        raise InputError(
            f"{source} is a damaged or incomplete OpenStreetMap file ({str(error)[:200]}); download it again"
        ) from None


def _unpacked(source: Source, spare: Path) -> Path:
    """A plain file under an absolute path, since Osmium would fetch a name that looks like a URL."""
    with source.path.open("rb") as file:
        if file.read(64) == source.content(64):
            return source.path.resolve()
    with source.open() as stream, spare.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return spare


def _has_places_on_ways(file: Any) -> bool:
    """As after Overpass's `out geom`. Such a file needs no nodes."""
    ways: Any = osmium.FileProcessor(file, osmium.osm.WAY)
    for way in ways:
        return any(node.location.valid() for node in way.nodes)
    return False


def _batches(text: Path) -> Iterator[pl.DataFrame]:
    """A line is such as `w7 Thighway=trunk,name=Main%20%St Nn1x9.1y48.2,n2x9.2y48.2`."""
    schema = dict.fromkeys(("id", "tags", "nodes"), pl.String)
    with text.open("rb") as file:
        while chunk := file.read(_BYTES_AT_ONCE) + file.readline():
            yield pl.read_csv(chunk, has_header=False, separator=" ", quote_char=None, schema=schema)


def _open_to_cars(ways: pl.DataFrame, source: Source, reading: Reading) -> pl.DataFrame:
    """The columns of `Lines.table`, with `nodes`, and `is_backwards` where traffic runs from the last."""

    def tag(key: str) -> pl.Expr:
        return pl.col("tags").str.extract(f"(?:^T|,){key}=([^,]+)")

    oneway, highway = pl.col("oneway"), pl.col("highway")
    ways = ways.select(
        pl.col("id").str.slice(1).cast(pl.Int64),
        "nodes",
        *(tag(key).alias(key) for key in ("name", "highway")),
        oneway=tag("oneway").fill_null(""),
        ref=pl.concat_str(tag("ref"), tag("int_ref"), separator=";", ignore_nulls=True).replace("", None),
        is_roundabout=tag("junction").is_in(["roundabout", "circular"]).fill_null(False),
        is_closed=pl.coalesce(map(tag, ("motorcar", "motor_vehicle", "access"))).is_in(_CLOSED)
        | (tag("area") == "yes"),
    ).filter(~pl.col("is_closed").fill_null(False), pl.col("nodes").str.contains(",", literal=True))
    reversible = int((ways["oneway"] == "reversible").sum())
    reading.count(source, "reversible roads left out, since their direction changes", reversible)
    is_one_way = (
        oneway.is_in(_FORWARDS + _BACKWARDS) | pl.col("is_roundabout") | highway.str.starts_with("motorway")
    )
    return ways.filter(oneway != "reversible").select(
        pl.exclude("oneway", "is_closed", "name", "ref"),
        *(pl.col(key).replace(_unescaped(ways[key])).str.head(MAX_TEXT_LENGTH) for key in ("name", "ref")),
        both_ways=oneway.is_in(_BOTH_WAYS) | ~is_one_way,
        is_backwards=oneway.is_in(_BACKWARDS),
        length_m=pl.lit(None, pl.Float64),
    )


def _unescaped(cells: pl.Series) -> dict[str, str]:
    texts = cells.drop_nulls().unique()
    return {text: re.sub("%([0-9a-f]+)%", lambda found: chr(int(found[1], 16)), text) for text in texts}


def _nodes(ways: pl.DataFrame, unsaved: dict[int, tuple[float, float]]) -> tuple[Numbers, Points]:
    """The id and the place of each node of each way, in the direction of travel. NaN if the file lacks it."""
    nodes = pl.col("nodes").str.slice(2).str.split(",n")
    each = ways.select(pl.when("is_backwards").then(nodes.list.reverse()).otherwise(nodes)).explode("nodes")
    parts = each["nodes"].str.replace("x", "y", literal=True).str.split_exact("y", 2).struct.unnest()
    ids = parts[:, 0].cast(pl.Int64).to_numpy()
    points = parts[:, 1:].cast(pl.Float64, strict=False).to_numpy(order="c", writable=True)
    for at in np.flatnonzero(ids < 0).tolist():
        points[at] = unsaved.get(ids[at], points[at])
    return ids, points


def _lines(ways: pl.DataFrame, nodes: Numbers, points: Points, cells: Numbers | None) -> Lines:
    """A way is broken where the file lacks its nodes, as at the edge of an extract."""
    counts = ways["nodes"].str.count_matches(",", literal=True).to_numpy().astype(np.int64) + 1
    way, is_known = np.repeat(np.arange(len(ways)), counts), ~np.isnan(points[:, 0])
    if cells is not None:
        is_wanted = ~ways["highway"].is_in(_MINOR).to_numpy()
        is_wanted[way[is_known][np.isin(_cells_of(points[is_known]), cells)]] = True
        is_known &= is_wanted[way]
    is_step = is_known & np.roll(is_known, -1)
    is_step[counts.cumsum() - 1] = False
    follows_step = np.roll(is_step, 1)
    firsts, lasts = np.flatnonzero(is_step & ~follows_step), np.flatnonzero(~is_step & follows_step)
    kept = runs(firsts, lasts - firsts + 1)
    table = ways.drop("nodes", "is_backwards")[way[firsts]]
    return Lines(Shapes.of_counts(points[kept], lasts - firsts + 1), nodes[kept], table, OSM_CREDIT)


def _cells_of(points: Points) -> Numbers:
    column, row = ((points + 180) // _CELL_DEGREES).astype(np.int64).T
    return np.asarray(column << 32 | row)


def _cells_around(points: Points) -> Numbers:
    steps = product((-_CELL_DEGREES, 0, _CELL_DEGREES), repeat=2)
    return np.unique([_cells_of(points + step) for step in steps])
