"""A map as it is read: lines that are not yet split at their junctions."""

from typing import NamedTuple

import polars as pl

from monitor.network.joining import Numbers
from monitor.network.shapes import Shapes

OSM_CREDIT = "© OpenStreetMap contributors (ODbL)"

# OpenStreetMap's classes of road for cars, by rank. The ramps and connectors of a class end in _link.
RANKS = {"motorway": 0, "trunk": 1, "primary": 2, "secondary": 3, "tertiary": 4} | dict.fromkeys(
    ("unclassified", "residential", "living_street", "road"), 5
)
RANKS |= {f"{highway}_link": rank for highway, rank in RANKS.items() if rank < 5}


class Lines(NamedTuple):
    """`nodes` has a number for each point of `shapes`; lines are joined wherever they share one.

    `table` has a row for each line: its `id`, `name`, `ref` (route numbers), `highway` (a key of RANKS, or
    null), `is_roundabout`, `both_ways` if traffic also runs against it, and `length_m` if that is stated.
    """

    shapes: Shapes
    nodes: Numbers
    table: pl.DataFrame
    credit: str | None
