"""Packs a table of segments into the arrays of a `Network`."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.network.joining import Numbers
from monitor.network.parts import Joins, Names, Parts, Segment
from monitor.network.shapes import Shapes
from monitor.network.wkt import parse_lines


def parts_of_segments(segments: Iterable[Segment]) -> Parts:
    schema = dict.fromkeys(Segment._fields, pl.String) | {"length_m": pl.Float64}
    rows = pl.DataFrame([tuple(segment) for segment in segments], schema=schema, orient="row").sort(
        "segment_id"
    )
    for segment_id in rows["segment_id"].filter(rows["segment_id"].is_duplicated()).head(1):
        raise InputError(f"two segments have the id {segment_id}")
    return build_parts(rows, joins_at_nodes(*node_numbers(rows)), parse_lines(rows["geometry"]))


def node_numbers(rows: pl.DataFrame) -> tuple[Numbers, Numbers]:
    """`from_node` and `to_node`, each node numbered by where it first appears among them."""
    nodes = pl.concat([rows["from_node"], rows["to_node"]]).to_frame("node").with_row_index()
    numbers = nodes.select(pl.col("index").first().over("node")).to_series().to_numpy().astype(np.int64)
    return numbers[: len(rows)], numbers[len(rows) :]


def numbers_of(cells: pl.Series, distinct: pl.Series) -> Numbers:
    """The position of each cell among the distinct ones, found by hashing: sorting text is far slower."""
    known = distinct.to_frame("cell").with_row_index()
    found = cells.to_frame("cell").join(known, on="cell", nulls_equal=True, maintain_order="left")
    return found["index"].to_numpy().astype(np.int64)


def joins_at_nodes(starts: Numbers, ends: Numbers) -> Joins:
    return joins_of(starts, junctions=ends, feeders=np.arange(len(ends)))


def joins_of(starts: Numbers, junctions: Numbers, feeders: Numbers) -> Joins:
    """Segment i starts at `starts[i]`, and segment `feeders[k]` ends at `junctions[k]`."""
    counts = np.bincount(junctions, minlength=starts.max(initial=-1) + 1)
    ordered = np.sort(junctions << 32 | feeders) & 0xFFFFFFFF
    return Joins(
        starts.astype(np.int32), np.append(0, counts.cumsum()).astype(np.int32), ordered.astype(np.int32)
    )


def build_parts(rows: pl.DataFrame, joins: Joins, shapes: Shapes) -> Parts:
    """`rows` is sorted by `segment_id` and has `length_m` and `name`."""
    lengths = rows["length_m"].to_numpy()
    if rows["length_m"].null_count():
        lengths = np.where(np.isnan(lengths), shapes.lengths_m().round(1), lengths)
    distinct = pl.concat([pl.Series([None], dtype=pl.String), rows["name"].drop_nulls().unique()])
    names = Names(distinct.to_list(), numbers_of(rows["name"], distinct).astype(np.int32))
    return Parts(rows["segment_id"].to_list(), joins, lengths.copy(), names, shapes)
