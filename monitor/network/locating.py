"""Places an accident on a segment."""

from typing import Literal, NamedTuple

import numpy as np

from monitor.messages.accident import Accident
from monitor.network.carriageways import HEAD_ON_DEGREES, may_be_one_road
from monitor.network.graph import Network
from monitor.network.shapes import Foot, foot_of, in_metres, turn

# At a crossing, the road that runs the reported way beats a cross street that is up to 45 m nearer.
_METRES_PER_DEGREE_OFF = 0.5


class Candidate(NamedTuple):
    segment_id: str
    located_by: Literal["segment_id", "nearest", "bearing", "speed_drop", "queue_head"]
    distance_m: float | None = None


def locate(accident: Accident, network: Network, max_distance_m: float) -> list[Candidate]:
    """No candidate: the place is unknown. Several, nearest first: the speeds must pick the carriageway.

    A segment id that the network has wins over coordinates.
    """
    if accident.segment_id is not None and accident.segment_id in network:
        return [Candidate(accident.segment_id, "segment_id")]
    if accident.longitude is None or accident.latitude is None:
        return []
    nearby = _nearby(network, accident.longitude, accident.latitude, max_distance_m)
    if not nearby:
        return []
    if accident.bearing is not None:
        return _by_bearing(nearby, accident.bearing)
    nearest = next(iter(nearby))
    opposite = next((other for other in nearby if _is_other_side(network, nearby, nearest, other)), None)
    if opposite is None:
        return [Candidate(nearest, "nearest", nearby[nearest].distance_m)]
    return [Candidate(side, "speed_drop", nearby[side].distance_m) for side in (nearest, opposite)]


def _nearby(network: Network, longitude: float, latitude: float, max_distance_m: float) -> dict[str, Foot]:
    """Nearest first. Distances are rounded, so that ids and not rounding errors break ties."""
    feet: dict[str, Foot] = {}
    for shapes, segment_ids in filter(None, [(network.shapes, network.segment_ids), network.branches]):
        for index in shapes.around(longitude, latitude, max_distance_m):
            foot = foot_of(in_metres(shapes.line(index), longitude, latitude), np.zeros(2))
            known = feet.get(segment_ids[index])
            if foot.distance_m <= (known.distance_m if known else max_distance_m):
                feet[segment_ids[index]] = Foot(round(foot.distance_m, 1), foot.heading)
    return dict(sorted(feet.items(), key=lambda item: (item[1].distance_m, item[0])))


def _by_bearing(nearby: dict[str, Foot], bearing: float) -> list[Candidate]:
    costs = [
        (round(foot.distance_m + off * _METRES_PER_DEGREE_OFF, 1), segment_id)
        for segment_id, foot in nearby.items()
        if (off := round(turn(foot.heading, bearing), 1)) < 90
    ]
    if not costs:
        return []
    _, best = min(costs)
    return [Candidate(best, "bearing", nearby[best].distance_m)]


def _is_other_side(network: Network, nearby: dict[str, Foot], nearest: str, other: str) -> bool:
    if network.opposes(nearest, other):
        return True
    # Carriageways that are far apart, or cut at different places, still run head-on beside the accident.
    return (
        turn(nearby[nearest].heading, nearby[other].heading) >= HEAD_ON_DEGREES
        and not (network.is_two_way(nearest) or network.is_two_way(other))
        and may_be_one_road(network.name(nearest), network.name(other))
    )
