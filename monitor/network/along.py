"""The segments before and after one on the same road, which is where a misplaced report can belong."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.network.carriageways import may_be_one_road
from monitor.network.graph import Network
from monitor.network.shapes import in_metres, turn

# About the spacing of motorway detectors, for networks without lengths.
_ASSUMED_LENGTH_M = 500.0
# A report on a longer segment was more likely put there from near its end.
_LONGEST_COUNTED_M = 1000
_STRAIGHT_ON_DEGREES = 45
# Without names or lines every turning may be the same road, and a town has hundreds within reach.
_MOST_SEGMENTS = 24


class Along(NamedTuple):
    """`path` leads to the segment from the one asked about; `distance_m` is from middle to middle."""

    path: tuple[str, ...]
    distance_m: float

    @property
    def segment_id(self) -> str:
        return self.path[-1]


def segments_along(network: Network, segment_id: str, metres: float, *, downstream: bool) -> list[Along]:
    """By hop, those with less than `metres` of road between them and this segment."""
    found: dict[str, Along] = {}
    ways: list[tuple[tuple[str, ...], float]] = [((segment_id,), 0)]
    for path, between_m in ways:
        if between_m >= metres:
            continue
        adjoining = network.outgoing(path[-1]) if downstream else network.incoming(path[-1])
        for other in _same_road(network, path[-1], adjoining, downstream):
            turns_back = other == segment_id or any(network.opposes(other, earlier) for earlier in path[:-1])
            if other not in found and not turns_back and len(found) < _MOST_SEGMENTS:
                halves = (min(_length_m(network, end), _LONGEST_COUNTED_M) / 2 for end in (segment_id, other))
                found[other] = Along((*path, other), between_m + sum(halves))
                ways.append(((*path, other), between_m + _length_m(network, other)))
    return list(found.values())


def _length_m(network: Network, segment_id: str) -> float:
    return network.length_m(segment_id) or _ASSUMED_LENGTH_M


def _same_road(
    network: Network, segment_id: str, adjoining: Sequence[str], downstream: bool
) -> Sequence[str]:
    """Those with the road's name, if any; and of these the ones that go straight on, if any."""
    if len(adjoining) < 2:
        return adjoining
    if name := network.name(segment_id):
        named = [other for other in adjoining if (its := network.name(other)) and may_be_one_road(name, its)]
        adjoining = named or adjoining
    if not network.shapes:
        return adjoining
    heading = _heading(network, segment_id, at_end=downstream)
    straight = [
        other
        for other in adjoining
        if turn(heading, _heading(network, other, at_end=not downstream)) <= _STRAIGHT_ON_DEGREES
    ]
    return straight or adjoining


def _heading(network: Network, segment_id: str, at_end: bool) -> float:
    """Of the first or last stretch of the line; NaN without one."""
    points = list(dict.fromkeys(network.coordinates(segment_id) or ()))
    if len(points) < 2:
        return math.nan
    first, second = points[-2:] if at_end else points[:2]
    return math.degrees(math.atan2(*in_metres(np.array([second]), *first)[0]))
