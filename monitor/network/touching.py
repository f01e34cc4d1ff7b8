"""Finds the loose ends of a network that touch the middle of another line."""

import numpy as np
import polars as pl

from monitor.network.carriageways import HEAD_ON_DEGREES
from monitor.network.graph import Network
from monitor.network.joining import Numbers, connected_groups
from monitor.network.nearness import feet_near
from monitor.network.shapes import distances_m, headings, turn


def end_nodes(network: Network) -> tuple[Numbers, Numbers]:
    """A node for the start and for the end of each segment, shared by all that are joined there.

    A node allows every turn, also one that a table of upstream segments leaves out.
    """
    count = len(network)
    starts, offsets, feeders = (array.astype(np.int64) for array in network.joins)
    junctions = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    nodes = connected_groups(count + len(offsets), feeders, junctions + count)
    return nodes[starts + count], nodes[:count]


def touching_ends(network: Network, metres: float) -> pl.DataFrame:
    """The rows of `feet_near` for such ends, each with its `segment` and its `node`.

    An end is loose if only its own road, in either direction, is joined there. An end that goes on may
    well be on a bridge.
    """
    shapes, count = network.shapes, len(network)
    starts, ends = end_nodes(network)
    nodes, points = np.append(starts, ends), np.vstack(shapes.end_points())
    others = pl.DataFrame({"node": nodes, "other": np.append(ends, starts)})
    is_loose = others.select(pl.col("other").n_unique().over("node") == 1).to_series().to_numpy()
    loose = np.flatnonzero(is_loose & np.tile(shapes.counts > 1, 2))
    feet = feet_near(shapes, points[loose], metres)
    end, line = loose[feet["point"].to_numpy()], feet["line"].to_numpy()
    segment = end % count
    in_middle = (segment != line) & (
        np.minimum(distances_m(points[end], points[line]), distances_m(points[end], points[line + count]))
        > metres
    )
    step = np.where(end < count, shapes.offsets[segment], shapes.offsets[segment + 1] - 2)
    heading = headings(shapes.points[step], shapes.points[step + 1])
    # The two directions of a road may share a line and be cut at different places.
    is_head_on = turn(heading, feet["heading"].to_numpy()) >= HEAD_ON_DEGREES
    return feet.with_columns(segment=segment, node=nodes[end]).filter(in_middle & ~is_head_on)
