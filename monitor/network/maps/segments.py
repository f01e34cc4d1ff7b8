"""The segments of a built network: one for each site, or one for each edge of the map."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from monitor.network.files.two_way import REVERSE_SUFFIX
from monitor.network.maps.chains import Chains
from monitor.network.maps.extents import extents_of
from monitor.network.maps.neighbours import ways_between
from monitor.network.maps.roads import Roads
from monitor.network.maps.sites import Site
from monitor.network.shapes import Points


class SiteSegment(NamedTuple):
    """`point` is where the site is on the `line`. `branches` are the connectors that it also stands for."""

    site: Site
    upstream_ids: list[str]
    length_m: float
    point: Points
    line: Points
    branches: list[Points]


def site_segments(sites: list[Site], chains: Chains) -> Iterator[SiteSegment]:
    ways = ways_between(sites, chains)
    upstream = defaultdict(list)
    for way in ways:
        upstream[way.target].append(sites[way.source].segment_id)
    points = chains.points_at(np.array([site.position for site in sites]))
    for number, (line, branches) in enumerate(extents_of(sites, ways, chains)):
        yield SiteSegment(
            sites[number],
            sorted(upstream[number]),
            sum(high - low for low, high in line),
            points[number],
            np.vstack([chains.line(*stretch) for stretch in line]),
            [chains.line(*stretch) for stretch in branches],
        )


def edge_ids(roads: Roads) -> pl.Series:
    """The longest piece of a line keeps its id, and with that its speeds. The others are numbered: 103:2."""
    pieces = pl.DataFrame(
        {
            "id": roads.table["id"].gather(roads.line[: roads.forwards]),
            "metres": roads.lengths_m[: roads.forwards],
        }
    )
    number, text = pl.int_range(pl.len()).over("id"), pl.col("id").cast(pl.String)
    is_longest = number == pl.col("metres").round(1).arg_max().over("id")
    ids = pieces.select(
        pl.when(is_longest).then(text).otherwise(pl.format("{}:{}", text, number + 1))
    ).to_series()
    # A map that was built before may have such an id already.
    while (is_repeat := ~ids.is_first_distinct()).any():
        ids = (ids + "+").zip_with(is_repeat, ids)
    return pl.concat([ids, ids.filter(roads.reverse >= 0) + REVERSE_SUFFIX])
