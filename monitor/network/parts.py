"""What a network is made of: segments as users give them, and the arrays that they are packed into."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.network.shapes import Shapes

Indices = NDArray[np.int32]


class Segment(NamedTuple):
    """Traffic flows from `from_node` to `to_node`. `geometry` is a WKT line in longitude and latitude."""

    segment_id: str
    from_node: str
    to_node: str
    length_m: float | None = None
    name: str | None = None
    geometry: str | None = None


class Joins(NamedTuple):
    """Segment i starts at junction j = `starts[i]`, where `feeders[offsets[j]:offsets[j + 1]]` end."""

    starts: Indices
    offsets: Indices
    feeders: Indices


class Names(NamedTuple):
    """Segment i is called `distinct[codes[i]]`: a street's name is kept once. The first is None."""

    distinct: Sequence[str | None]
    codes: Indices


class Branches(NamedTuple):
    """Line i of `shapes` is a connector or ramp for which the segment `segment_ids[i]` stands too."""

    shapes: Shapes
    segment_ids: Sequence[str]


class Parts(NamedTuple):
    """The arguments of `Network`."""

    segment_ids: Sequence[str]
    joins: Joins
    lengths_m: NDArray[np.float64]
    names: Names
    shapes: Shapes
