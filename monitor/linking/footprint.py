"""A report with where and when its queue stood, which is all that linking needs to know of it."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from monitor.messages.accident import SUSPECT_CATEGORY, SUSPECT_SOURCE
from monitor.messages.result import Result
from monitor.minutes import minute_of

# About the spacing of motorway detectors, for networks without lengths.
ASSUMED_HOP_M = 500.0
# Reports of one crash differ by up to this many segments.
REPEAT_HOPS = 2


class Stay(NamedTuple):
    """The minutes in which a queue first came to a road and last left it."""

    hop: int
    start: int
    end: int


class Footprint(NamedTuple):
    """`stays` has each road that the queue reached, `head_id` among them, and is empty without a queue.

    `reported_id` is the segment that the report led to, or empty, and `hop_m` the mean length of the roads.
    `behind` has the hop of each road up to `REPEAT_HOPS` behind the head, reached or not.
    """

    event_id: str
    reported_at: datetime
    reported_id: str
    is_suspect: bool = False
    head_id: str | None = None
    stays: Mapping[str, Stay] = {}
    hop_m: float = ASSUMED_HOP_M
    behind: Mapping[str, int] = {}


def is_suspect(source: str | None, category: str | None) -> bool:
    """Whether a report is Spillback's own, from the speeds alone."""
    return (source, category) == (SUSPECT_SOURCE, SUSPECT_CATEGORY)


def in_order_of_reporting(footprints: Iterable[Footprint]) -> list[Footprint]:
    return sorted(footprints, key=lambda report: (report.reported_at, report.event_id))


def footprint_of(result: Result) -> Footprint:
    """A queue that had not cleared is taken to end with the window, since a result knows no more."""
    accident, queue = result.accident, result.queue
    reported_id = accident.reported_segment_id or accident.segment_id or ""
    bare = Footprint(
        result.event_id, accident.timestamp, reported_id, is_suspect(accident.source, accident.category)
    )
    if not (queue and queue.state == "reached" and queue.began_at and accident.segment_id):
        return bare

    def stay(hop: int, reached_at: datetime, cleared_at: datetime | None) -> Stay:
        return Stay(hop, minute_of(reached_at), minute_of(cleared_at or result.window.end))

    stays = {accident.segment_id: stay(0, queue.began_at, queue.cleared_at)} | {
        road.segment_id: stay(road.hop, road.arrival.reached_at, road.arrival.cleared_at)
        for road in result.roads
        if road.arrival.state == "reached" and road.arrival.reached_at
    }
    hops = 1 + max(own.hop for own in stays.values())
    hop_m = queue.length_m / hops if queue.length_m else ASSUMED_HOP_M
    behind = {road.segment_id: road.hop for road in result.roads if road.hop <= REPEAT_HOPS}
    return bare._replace(head_id=accident.segment_id, stays=stays, hop_m=hop_m, behind=behind)
