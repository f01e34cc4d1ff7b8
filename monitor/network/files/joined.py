"""Networks whose segments meet at nodes or, without nodes, where their lines end."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError
from monitor.network.building import build_parts, joins_at_nodes, joins_of, node_numbers, numbers_of
from monitor.network.files.gmns import is_gmns, read_links, with_stated_crs
from monitor.network.files.lengths import with_checked_lengths
from monitor.network.files.publishers import stated_join_columns
from monitor.network.files.segments import read_segments, read_shapes, rows_with_ids
from monitor.network.files.tmc import is_tmc_table, read_tmcs
from monitor.network.files.two_way import direction_column, with_directions, with_reverses
from monitor.network.graph import Network
from monitor.network.joining import connected_groups, junctions_at
from monitor.network.parts import Joins
from monitor.network.shapes import Shapes, distances_m
from monitor.network.wkt import are_areas_or_points
from monitor.tabular.bad_rows import LINE, BadRows
from monitor.tabular.cells.values import as_text, with_ids
from monitor.tabular.table import Column, Table


def read_joined(table: Table) -> Network:
    """On the way each row gets `shape`, its place in the shapes, and the junctions `start` and `end`."""
    table = with_stated_crs(table) if is_gmns(table) else table
    bad = table.bad_rows()
    has_nodes = table.has("from_node") and table.has("to_node")
    rows = _with_nodes(table, bad) if has_nodes else _without_nodes(table, bad)
    shapes = read_shapes(rows, table)
    if not has_nodes and (others := _areas_and_points(rows, shapes, table)).any():
        rows, shapes = rows.filter(~others), shapes.select(np.flatnonzero(~others))
    rows = (
        with_checked_lengths(rows, shapes, table)
        .select(LINE, "segment_id", "length_m", "name", "geometry", "two_way", "^(from|to)_node$")
        .with_columns(shape=pl.int_range(pl.len()))
    )
    if has_nodes:
        starts, ends = node_numbers(rows)
    else:
        rows = bad.drop(
            rows, pl.lit(pl.Series(shapes.counts == 0)), "it has no line or end points in degrees"
        )
        points = np.vstack([side[rows["shape"].to_numpy()] for side in shapes.end_points()])
        starts, ends = np.split(junctions_at(points, table.reading.settings.join_distance_m), 2)
    bad.report()
    if rows.is_empty():
        raise InputError(f"{table} has no segments")
    rows = _once_each(rows.with_columns(start=starts, end=ends), shapes, table)
    rows = with_reverses(rows.select(pl.exclude("geometry", "^(from|to)_node$")), shapes, table)
    rows = rows.rechunk().sort("segment_id", multithreaded=False)  # for text, threads only add work
    shapes = shapes.select(rows["shape"].to_numpy(), rows["reverse"].to_numpy())
    return Network(*build_parts(rows, _joins(rows, table), shapes))


def _areas_and_points(rows: pl.DataFrame, shapes: Shapes, table: Table) -> NDArray[np.bool_]:
    """A layer may hold these among its roads, and they are no bad rows."""
    others = np.zeros(len(rows), bool)
    if (undrawn := np.flatnonzero(shapes.counts == 0)).size:
        others[undrawn] = are_areas_or_points(rows["geometry"].gather(undrawn))
    if len(rows) and others.all():
        raise table.unfit("has areas or points, but no lines", "give the layer or file with the roads")
    table.reading.count(table, "areas and points left out", int(others.sum()))
    return others


def _with_nodes(table: Table, bad: BadRows) -> pl.DataFrame:
    more: dict[str, Column | None] = {field: table.need(field) for field in ("from_node", "to_node")}
    more["directed"] = direction_column(table, first="directed")
    rows = read_links(table, bad, more) if is_gmns(table) else read_segments(table, bad, more)
    rows = with_directions(with_ids(with_ids(rows, "from_node", bad), "to_node", bad), table)
    return rows.with_columns(
        pl.when("against").then(other).otherwise(own).alias(own)
        for own, other in (("from_node", "to_node"), ("to_node", "from_node"))
    )


def _without_nodes(table: Table, bad: BadRows) -> pl.DataFrame:
    if is_tmc_table(table):
        return read_tmcs(table, bad).with_columns(two_way=False)
    rows = read_segments(table, bad, {"directed": direction_column(table, first="oneway")})
    return with_directions(rows, table)


def _joins(rows: pl.DataFrame, table: Table) -> Joins:
    """Segments join at their junctions, and also wherever the file names one as the previous or next."""
    starts, ends, ids = rows["start"].to_numpy(), rows["end"].to_numpy(), rows["segment_id"]
    wanted = stated_join_columns(table)
    if not any(wanted.values()):
        return joins_at_nodes(starts, ends)
    stated = rows_with_ids(table, table.bad_rows(), wanted)
    segment, previous, following = (as_text(stated[name]) for name in ("segment_id", "previous", "next"))
    # A column with empty cells is often saved as floats.
    previous, following = (
        cells.zip_with(cells.is_in(ids.implode()), cells.str.strip_suffix(".0"))
        for cells in (previous, following)
    )
    pairs = pl.DataFrame({"from": pl.concat([previous, segment]), "to": pl.concat([segment, following])})
    pairs = pairs.filter(pl.all_horizontal(pl.all().is_in(ids.implode())), pl.col("from") != pl.col("to"))
    junctions = np.append(ends, starts[numbers_of(pairs["to"], ids)])
    both = np.unique(junctions << 32 | np.append(np.arange(len(ids)), numbers_of(pairs["from"], ids)))
    return joins_of(starts, both >> 32, both & 0xFFFFFFFF)


def _once_each(rows: pl.DataFrame, shapes: Shapes, table: Table) -> pl.DataFrame:
    """Rows that repeat a segment must agree on where it runs."""
    if rows["segment_id"].n_unique() == len(rows):
        return rows
    repeated = rows["segment_id"].is_duplicated()
    # Sorted by content, so that the order of the rows does not decide which one is kept.
    repeats, (first, last) = rows.filter(repeated), shapes.end_points()
    places = [pl.lit(pl.Series(axis)) for axis in np.hstack([first, last])[repeats["shape"].to_numpy()].T]
    repeats = repeats.sort("segment_id", "length_m", "name", "geometry", "two_way", *places, nulls_last=True)
    kept = repeats.select(pl.all().first().over("segment_id"))
    a, b = repeats["shape"].to_numpy(), kept["shape"].to_numpy()
    apart = np.maximum(distances_m(first[a], first[b]), distances_m(last[a], last[b]))
    same_nodes = ((repeats["start"] == kept["start"]) & (repeats["end"] == kept["end"])).to_numpy()
    for row in np.flatnonzero(~same_nodes & ~(apart <= table.reading.settings.join_distance_m))[:1].tolist():
        one, other = sorted((kept[LINE][row], repeats[LINE][row]))
        raise InputError(
            f"{table}: {table.place}s {one} and {other} give the id {repeats['segment_id'][row]} to "
            "different segments; each needs its own, and --column segment_id=COLUMN picks another column"
        )
    # Where two versions of a segment end at the same place under two node ids, those are one node.
    nodes = [np.append(frame["start"].to_numpy(), frame["end"].to_numpy()) for frame in (repeats, kept)]
    merged = pl.Series(connected_groups(2 * len(rows), *nodes))
    once = pl.concat([rows.filter(~repeated), kept.unique("segment_id")])
    table.reading.note(table, f"{len(rows):,} rows describe {len(once):,} segments; repeats were merged")
    return once.with_columns(start=merged.gather(once["start"]), end=merged.gather(once["end"]))
