"""Takes a network in any format as a map, with the classes and route numbers that its file has."""

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.network.files.segments import rows_with_ids
from monitor.network.files.two_way import REVERSE_SUFFIX
from monitor.network.graph import Network
from monitor.network.joining import Numbers, connected_groups, junctions_at
from monitor.network.maps.lines import OSM_CREDIT, RANKS, Lines
from monitor.network.shapes import Shapes
from monitor.network.touching import end_nodes, touching_ends
from monitor.tabular.cells.values import as_text, is_missing
from monitor.tabular.table import Column, Table

_CLASS_COLUMNS = ("highway", "fclass", "link_type_name", "facility_type", "road_class")
_OSM_COLUMNS = ("osm_id", "osmid", "osm_way_id")
# GMNS's usual words.
_CLASSES = {"freeway": "motorway", "ramp": "motorway_link", "arterial": "primary", "collector": "tertiary"}
# INRIX's FRC and Korea's ROAD_RANK. Each has a column that is not 0 for a ramp.
_CODED_CLASSES = {"FRC": "SlipRoad", "ROAD_RANK": "CONNECT"}
_CLASSES |= dict(zip("12345", ("motorway", "trunk", "primary", "secondary", "tertiary"), strict=True))
_CLASSES |= {"101": "motorway", "102": "motorway", "103": "primary", "104": "secondary"}
_CLASSES |= dict.fromkeys(("105", "106"), "secondary") | {"107": "tertiary"}
_NOT_FOR_CARS = r"^(footway|cycleway|path|steps|pedestrian|bridleway|track|service|busway)"


def lines_of(network: Network, table: Table) -> Lines:
    """`network` was read from `table`. A loose end is joined to a line whose middle it touches."""
    if not network.shapes:
        raise InputError(f"{table} has no lines in longitude and latitude, so it cannot serve as a map")
    rows = _described(network, table)
    shapes, nodes = _with_touches(network, table)
    is_from_osm = any(map(table.named, _OSM_COLUMNS))
    if is_from_osm and not table.has("to_node", "upstream_id"):
        nodes = _joined_at_shared_points(shapes, nodes)
    is_drawn, is_for_cars = shapes.counts > 1, rows["is_for_cars"].to_numpy()
    table.reading.count(table, "segments left out because they have no line", int((~is_drawn).sum()))
    table.reading.count(table, "paths, tracks and service roads left out", int((~is_for_cars).sum()))
    kept = is_drawn & is_for_cars
    if not kept.any():
        raise InputError(f"{table} has no roads for cars")
    credit = next(iter(rows["attribution"].drop_nulls()), OSM_CREDIT if is_from_osm else None)
    nodes = nodes[np.repeat(kept, shapes.counts)]
    return Lines(shapes.select(np.flatnonzero(kept)), nodes, rows.filter(kept), credit)


def _described(network: Network, table: Table) -> pl.DataFrame:
    highway = next(filter(None, map(table.named, (*_CLASS_COLUMNS, *_CODED_CLASSES))), None)
    ramp = _CODED_CLASSES.get(highway.field) if highway else None
    route = table.find("route", any_of_several=True)
    wanted: dict[str, Column | None] = {
        "highway": highway,
        "ramp": table.named(ramp) if ramp else None,
        "ref": table.named("ref")
        or (None if route and highway and route.position == highway.position else route),
        **{name: table.named(name) for name in ("junction", "attribution")},
    }
    rows = rows_with_ids(table, table.bad_rows(), wanted)
    rows = rows.select(as_text(rows[name]) for name in ("segment_id", *wanted))
    rows = rows.sort(pl.all(), nulls_last=True).unique("segment_id", keep="first")
    reverses = rows.with_columns(pl.col("segment_id") + REVERSE_SUFFIX).join(
        rows, on="segment_id", how="anti"
    )
    segments = pl.DataFrame(
        {"id": network.segment_ids, "name": list(map(network.name, network.segment_ids))},
        schema=dict.fromkeys(("id", "name"), pl.String),
    ).join(
        pl.concat([rows, reverses]), left_on="id", right_on="segment_id", how="left", maintain_order="left"
    )
    # OSMnx lists the classes of the ways that it merged.
    word = (
        pl.col("highway").str.to_lowercase().str.extract(r"(\w+)" if ramp else r"([a-z_]+)").replace(_CLASSES)
    )
    word = pl.when(pl.col("ramp").str.contains("[1-9]")).then(word + "_link").otherwise(word)
    return segments.with_columns(
        highway=pl.when(word.is_in(list(RANKS))).then(word),
        ref=pl.when(~is_missing(pl.col("ref"))).then("ref"),
        is_for_cars=~word.str.contains(_NOT_FOR_CARS).fill_null(False),
        is_roundabout=pl.col("junction").is_in(["roundabout", "circular"]).fill_null(False),
        both_ways=False,
        length_m=pl.Series(network.lengths_m, nan_to_null=True),
    )


def _with_touches(network: Network, table: Table) -> tuple[Shapes, Numbers]:
    """The lines with a point added wherever a loose end touches them, and the node of each point."""
    shapes, (starts, ends) = network.shapes, end_nodes(network)
    drawn = shapes.counts > 0
    nodes = np.arange(len(shapes.points)) + max(starts.max(), ends.max()) + 1
    nodes[shapes.offsets[:-1][drawn]], nodes[shapes.offsets[1:][drawn] - 1] = starts[drawn], ends[drawn]
    touches = touching_ends(network, table.reading.settings.join_distance_m)
    touches = touches.unique(["node", "line"], keep="first").sort("vertex", "share", "node")
    table.reading.count(table, "ends joined to the middle of another line", touches["node"].n_unique())
    # Ends that touch one place, as those of two side roads do, meet there.
    place = ["line", (pl.col("vertex") + pl.col("share")).round(6)]
    same = touches.select("node", first=pl.col("node").first().over(place))
    touches = touches.filter(same["node"] == same["first"])
    vertex, share = touches["vertex"].to_numpy(), touches["share"].to_numpy()[:, None]
    added = shapes.points[vertex] * (1 - share) + shapes.points[vertex + 1] * share
    counts = shapes.counts + np.bincount(touches["line"].to_numpy(), minlength=len(network))
    nodes = np.insert(nodes, vertex + 1, touches["node"].to_numpy())
    return (
        Shapes.of_counts(np.insert(shapes.points, vertex + 1, added, axis=0), counts),
        connected_groups(int(nodes.max()) + 1, same["node"].to_numpy(), same["first"].to_numpy())[nodes],
    )


def _joined_at_shared_points(shapes: Shapes, nodes: Numbers) -> Numbers:
    """OpenStreetMap's ways share a point only at a junction: there, more than two steps meet."""
    places = junctions_at(shapes.points, 0)
    is_step = places != np.roll(places, -1)
    is_step[shapes.offsets[1:] - 1] = False
    pairs = np.sort(np.column_stack([places, np.roll(places, -1)])[is_step], axis=1)
    steps = np.unique(pairs[:, 0] << 32 | pairs[:, 1])
    meeting = np.bincount(np.append(steps >> 32, steps & 0xFFFFFFFF), minlength=len(places))
    shared = np.flatnonzero(meeting[places] > 2)
    return connected_groups(int(nodes.max()) + 1, nodes[shared], nodes[places[shared]])[nodes]
