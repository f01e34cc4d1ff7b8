"""A table of `segment_id,upstream_id`: a row for each segment that flows into another."""

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.network.building import build_parts, joins_of, numbers_of
from monitor.network.files.lengths import with_checked_lengths
from monitor.network.files.segments import END_POINT_FIELDS, has_lines, read_segments, read_shapes
from monitor.network.files.station_lines import lines_through
from monitor.network.graph import Network
from monitor.tabular.cells.places import coordinate_columns, has_coordinates, with_coordinates
from monitor.tabular.cells.values import is_missing, with_ids
from monitor.tabular.table import Table

LIST_MARKS = r"\s*[,;|]\s*"
_ZEROS = ("0", "0.0")


def read_upstream_table(table: Table) -> Network:
    bad = table.bad_rows()
    are_stations = has_coordinates(table) and not has_lines(table)
    points = coordinate_columns(table) if are_stations else {}
    rows = read_segments(table, bad, {"upstream_id": table.need("upstream_id"), **points})
    rows = with_ids(rows, "upstream_id", bad, required=False)
    bad.report()
    if rows.is_empty():
        raise InputError(f"{table} has no segments")
    rows = with_coordinates(rows, table, None) if are_stations else rows
    pairs = _without_zero_for_none(_pairs(rows), rows, table)
    ids = pl.concat([rows["segment_id"], pairs["upstream_id"]]).unique().sort()
    attributes = [
        "length_m",
        "name",
        "geometry",
        *END_POINT_FIELDS,
        *["longitude", "latitude"] * are_stations,
    ]
    described = rows.filter(pl.any_horizontal(pl.col(attributes).is_not_null()))
    described = described.sort(attributes, nulls_last=True).unique("segment_id", keep="first")
    segments = ids.to_frame().join(described, on="segment_id", how="left", maintain_order="left")
    # Each segment starts at a junction of its own, so that a turn that is not listed does not exist.
    junctions, feeders = (numbers_of(column, ids) for column in pairs)
    if are_stations:
        shapes = lines_through(segments.select("longitude", "latitude").to_numpy(), junctions, feeders)
    else:
        shapes = read_shapes(segments, table)
        segments = with_checked_lengths(segments, shapes, table)
    return Network(*build_parts(segments, joins_of(np.arange(len(ids)), junctions, feeders), shapes))


def _without_zero_for_none(pairs: pl.DataFrame, rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """0 is a segment if it has a row, or if it feeds one segment of a bare list that counts from it."""
    zeros = pairs["upstream_id"].is_in(_ZEROS)
    if not zeros.any() or rows["segment_id"].is_in(_ZEROS).any():
        return pairs
    if len(table.columns) == 2 and zeros.sum() == 1 and "1" in rows["segment_id"]:
        table.reading.note(
            table, "the upstream 0 is taken for a segment; leave the cell empty if it means none"
        )
        return pairs
    table.reading.note(table, "an upstream of 0 is taken to mean none, since no row describes such a segment")
    return pairs.filter(~zeros)


def _pairs(rows: pl.DataFrame) -> pl.DataFrame:
    """A cell that is no segment's id may be a mark for none, a list such as "B;C", or 7 saved as 7.0."""
    upstream, ids = pl.col("upstream_id"), rows["segment_id"].implode()
    pairs = rows.select("segment_id", upstream, known=upstream.is_in(ids))
    others = pairs.filter(~pl.col("known") & ~is_missing(upstream) & ~upstream.is_in(["-1", "-1.0"]))
    if len(others):
        listed = upstream.str.replace_all(LIST_MARKS, "|").str.split("|")
        others = others.with_columns(listed).explode("upstream_id").filter(upstream != "")
        if not rows["segment_id"].str.contains(".", literal=True).any():
            others = others.with_columns(upstream.str.replace(r"^(\d+)\.0$", "$1"))
    return pl.concat([pairs.filter("known"), others]).drop("known").unique()
