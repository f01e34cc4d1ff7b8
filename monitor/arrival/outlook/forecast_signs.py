"""What a queue shows, as it reaches a road, about the roads ahead of its tail.

A *depth* is the logarithm of a road's usual speed over its present one: 0 if it flows, 0.7 at half speed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.arrival.queue.connection import Queued
from monitor.arrival.queue.growth import Growth
from monitor.arrival.queue.tail import way_back
from monitor.arrival.road.road import Road
from monitor.arrival.walk import QueueWalk
from monitor.network.along import ways_behind

_UNKNOWN_LENGTH_M = 500
# The tail is timed over its last two steps, with a little of a typical pace, since a step can take no time.
_TIMED_STEPS, _TYPICAL_M, _TYPICAL_MINUTES = 2, 100, 1.4
# The lags from an arrival to its warning that the weights were fitted on.
_SHORTEST_LAG_MINUTES, _LONGEST_LAG_MINUTES = 2, 30
_QUEUE_DEPTH, _STANDSTILL_DEPTH = 0.7, 2.0
_MOTORWAY_KMH = 80


class TimeSigns(NamedTuple):
    """For the minutes from the queue's arrival on the one road to that on the other."""

    base: float
    from_head: float
    log_distance_from_head: float
    log_minutes_at_pace: float
    log_steps: float
    minutes_since_arrival: float
    depth: float
    depth_between: float
    depth_there: float
    passed_a_merge: float
    side_road: float
    log_speed_ratio: float


class ChanceSigns(NamedTuple):
    """For whether it comes at all. `log_minutes` is the forecast time, which the caller fills in."""

    base: float
    log_minutes: float
    log_age: float
    steps_so_far: float
    confidence: float
    head_depth: float
    head_cleared: float
    depth: float
    depth_there: float
    log_usual_speed: float
    jammed_there: float
    stuck_there: float


class Outlook(NamedTuple):
    """A measured road `steps` segments ahead of the tail. Its time counts from the exact minute `since`."""

    segment_id: str
    steps: int
    since: float
    time: TimeSigns
    chance: ChanceSigns


def outlooks_from(queued: Queued, growth: Growth, walk: QueueWalk) -> Iterator[Outlook]:
    """Of the next `forecast_hops` measured roads behind one just reached, unless reached before."""
    reached = growth.reached_so_far()
    if not (ahead := [step for step in _steps_ahead(queued, walk) if step.road.segment_id not in reached]):
        return
    now, way, since = walk.now, way_back(queued), _mean_onset(queued)
    timed = way[min(_TIMED_STEPS, len(way) - 1)]
    timed_m = sum(_length_m(walk, road) for road in queued.path[len(timed.path) - 1 : -1])
    pace = (max(since - _mean_onset(timed), 0) + _TYPICAL_MINUTES) / (timed_m + _TYPICAL_M)
    is_head, depth = len(way) == 1, _depth(queued.road, walk, _STANDSTILL_DEPTH, since=queued.spell.start)
    head_depth, head_cleared = _depth(growth.first.road, walk, math.inf), growth.head_has_cleared
    passed_a_merge = not is_head and len(walk.network.next_roads(queued.path[:-1])) > 1
    for road, before, steps, hops, metres, is_side_road in ahead:
        usual = road.usual.usual_kmh
        there = _depth(road, walk, _QUEUE_DEPTH)
        time = TimeSigns(
            base=1,
            from_head=is_head,
            log_distance_from_head=is_head * math.log(metres / _UNKNOWN_LENGTH_M),
            log_minutes_at_pace=(not is_head) * math.log(metres * pace),
            log_steps=math.log2(steps),
            minutes_since_arrival=min(max(now - queued.minute, _SHORTEST_LAG_MINUTES), _LONGEST_LAG_MINUTES),
            depth=depth,
            depth_between=_depth(before, walk, _QUEUE_DEPTH) if steps > 1 else 0,
            depth_there=there,
            passed_a_merge=passed_a_merge,
            side_road=is_side_road,
            log_speed_ratio=min(max(math.log(usual / queued.road.usual.usual_kmh), -0.7), 0.3),
        )
        chance = ChanceSigns(
            base=1,
            log_minutes=0,
            log_age=math.log(max(now - growth.first.minute, 1)),
            steps_so_far=min(len(way) - 1, 4),
            confidence=growth.head.clearest.confidence,
            head_depth=head_depth,
            head_cleared=head_cleared,
            depth=depth,
            depth_there=there,
            log_usual_speed=math.log(usual / _MOTORWAY_KMH),
            jammed_there=road.was_jammed(queued.minute),
            stuck_there=road.is_stuck(now),
        )
        yield Outlook(road.segment_id, hops, since, time, chance)


class _Step(NamedTuple):
    """A road so many measured `steps`, `hops` and `metres` on. A side road is not the fastest at a merge."""

    road: Road
    before: Road
    steps: int
    hops: int
    metres: float
    is_side_road: bool


def _steps_ahead(queued: Queued, walk: QueueWalk) -> Iterator[_Step]:
    seen: set[str] = set()
    ends = [(queued.path, _Step(queued.road, queued.road, 0, 0, 0, False))]
    for steps in range(1, walk.settings.forecast_hops + 1):
        branches = [(path, last, ways_behind(walk.network, path, walk.roads.measured)) for path, last in ends]
        ends = []
        for path, last, ways in branches:
            fastest = max((walk.roads[way[-1]].usual.usual_kmh for way in ways), default=0)
            for way in (way for way in ways if way[-1] not in seen):
                seen.add(way[-1])
                road, metres = walk.roads[way[-1]], sum(_length_m(walk, s) for s in (path[-1], *way[:-1]))
                is_side_road = last.is_side_road or road.usual.usual_kmh < fastest
                step = _Step(road, last.road, steps, last.hops + len(way), last.metres + metres, is_side_road)
                ends.append(((*path, *way), step))
                yield step


def _length_m(walk: QueueWalk, segment_id: str) -> float:
    length = walk.network.length_m(segment_id)
    return _UNKNOWN_LENGTH_M if length is None else max(length, 1)


def _mean_onset(queued: Queued) -> float:
    return round(float(queued.onset @ np.arange(len(queued.onset)) / queued.onset.sum()), 6)


def _depth(road: Road, walk: QueueWalk, most: float, since: int = 0) -> float:
    """From the last two minutes, or after a gap the last six, but none before `since`; 0 if unknown."""
    for minutes in (2, 6):
        kmh = road.series.mean(max(walk.now - max(minutes, walk.window.interval), since), walk.now)
        if kmh is not None and road.baseline:
            return min(max(math.log(road.usual.usual_kmh / max(kmh, 1)), 0), most)
    return 0
